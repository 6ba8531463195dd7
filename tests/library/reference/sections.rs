//! The section "Sections".

use super::{Features, Input, crc, must, zigzag};

/// Any number of sections in a full member.
pub(super) fn full(input: &mut Input, version: u8, features: &mut Features) -> Option<()> {
    while version == 3 && *input.rest().get(4)? == b'S' {
        let (mut header, _) = input.header(b'S', 23)?;
        let (kind, len) = (header.integer(2)?, header.integer(4).filter(|&len| len <= 1 << 24)?);
        let (check, mask) = (header.integer(4)?, header.take(4)?);
        let stored = input.take(len).filter(|stored| crc(stored) as usize == check)?;
        features.insert("section");
        content(kind, stored.iter().enumerate().map(|(i, byte)| byte ^ mask[i % 4]).collect(), features)?;
    }
    Some(())
}

/// All the sections of a compact member.
pub(super) fn compact(mut input: Input, features: &mut Features) -> Option<()> {
    while !input.used_up() {
        let (kind, len) = (input.varint().filter(|&kind| kind < 65_536)?, input.varint()?);
        features.insert("compact section");
        content(kind, input.take(len)?, features)?;
    }
    Some(())
}

fn content(kind: usize, data: Vec<u8>, features: &mut Features) -> Option<()> {
    features.insert(match kind {
        1 => "last change",
        2 => "given year",
        _ => "unknown section",
    });
    let mut data = Input::new(data);
    must(!(1..=2).contains(&kind) || zigzag(data.varint()? as u64).abs() < 1 << 36 && data.used_up())
}
