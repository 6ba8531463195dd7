//! The vector operations, each with its portable twin as the default.

use crate::simd::loads::{array, load64};

/// Up to eight flag bits for each byte value. All bytes from 127 up have the same flags.
pub struct Classes {
    pub flags: [u8; 128],
    /// The same with a byte for each flag, so that one addition gathers them all.
    spread: [u64; 256],
    /// The same in pieces, each XOR the one before. A byte shuffle gives zero for a negative index, so counting
    /// an index down picks up just the pieces as far as its own.
    #[cfg(target_arch = "x86_64")]
    pub(super) steps: [[u8; 16]; 8],
}

impl Classes {
    pub fn new(flags: [u8; 128]) -> Self {
        let spread = |flags: u8| {
            u64::from(flags & 127).wrapping_mul(0x0002_0408_1020_4081) & 0x0101_0101_0101_0101
                | u64::from(flags >> 7) << 56
        };
        Self {
            flags,
            spread: std::array::from_fn(|byte| spread(flags[byte.min(127)])),
            #[cfg(target_arch = "x86_64")]
            steps: std::array::from_fn(|piece| {
                std::array::from_fn(|i| {
                    flags[16 * piece + i] ^ if piece == 0 { 0 } else { flags[16 * piece + i - 16] }
                })
            }),
        }
    }
}

/// The number that eight places of `token` form.
#[inline(always)]
fn eight_places(token: &[u8; 32], places: &[u8; 8]) -> u64 {
    let mut digits = 0;
    for (i, &place) in places.iter().enumerate() {
        digits |= u64::from(token[usize::from(place % 32)]) << (8 * i);
    }
    // Only the places that are nothing have their top bit set.
    digits &= !((u64::from_le_bytes(*places) >> 7 & 0x0101_0101_0101_0101) * 0xff);
    let twos = (digits & 0x0f0f_0f0f_0f0f_0f0f).wrapping_mul(10 << 8 | 1) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = twos.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// A shuffle index that gives a zero byte. Modulo 32 it is in the upper half, which portable code zeroes.
pub const NOTHING: u8 = 0xb0;

/// What a token of up to 32 bytes must look like, and where its digits are.
#[derive(Clone, Copy)]
pub struct Stencil {
    /// Byte `i` must be in `least[i] ..= least[i] + range[i]`.
    pub least: [u8; 32],
    pub range: [u8; 32],
    /// Where each of 16 decimal places comes from, most significant first; [`NOTHING`] for a zero.
    pub places: [u8; 16],
}

/// Operations on a few dozen bytes at a time.
pub trait Simd: Copy {
    /// Sets `seen[byte]` for each of `bytes`.
    #[inline(always)]
    fn mark_seen(self, bytes: &[u8], seen: &mut [bool; 256]) {
        // Loads are cheaper than stores, and new bytes are rare.
        let (chunks, rest) = bytes.as_chunks::<32>();
        for chunk in chunks {
            if !chunk.iter().fold(true, |all, &byte| all & seen[usize::from(byte)]) {
                chunk.iter().for_each(|&byte| seen[usize::from(byte)] = true);
            }
        }
        rest.iter().for_each(|&byte| seen[usize::from(byte)] = true);
    }

    /// How many of `bytes` equal `wanted`.
    #[inline(always)]
    fn count(self, bytes: &[u8], wanted: u8) -> usize {
        memchr::memchr_iter(wanted, bytes).count()
    }

    /// How many leading bytes are equal.
    #[inline(always)]
    fn common_prefix(self, a: &[u8; 32], b: &[u8; 32]) -> usize {
        for at in [0, 8, 16, 24] {
            let differing = load64(a, at) ^ load64(b, at);
            if differing != 0 {
                return at + differing.trailing_zeros() as usize / 8;
            }
        }
        32
    }

    /// Hints that `item` will be read soon. It need not point at anything.
    #[inline(always)]
    fn prefetch<T>(self, _item: *const T) {}

    /// Puts `entry` first and drops the last.
    #[inline(always)]
    fn push_front(self, row: &mut [u32; 16], entry: u32) {
        row.copy_within(..15, 1);
        row[0] = entry;
    }

    /// The same, but drops the entry at `rank` if there is one, and leaves those behind it where they are.
    #[inline(always)]
    fn promote(self, row: [u32; 16], entry: u32, rank: usize) -> [u32; 16] {
        let (mut moved, last) = (row, rank.min(15) as i32);
        self.push_front(&mut moved, entry);
        for i in 0..16 {
            moved[i] = if i as i32 <= last { moved[i] } else { row[i] };
        }
        moved
    }

    /// A bit for each entry that equals `wanted` in the bits of `mask`.
    #[inline(always)]
    fn equal_under_mask(self, row: &[u32; 16], wanted: u32, mask: u32) -> u32 {
        row.iter().enumerate().fold(0, |bits, (i, entry)| bits | u32::from((entry ^ wanted) & mask == 0) << i)
    }

    /// A bit for each byte that equals `wanted`.
    #[inline(always)]
    fn equal_bytes(self, chunk: &[u8; 64], wanted: u8) -> u64 {
        const LOW: u64 = 0x7f7f_7f7f_7f7f_7f7f;
        (0..8).fold(0, |bits, i| {
            let differing = load64(chunk, 8 * i) ^ u64::from_le_bytes([wanted; 8]);
            let zeros = !(((differing & LOW) + LOW) | differing | LOW);
            bits | ((zeros >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * i)
        })
    }

    /// A bit for each byte that is in `least ..= most` once the bits of `set` are set in it.
    #[inline(always)]
    fn bytes_within(self, chunk: &[u8; 64], set: u8, [least, most]: [u8; 2]) -> u64 {
        self.equal_bytes(&chunk.map(|byte| (byte | set).wrapping_sub(least).saturating_sub(most - least)), 0)
    }

    /// A bit for each ASCII digit.
    #[inline(always)]
    fn digits(self, chunk: &[u8; 64]) -> u64 {
        self.bytes_within(chunk, 0, *b"09")
    }

    /// A bit for each ASCII letter.
    #[inline(always)]
    fn letters(self, chunk: &[u8; 64]) -> u64 {
        self.bytes_within(chunk, 0x20, *b"az")
    }

    /// For each flag, a bit for each byte that has it.
    #[inline(always)]
    fn classify(self, chunk: &[u8; 64], classes: &Classes) -> [u64; 8] {
        // Row i has a byte for each flag, with the bits of bytes 8i to 8i + 7. Swapping ever smaller squares of
        // bytes between the rows turns that into one row a flag.
        let mut rows = [0; 8];
        for (row, bytes) in rows.iter_mut().zip(chunk.as_chunks::<8>().0) {
            *row = bytes.iter().rev().fold(0, |row, &byte| 2 * row + classes.spread[usize::from(byte)]);
        }
        for (step, mask) in
            [(4, 0x0000_0000_ffff_ffff), (2, 0x0000_ffff_0000_ffff), (1, 0x00ff_00ff_00ff_00ff)]
        {
            for pair in 0..4 {
                let i = pair / step * 2 * step + pair % step;
                let swapped = (rows[i] >> (8 * step) ^ rows[i + step]) & mask;
                rows[i + step] ^= swapped;
                rows[i] ^= swapped << (8 * step);
            }
        }
        rows
    }

    /// Writes `base` plus the place of each set bit, and returns how many. The rest of `out` may change.
    #[inline(always)]
    fn positions(self, mut bits: u64, base: u32, out: &mut [u32; 64]) -> usize {
        let count = bits.count_ones() as usize;
        for group in out.as_chunks_mut::<8>().0 {
            for slot in group {
                *slot = base + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
        count
    }

    /// The same, where few bits are set.
    #[inline(always)]
    fn few_positions(self, bits: u64, base: u32, out: &mut [u32; 64]) -> usize {
        let count = bits.count_ones() as usize;
        if count > 3 {
            return self.positions(bits, base, out);
        }
        let mut left = bits;
        for slot in &mut out[..3] {
            *slot = base + left.trailing_zeros();
            left &= left.wrapping_sub(1);
        }
        count
    }

    /// Copies `chunk` without the `dropped` bytes and with `mark` for the `marked` ones, and returns the length.
    /// Only the first 64 bytes of `chunk` count. The rest of `out` may change.
    #[inline(always)]
    fn squeeze(self, chunk: &[u8; 128], dropped: u64, marked: u64, mark: u8, out: &mut [u8; 128]) -> usize {
        let mut firsts = !dropped & (dropped << 1 | 1);
        let mut len = 0;
        while firsts != 0 {
            let first = firsts.trailing_zeros() as usize;
            firsts &= firsts - 1;
            out[len % 64..][..64].copy_from_slice(&chunk[first..first + 64]);
            len += ((dropped >> first).trailing_zeros() as usize).min(64 - first);
        }
        let mut marked = marked & !dropped;
        while marked != 0 {
            out[(!dropped & !marked & (marked - 1)).count_ones() as usize] = mark;
            marked &= marked - 1;
        }
        len
    }

    /// The number that the digits of `token` form, if it fits `stencil`.
    #[inline(always)]
    fn read_number(self, token: &[u8; 32], stencil: &Stencil) -> Option<u64> {
        let misfits = (0..32)
            .fold(0, |any, i| any | token[i].wrapping_sub(stencil.least[i]).saturating_sub(stencil.range[i]));
        let (high, low) = (array(&stencil.places, 0), array(&stencil.places, 8));
        let high = if *high == [NOTHING; 8] { 0 } else { eight_places(token, high) };
        (misfits == 0).then_some(high * 100_000_000 + eight_places(token, low))
    }

    /// Writes `len` bytes of `text`, adding to each the one of the 16 `digits` that its place names, if any.
    /// The rest of `out` may change.
    #[inline(always)]
    fn fill_in(self, digits: [u64; 2], text: &[u8; 32], places: &[u8; 32], len: usize, out: &mut [u8; 32]) {
        let mut table = [0; 32];
        table[..16].copy_from_slice(digits.map(u64::to_le_bytes).as_flattened());
        for start in (0..len.min(32)).step_by(8) {
            let added = (0..8)
                .fold(0, |word, i| word | u64::from(table[usize::from(places[start + i] % 32)]) << (8 * i));
            out[start..start + 8].copy_from_slice(&(load64(text, start) | added).to_le_bytes());
        }
    }
}
