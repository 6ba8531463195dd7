//! Finds what a zip's directory leaves out, which the `zip` crate passes over in silence.

use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use ::zip::read::ZipArchiveMetadata;

use super::entry::damaged;
use super::span::Span;
use crate::frame::Error;
use harc_codec::simd::loads::load64;

/// Opens the header before each file.
pub(super) const HEADER: &[u8] = b"PK\x03\x04";
const END: &[u8] = b"PK\x05\x06";
const END_LEN: usize = 22;

pub(super) fn load16(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

/// Where the zip ends whose directory is at `at`. `None` if that has more records than were read, or no end.
pub(super) fn end(span: &Span, directory: &ZipArchiveMetadata, mut at: u64) -> Option<u64> {
    let places =
        (0..directory.len()).filter_map(|number| Some(directory.entry(number).ok()?.central_header_start()));
    let (last_read, mut reader) = (places.max(), BufReader::new(span.reader()));
    reader.seek(SeekFrom::Start(at)).ok()?;
    loop {
        let mut record = [0; 46];
        reader.read_exact(&mut record[..4]).ok()?;
        // Each kind has a fixed part, which has the lengths of the rest.
        let (fixed, lengths): (usize, &[usize]) = match &record[..4] {
            b"PK\x01\x02" if Some(at) <= last_read => (46, &[28, 30, 32]),
            b"PK\x05\x05" => (6, &[4]),
            b"PK\x06\x06" => (12, &[]),
            b"PK\x06\x07" => (20, &[]),
            END => (END_LEN, &[20]),
            _ => return None,
        };
        reader.read_exact(&mut record[4..fixed]).ok()?;
        let rest = match &record[..4] {
            b"PK\x06\x06" => load64(&record, 4),
            _ => lengths.iter().map(|&field| u64::from(load16(&record, field))).sum(),
        };
        at = at.checked_add(rest)?.checked_add(fixed as u64)?;
        if record.starts_with(END) {
            return Some(at);
        }
        reader.seek_relative(rest.try_into().ok()?).ok()?;
    }
}

/// Whether another zip ends at `start`.
pub(super) fn follows_another(span: &Span, start: u64) -> bool {
    start
        .checked_sub(END_LEN as u64)
        .is_some_and(|at| span.bytes(at, END.len()).is_ok_and(|bytes| bytes == END))
}

/// Whether `span`, which begins with `start`, is a zip after one line, or after a program that unpacks or runs it.
pub(super) fn follows_stub(span: &Span, start: &[u8]) -> bool {
    let second_line = memchr::memchr(b'\n', start).map_or(&[][..], |newline| &start[newline + 1..]);
    let is_program = [&b"#!"[..], b"MZ", b"\x7fELF"].iter().any(|signature| start.starts_with(signature));
    let ends_as_zip = || {
        let last = span.reader().seek(SeekFrom::End(-(END_LEN as i64)));
        last.is_ok_and(|at| span.bytes(at, END.len()).is_ok_and(|bytes| bytes == END))
    };
    second_line.starts_with(HEADER) || is_program && span.seeks_cheaply() && ends_as_zip()
}

/// The zip that is joined to one that ends at `end`. Bytes that are fewer than a signature, or are ASCII with no letter or
/// digit, are padding. Anything else is an error, since it is not searched.
pub(super) fn joined(span: &Span, end: u64) -> Result<Option<Span>, Error> {
    let (mut reader, mut at) = (BufReader::new(span.reader()), end);
    reader.seek(SeekFrom::Start(end))?;
    loop {
        let bytes = reader.fill_buf()?;
        if bytes.is_empty() {
            return Ok(None);
        }
        let padding =
            bytes.iter().take_while(|&&byte| byte.is_ascii() && !byte.is_ascii_alphanumeric()).count();
        if padding == 0 {
            break;
        }
        reader.consume(padding);
        at += padding as u64;
    }
    let len = reader.seek(SeekFrom::End(0))?;
    if len.saturating_sub(end) < HEADER.len() as u64 {
        return Ok(None);
    }
    if span.bytes(at, 2).ok().is_none_or(|start| start != b"PK") {
        return Err(damaged("the data after the end of the zip is no zip"));
    }
    Ok(Some(span.slice(at, len.saturating_sub(at))))
}
