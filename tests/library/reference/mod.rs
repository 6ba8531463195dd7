//! A slow, plain decoder that follows docs/format.md section by section and shares no code with the crate.
//! It returns `None` for anything that the document forbids, and notes each feature that it meets.

mod columns;
mod sections;
mod short;
mod streams;

use std::collections::BTreeSet;

pub type Features = BTreeSet<&'static str>;

fn must(rule: bool) -> Option<()> {
    rule.then_some(())
}

/// CRC-32, a bit at a time.
pub fn crc(bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| if crc & 1 == 1 { crc >> 1 ^ 0xEDB8_8320 } else { crc >> 1 };
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

fn zigzag(value: u64) -> i64 {
    if value.is_multiple_of(2) { (value / 2) as i64 } else { -1 - (value / 2) as i64 }
}

/// Bytes or bits, read from the front.
#[derive(Clone, Default)]
struct Input {
    bytes: Vec<u8>,
    bit: usize,
}

impl Input {
    fn new(bytes: Vec<u8>) -> Self {
        Self { bytes, bit: 0 }
    }

    fn bits(&mut self, count: usize) -> Option<u64> {
        (0..count).try_fold(0, |value, _| {
            let bit = self.bytes.get(self.bit / 8)? >> (7 - self.bit % 8) & 1;
            self.bit += 1;
            Some(value * 2 + u64::from(bit))
        })
    }

    fn skip_padding(&mut self) {
        self.bit = self.bit.next_multiple_of(8);
    }

    fn take(&mut self, len: usize) -> Option<Vec<u8>> {
        let taken = self.bytes.get(self.bit / 8..)?.get(..len)?.to_vec();
        self.bit += 8 * len;
        Some(taken)
    }

    fn byte(&mut self) -> Option<u8> {
        Some(self.take(1)?[0])
    }

    fn integer(&mut self, len: usize) -> Option<usize> {
        Some(self.take(len)?.iter().rev().fold(0, |value, &byte| value * 256 + usize::from(byte)))
    }

    fn varint(&mut self) -> Option<usize> {
        let mut value = 0;
        for place in 0..9 {
            let byte = usize::from(self.byte()?);
            value += (byte % 128) << (7 * place);
            if byte < 128 {
                return Some(value);
            }
        }
        None
    }

    fn used_up(&self) -> bool {
        self.bit.div_ceil(8) == self.bytes.len()
    }

    fn rest(&self) -> &[u8] {
        &self.bytes[self.bit / 8..]
    }

    /// A header of `len` bytes with this letter and a right check: its fields, and that check.
    fn header(&mut self, letter: u8, len: usize) -> Option<(Self, usize)> {
        let (bytes, check) = (self.take(len - 4)?, self.integer(4)?);
        must(bytes[..5] == [0x89, 0x48, 0x52, 0x43, letter] && crc(&bytes) as usize == check)?;
        Some((Self::new(bytes[5..].to_vec()), check))
    }
}

/// The body of a stream of `len` bytes.
pub fn body(method: u8, body: &[u8], len: usize, features: &mut Features) -> Option<Vec<u8>> {
    let mut input = Input::new(body.to_vec());
    let out = match method {
        11 => short::decode(&mut input, len, features),
        _ => streams::body(method, &mut input, len, features),
    };
    out.filter(|_| input.used_up())
}

pub fn archive(bytes: &[u8], features: &mut Features) -> Option<Vec<u8>> {
    let (mut input, mut out) = (Input::new(bytes.to_vec()), Vec::new());
    loop {
        out.extend(member(&mut input, features)?);
        while input.rest().first() == Some(&0) {
            features.insert("padding");
            input.byte();
        }
        if input.used_up() {
            return Some(out);
        }
        features.insert("several members");
    }
}

/// What follows a file header whose `word` has its top bit set.
fn compact_member(input: &mut Input, word: usize, features: &mut Features) -> Option<Vec<u8>> {
    features.insert("compact member");
    let (start, first) = (input.bit / 8, input.byte()?);
    let raw_len = input.varint().filter(|&len| len <= 65_536)?;
    let (lines, packed_len) = (input.varint()?, input.varint()?);
    must(packed_len <= raw_len && (packed_len == 0) == (raw_len == 0))?;
    if first >= 128 {
        let len = input.varint().filter(|&len| len <= 65_536)?;
        sections::compact(Input::new(input.take(len)?), features)?;
    }
    let payload = input.take(packed_len)?;
    let check = crc(&input.bytes[start..input.bit / 8]);
    must(input.integer(4)? == check as usize)?;
    must(!input.bytes[start..input.bit / 8].windows(4).any(|word| word == [0x89, 0x48, 0x52, 0x43]))?;
    let raw = match raw_len {
        0 => must(first % 128 == 0).map(|()| Vec::new())?,
        _ => body(first % 128, &payload, raw_len, features)?,
    };
    must(crc(&raw) as usize | 1 << 31 == word && raw.iter().filter(|&&byte| byte == 0x0a).count() == lines)?;
    Some(raw)
}

fn member(input: &mut Input, features: &mut Features) -> Option<Vec<u8>> {
    let start = input.bit / 8;
    let (mut header, mut link) = input.header(b'A', 14)?;
    let version = header.byte().filter(|version| (1..=3).contains(version))?;
    let word = header.integer(4)?;
    if version == 3 && word >= 1 << 31 {
        return compact_member(input, word, features);
    }
    features.extend((version == 3).then_some("version 3"));
    features.extend((version == 2).then_some("version 2"));
    let mut line_ends = Vec::new();
    let block_size = Some(word).filter(|size| (1 << 16..=1 << 26).contains(size))?;
    sections::full(input, version, features)?;
    let (mut out, mut index, mut newlines) = (Vec::new(), Vec::new(), 0);
    while *input.rest().get(4)? == b'B' {
        let (mut header, check) = input.header(b'B', 46)?;
        let method = header.byte()?;
        must(header.integer(8)? == out.len())?;
        index.extend_from_slice(&header.rest()[..12]);
        let [raw_len, packed_len, lines, raw_crc, packed_crc] = [(); 5].map(|()| header.integer(4).unwrap());
        let mask = header.take(4)?;
        must(
            header.integer(4)? == link && 1 <= packed_len && packed_len <= raw_len && raw_len <= block_size,
        )?;
        let payload = input.take(packed_len).filter(|payload| crc(payload) as usize == packed_crc)?;
        let unmasked: Vec<u8> = payload.iter().enumerate().map(|(i, byte)| byte ^ mask[i % 4]).collect();
        let raw = body(method, &unmasked, raw_len, features)?;
        must(crc(&raw) as usize == raw_crc && raw.iter().filter(|&&byte| byte == 0x0a).count() == lines)?;
        features.extend(
            [(mask != [0; 4], "mask"), (!out.is_empty(), "several blocks")]
                .iter()
                .filter(|f| f.0)
                .map(|f| f.1),
        );
        line_ends.push(raw.ends_with(b"\n"));
        out.extend(raw);
        (link, newlines) = (check, newlines + lines);
    }
    features
        .extend((!index.is_empty() && input.rest().get(4) == Some(&b'S')).then_some("section after blocks"));
    sections::full(input, version, features)?;
    let (blocks, trailer_start) = (index.len() / 12, input.bit / 8);
    let kind = input.rest().get(4)?.checked_sub(b'H').filter(|kind| (1..=version.min(2)).contains(kind))?;
    features.extend((kind == 2).then_some("notes"));
    features.extend((blocks == 0).then_some("empty member"));
    must(
        input.take(5)? == [0x89, 0x48, 0x52, 0x43, b'H' + kind]
            && input.integer(4)? == blocks
            && blocks <= 65_536,
    )?;
    must(input.take(index.len())? == index)?;
    let note_len = if kind == 2 { 20 } else { 0 };
    for ends_line in line_ends {
        must(input.take(note_len)?.first().is_none_or(|flags| (flags & 1 == 1) == ends_line))?;
    }
    must(input.integer(8)? == out.len() && input.integer(8)? == newlines)?;
    must(
        input.integer(8)? == trailer_start - start + 49 + (12 + note_len) * blocks
            && input.integer(4)? == link
            && input.integer(4)? == blocks,
    )?;
    let check = crc(&input.bytes[trailer_start..input.bit / 8]);
    must(input.integer(4)? == check as usize && input.take(4)? == [0x43, 0x52, 0x48, 0x88 + kind])?;
    Some(out)
}
