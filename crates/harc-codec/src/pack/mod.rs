//! Packed streams: bytes with no model of their own, coded by the best of Huffman, LZ, gaps, planes and numerals.

pub(crate) mod numerals;
pub(crate) mod planes;
mod sparse;

use crate::base::bytes::{Cursor, array, keep_shorter, load64, put_size, release, scratch};
use crate::base::damage::{Damage, Fault, require};
use crate::base::digest::Show;
use crate::base::fraction::Fraction;
use crate::base::method::Method;
use crate::base::usage::Usage;
use crate::huffman::{
    self,
    histogram::{self, Counts},
};
use crate::lz::{self, Effort, Stretch};
use crate::simd::{Kernel, with_simd};

/// LZ's section header outweighs any saving below this size.
const LZ_FROM: usize = 32;
/// Where one byte is this much of a stream, its code of one bit is too long, and gaps do better.
const SPARSE_FROM: Fraction = Fraction::new(1, 2);
/// LZ is tried if this many of the strings looked up have been seen before.
const FEWEST_REPEATS: Fraction = Fraction::new(1, 10);
/// Less text than this is packed as any other stream is.
const SHARED_FROM: usize = 4 << 10;

/// The codings of a stream that cost a trial: those that may be tried, or those that won.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Rivals {
    lz: bool,
    /// The stream as it is, although it is mostly one byte and gaps are likely to do better.
    gapless: bool,
}

impl Rivals {
    pub const ALL: Self = Self { lz: true, gapless: true };
}

impl std::ops::BitOrAssign for Rivals {
    fn bitor_assign(&mut self, other: Self) {
        *self = Self { lz: self.lz | other.lz, gapless: self.gapless | other.gapless };
    }
}

/// When LZ is tried on a stream.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LzTrial {
    Never,
    IfItRepeats,
    Always,
}

/// Reusable state for packing.
pub(crate) struct Packer {
    pub huffman: huffman::Encoder,
    lz: lz::Encoder,
    sparse: Vec<u8>,
    planes: Vec<u8>,
}

impl Packer {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            huffman: huffman::Encoder::new(kernel),
            lz: lz::Encoder::default(),
            sparse: Vec::new(),
            planes: Vec::new(),
        }
    }

    /// Appends `src`, which is not empty, as an LZ stream.
    pub fn lz(&mut self, effort: Effort, src: &[u8], out: &mut Vec<u8>) {
        self.lz.encode(&mut self.huffman, effort, src, out);
    }

    /// Appends `src` as a packed stream, and nothing if it is empty. `thorough` rules LZ out only after
    /// trying it on all of `src`.
    pub fn pack(&mut self, effort: Effort, thorough: bool, src: &[u8], out: &mut Vec<u8>) {
        self.pack_among(Rivals::ALL, effort, thorough, src, out);
    }

    /// The same, trying only these `rivals`. Returns those that won.
    pub fn pack_among(
        &mut self,
        rivals: Rivals,
        effort: Effort,
        thorough: bool,
        src: &[u8],
        out: &mut Vec<u8>,
    ) -> Rivals {
        let trial = match (rivals.lz, thorough) {
            (false, _) => LzTrial::Never,
            (true, false) => LzTrial::IfItRepeats,
            (true, true) => LzTrial::Always,
        };
        if src.len() < LZ_FROM || huffman::is_run(src) {
            return Rivals { lz: self.dense(effort, trial, src, None, out), gapless: false };
        }
        let start = out.len();
        let counts = histogram::sampled(src);
        let (most, total) =
            counts.iter().fold((0, 0), |(most, total), &count| (count.max(most), total + count));
        if Fraction::new(most as usize, total as usize) < SPARSE_FROM {
            return Rivals { lz: self.dense(effort, trial, src, Some(&counts), out), gapless: false };
        }
        let usual = counts.iter().position(|&count| count == most).unwrap_or(0) as u8;
        let mut buffer = std::mem::take(&mut self.sparse);
        let streams = with_simd!(self.huffman.kernel, split_sparse, |simd| sparse::split(
            simd,
            src,
            usual,
            &mut buffer
        ));
        out.extend([Method::Sparse as u8, usual]);
        streams.iter().for_each(|stream| put_size(out, stream.len()));
        let mut won = Rivals::default();
        streams.iter().for_each(|stream| won.lz |= self.dense(effort, trial, stream, None, out));
        self.sparse = buffer;
        release(&mut self.sparse);
        if thorough && rivals.gapless {
            let middle = out.len();
            let lz = self.dense(effort, trial, src, Some(&counts), out);
            if out.len() - middle < middle - start {
                won = Rivals { lz, gapless: true };
            }
            keep_shorter(out, start, middle);
        }
        won
    }

    /// Appends text of several kinds as one packed stream, so that each kind can quote the others.
    pub fn pack_text(&mut self, effort: Effort, src: &[u8], stretches: &[Stretch], out: &mut Vec<u8>) {
        if src.len() < SHARED_FROM {
            return self.pack(effort, false, src, out);
        }
        self.lz.encode_stretches(&mut self.huffman, effort, src, stretches, out);
    }

    /// Appends lines of one `width`, such as ids: position by position, unless they repeat parts of each other.
    pub fn pack_records(&mut self, effort: Effort, src: &[u8], width: usize, out: &mut Vec<u8>) {
        let start = out.len();
        out.extend([Method::Planes as u8, width as u8]);
        self.by_position(effort, src, width, out);
        self.try_lz(effort, src, start, out);
    }

    /// The same for text in which [`numerals::abound`].
    pub fn pack_numerals(&mut self, effort: Effort, src: &[u8], out: &mut Vec<u8>) {
        let (start, (text, values)) = (out.len(), numerals::split(src));
        out.push(Method::Numerals as u8);
        put_size(out, text.len());
        self.pack(effort, false, &text, out);
        for (kind, values) in
            numerals::Kind::ALL.into_iter().zip(values).filter(|(_, values)| !values.is_empty())
        {
            self.by_position(effort, &values, kind.width(), out);
        }
        self.try_lz(effort, src, start, out);
    }

    fn by_position(&mut self, effort: Effort, src: &[u8], width: usize, out: &mut Vec<u8>) {
        let mut buffer = std::mem::take(&mut self.planes);
        let all = scratch(&mut buffer, src.len());
        planes::split(src, width, all);
        planes::each(all, width).for_each(|plane| self.pack(effort, false, plane, out));
        self.planes = buffer;
        release(&mut self.planes);
    }

    /// Replaces `out[start..]`, which stands for `src`, if LZ looks promising and proves shorter.
    fn try_lz(&mut self, effort: Effort, src: &[u8], start: usize, out: &mut Vec<u8>) {
        let middle = out.len();
        if repeats_itself(src, middle - start) {
            self.lz(effort, src, out);
            keep_shorter(out, start, middle);
        }
    }

    /// Appends the shorter of an entropy stream and an LZ stream, and nothing if `src` is empty. Returns whether
    /// that is LZ.
    fn dense(
        &mut self,
        effort: Effort,
        trial: LzTrial,
        src: &[u8],
        counts: Option<&Counts>,
        out: &mut Vec<u8>,
    ) -> bool {
        if src.is_empty() {
            return false;
        }
        if src.len() < LZ_FROM || huffman::is_run(src) {
            self.huffman.encode(src, out);
            return false;
        }
        let (start, counts) = (out.len(), counts.map_or_else(|| histogram::sampled(src), |counts| *counts));
        if trial != LzTrial::Never {
            let expected = huffman::estimate(&counts, src.len());
            if trial == LzTrial::Always || expected >= 2 * LZ_FROM && repeats_itself(src, expected) {
                self.lz(effort, src, out);
                if out.len() - start < expected {
                    return true;
                }
            }
        }
        let middle = out.len();
        self.huffman.encode_counted(src, Some(&counts), out);
        if middle > start {
            keep_shorter(out, start, middle);
        }
        out[start] == Method::Lz as u8
    }
}

/// Whether `src`, which Huffman codes in `size` bytes, has many repeats that are too long to be chance.
fn repeats_itself(src: &[u8], size: usize) -> bool {
    // A match pays once it stands for some 32 bits. Only every few positions are tried, which
    // misses some repeats, so fewer are then asked for.
    let len = (4 * src.len() / size).clamp(4, 32);
    if len <= 8 { repeats_in::<1>(src, len) } else { repeats_in::<4>(src, len) }
}

/// The same for strings of `len` bytes, which fit in `WORDS` words.
fn repeats_in<const WORDS: usize>(src: &[u8], len: usize) -> bool {
    let step = (src.len() / 512).isqrt().clamp(2, 8);
    let mut seen = [0u16; 2048];
    let slots = (src.len() / step).next_power_of_two().min(seen.len());
    let masks: [u64; WORDS] = std::array::from_fn(|i| {
        u64::MAX.unbounded_shr(64u32.saturating_sub(8 * len.saturating_sub(8 * i) as u32))
    });
    let (mut looked_up, mut repeated) = (0, 0);
    for at in (0..=src.len() - 32).step_by(step).take(2048) {
        let string = array::<32>(src, at);
        let hash = (0..WORDS)
            .fold(0u64, |hash, i| hash.rotate_left(19) ^ load64(string, 8 * i) & masks[i])
            .wrapping_mul(0x9E37_79B1_85EB_CA87);
        let hash = (hash ^ hash >> 32).wrapping_mul(0x9E37_79B1_85EB_CA87);
        let tag = (hash >> 32) as u16 | 1;
        looked_up += 1;
        repeated +=
            usize::from(std::mem::replace(&mut seen[(hash >> 52) as usize & (slots - 1)], tag) == tag);
    }
    Fraction::new(repeated * step.isqrt(), looked_up) >= FEWEST_REPEATS
}

/// Reusable state for unpacking.
pub(crate) struct Unpacker {
    pub huffman: huffman::Decoder,
    lz: lz::Decoder,
    sparse: Vec<u8>,
    planes: Vec<u8>,
}

impl Unpacker {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            huffman: huffman::Decoder::new(kernel),
            lz: lz::Decoder::default(),
            sparse: Vec::new(),
            planes: Vec::new(),
        }
    }

    /// Decodes a packed stream that fills `out`. An empty one takes no bytes.
    pub fn unpack(&mut self, src: &mut Cursor, out: &mut [u8]) -> Result<(), Fault> {
        if out.is_empty() {
            return Ok(());
        }
        match src.method()? {
            Method::Planes => self.unpack_planes(src, out),
            Method::Numerals => self.unpack_numerals(src, out),
            method => self.unpack_body(method, src, out),
        }
    }

    fn unpack_numerals(&mut self, src: &mut Cursor, out: &mut [u8]) -> Result<(), Fault> {
        let (len, mut buffer) = (src.size(out.len())?, std::mem::take(&mut self.planes));
        require(len > 0, Damage::Length)?;
        let (text, mut free) = scratch(&mut buffer, len + out.len()).split_at_mut(len);
        self.unpack_body(src.method()?, src, text)?;
        let mut planes = <[&[u8]; _]>::default();
        for (kind, slot) in numerals::Kind::ALL.into_iter().zip(&mut planes) {
            let all = free.split_off_mut(..kind.bytes_for(text)).ok_or(Damage::Limit)?;
            if !all.is_empty() {
                self.by_position(src, all, kind.width())?;
            }
            *slot = all;
        }
        numerals::join(text, planes, out)?;
        self.planes = buffer;
        Ok(())
    }

    fn unpack_planes(&mut self, src: &mut Cursor, out: &mut [u8]) -> Result<(), Fault> {
        let (width, mut buffer) = (planes::read_width(src, out.len())?, std::mem::take(&mut self.planes));
        let all = scratch(&mut buffer, out.len());
        self.by_position(src, all, width)?;
        planes::join(all, width, out);
        self.planes = buffer;
        Ok(())
    }

    /// Decodes a stream for each of the planes in `all`.
    fn by_position(&mut self, src: &mut Cursor, all: &mut [u8], width: usize) -> Result<(), Fault> {
        planes::each(all, width).try_for_each(|plane| self.unpack_body(src.method()?, src, plane))
    }

    /// Decodes what follows the method byte of LZ, for a caller that watches.
    pub fn unpack_lz(
        &mut self,
        src: &mut Cursor,
        out: &mut [u8],
        usage: &mut Usage,
        show: Show,
    ) -> Result<(), Fault> {
        self.lz.decode(&mut self.huffman, src, out, usage, show)
    }

    /// Decodes what follows a method byte other than those of planes and numerals.
    pub fn unpack_body(&mut self, method: Method, src: &mut Cursor, out: &mut [u8]) -> Result<(), Fault> {
        let Self { huffman, lz, sparse, .. } = self;
        let mut dense = |method, src: &mut Cursor, out: &mut [u8]| match method {
            Method::Lz => lz.decode(huffman, src, out, &mut Usage::default(), &mut |_| ()),
            _ => Ok(huffman.decode_body(method, src, out)?),
        };
        if method != Method::Sparse {
            return dense(method, src, out);
        }
        let usual = src.byte()?;
        let gap_count = src.size(out.len())?;
        let count = src.size(gap_count)?;
        let (gaps, exceptions) = scratch(sparse, gap_count + count).split_at_mut(gap_count);
        for stream in [&mut *gaps, &mut *exceptions].into_iter().filter(|stream| !stream.is_empty()) {
            dense(src.method()?, src, stream)?;
        }
        Ok(sparse::join(usual, gaps, exceptions, out)?)
    }
}
