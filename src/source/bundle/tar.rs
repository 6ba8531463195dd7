//! Goes from header to header in a tar, and reads nothing between them.
//!
//! The `tar` crate reads each header. Its own walk is not used: that holds a long name of any size in memory, takes a
//! cut at the end of a file for the end of the tar, and cannot go on after damage.

use std::sync::Arc;

use ::tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

use super::entry::{Coding, Data, Entry, Kind, damaged, normal, unix_time};
use super::pax::{Extended, decimal};
use super::pool::Advice;
use super::span::Span;
use super::sparse::{MOST_PIECES, SparseMap};
use crate::frame::{BundleFault, Error};
use crate::source::tar_header::{UNIT, starts_with_header};

/// The most that is read of an extended header, which may hold the map of a sparse file.
const LONGEST_EXTENSION: u64 = 16 << 20;
const LONGEST_NAME: usize = 64 << 10;
/// After this many files in a row that are small beside a block, the next blocks are expected to have headers too.
const SMALL_STREAK: usize = 4;
const SMALL: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// A header or the end mark must come next.
    Between,
    /// After the end mark, which another tar may follow.
    Marked,
    /// After damage, until there is a header again.
    Lost,
    Done,
}

pub(super) struct Tar {
    span: Span,
    at: u64,
    state: State,
    small_streak: usize,
    /// The time that a global header gave to all later files.
    global_time: Option<u64>,
}

fn until_zero(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.truncate(memchr::memchr(0, &bytes).unwrap_or(bytes.len()));
    bytes
}

impl Tar {
    pub fn new(span: Span) -> Self {
        Self { span, at: 0, state: State::Between, small_streak: 0, global_time: None }
    }

    /// The next header. Reading to the very end lets the tar's compression check its own sums.
    fn header(&mut self) -> Result<Option<Header>, Error> {
        let mut header = Header::new_old();
        while self.state != State::Done {
            let (at, unit) = (self.at, header.as_mut_bytes());
            let len = self.span.fill(at, unit).map_err(Error::from).inspect_err(|error| {
                (self.state, self.at) = match (error, self.span.block_end(at)) {
                    (Error::Damaged { .. }, Some(end)) => (State::Lost, end.next_multiple_of(UNIT as u64)),
                    _ => (State::Done, at),
                }
            })?;
            self.at = at.saturating_add(UNIT as u64);
            let (is_blank, before) = (unit[..len].iter().all(|&byte| byte == 0), self.state);
            if len < UNIT {
                self.state = State::Done;
                if before == State::Between || before == State::Marked && !is_blank {
                    return Err(BundleFault::Cut.into());
                }
            } else if starts_with_header(unit) {
                if before == State::Marked {
                    self.global_time = None;
                }
                self.state = State::Between;
                return Ok(Some(header));
            } else if before != State::Lost {
                self.state = if is_blank { State::Marked } else { State::Lost };
                if !is_blank {
                    return Err(damaged(format_args!("there is no tar header at byte {at}")));
                }
            }
        }
        Ok(None)
    }

    /// The next `len` bytes, which it moves past.
    fn data(&mut self, len: u64) -> Span {
        let data = self.span.slice(self.at, len);
        self.at = self.at.saturating_add(len.div_ceil(UNIT as u64).saturating_mul(UNIT as u64));
        data
    }

    fn extension(&mut self, len: u64) -> Result<Vec<u8>, Error> {
        let data = self.data(len);
        if len > LONGEST_EXTENSION {
            return Err(damaged(format_args!("an extended header claims {len} bytes")));
        }
        data.bytes(0, len as usize)
    }

    /// Of a global header only the time matters here, so one that cannot be read is passed over.
    fn read_global(&mut self, len: u64) {
        let mut global = Extended { modified: self.global_time, ..Extended::default() };
        if self.extension(len).is_ok_and(|records| global.read(&records).is_some()) {
            self.global_time = global.modified;
        }
    }

    /// The next file, link or directory. Devices are passed over.
    fn entry(&mut self) -> Result<Option<Entry>, Error> {
        let mut extended = Extended::default();
        while let Some(header) = self.header()? {
            let at = self.at - UNIT as u64;
            let unreadable = || damaged(format_args!("the tar header at byte {at} cannot be read"));
            let is_unsized = header.as_old().size == [0; 12];
            let len = if is_unsized { 0 } else { header.entry_size().map_err(|_| unreadable())? };
            match header.entry_type().as_byte() {
                b'L' => extended.name = Some(until_zero(self.extension(len)?)),
                b'K' => extended.target = Some(until_zero(self.extension(len)?)),
                b'x' | b'X' => extended.read(&self.extension(len)?).ok_or_else(unreadable)?,
                b'g' => self.read_global(len),
                _ => match self.described(&header, len, std::mem::take(&mut extended))? {
                    None => {}
                    entry => return Ok(entry),
                },
            }
        }
        Ok(None)
    }

    fn described(
        &mut self,
        header: &Header,
        len: u64,
        mut extended: Extended,
    ) -> Result<Option<Entry>, Error> {
        let len = extended.stored.unwrap_or(len);
        let name = extended
            .sparse_name
            .take()
            .or(extended.name.take())
            .unwrap_or_else(|| header.path_bytes().into());
        let target =
            extended.target.take().or_else(|| Some(header.link_name_bytes()?.into())).unwrap_or_default();
        if name.len().max(target.len()) > LONGEST_NAME {
            self.data(len);
            return Err(damaged(format_args!("a name is longer than {LONGEST_NAME} bytes")));
        }
        let kind = match header.entry_type().as_byte() {
            b'1' => Some(Kind::HardLink(normal(&target))),
            b'2' => Some(Kind::Symlink(target)),
            b'5' => Some(Kind::Directory),
            b'3' | b'4' | b'6' => None,
            // The listing of a directory, and the label of a volume.
            kind @ (b'D' | b'V') => {
                self.data(len);
                (kind == b'D').then_some(Kind::Directory)
            }
            _ if len == 0 && name.ends_with(b"/") => Some(Kind::Directory),
            b'M' => {
                self.data(len);
                Some(Kind::Unreadable(damaged("the start of this file is in another volume")))
            }
            _ => Some(self.file(header, len, extended).map_or_else(Kind::Unreadable, Kind::File)),
        };
        Ok(kind.map(|kind| Entry { name: normal(&name), kind }))
    }

    fn file(&mut self, header: &Header, mut len: u64, mut extended: Extended) -> Result<Data, Error> {
        if header.entry_type().is_gnu_sparse() {
            self.map_in_headers(header, &mut extended).inspect_err(|_| self.state = State::Lost)?;
        }
        let mut stored = self.data(len);
        self.small_streak = if len < SMALL { self.small_streak + 1 } else { 0 };
        self.span
            .advise(self.at, if self.small_streak >= SMALL_STREAK { Advice::Onwards } else { Advice::Soon });
        if extended.map_is_in_data {
            let map_len = map_in_data(&stored, &mut extended.sparse_map)?;
            len = len.checked_sub(map_len).ok_or_else(bad_map)?;
            stored = stored.slice(map_len, len);
        }
        let coding = match extended.sparse_len {
            Some(full) => {
                Coding::Sparse(Arc::new(SparseMap::new(&extended.sparse_map, full, len).ok_or_else(bad_map)?))
            }
            None => Coding::Verbatim,
        };
        let modified = extended.modified.or(self.global_time).or(header.mtime().ok());
        Ok(Data { stored, coding, modified: modified.and_then(unix_time) })
    }

    /// Reads a map in GNU tar's own format: a few pieces in the header, and any others in units after it.
    fn map_in_headers(&mut self, header: &Header, extended: &mut Extended) -> Result<(), Error> {
        let gnu = header.as_gnu().ok_or_else(bad_map)?;
        extended.sparse_len = Some(gnu.real_size().map_err(|_| bad_map())?);
        let mut add = |pieces: &[GnuSparseHeader]| {
            for piece in pieces.iter().filter(|piece| !piece.is_empty()) {
                extended.sparse_map.extend([piece.offset().ok()?, piece.length().ok()?]);
            }
            (extended.sparse_map.len() <= 2 * MOST_PIECES).then_some(())
        };
        add(&gnu.sparse).ok_or_else(bad_map)?;
        let (mut more, mut unit) = (gnu.is_extended(), GnuExtSparseHeader::new());
        while more {
            self.data(UNIT as u64).fill(0, unit.as_mut_bytes())?;
            add(unit.sparse()).ok_or_else(bad_map)?;
            more = unit.is_extended();
        }
        Ok(())
    }
}

fn bad_map() -> Error {
    damaged("the map of this sparse file cannot be read")
}

/// Reads a map that is lines of digits: the number of pieces, and then their offsets and lengths. Returns the bytes that it takes.
fn map_in_data(stored: &Span, numbers: &mut Vec<u64>) -> Result<u64, Error> {
    let (mut count, mut open, mut len) = (None, Vec::new(), 0);
    numbers.clear();
    while open.len() < UNIT {
        open.extend(stored.bytes(len, UNIT)?);
        len += UNIT as u64;
        while let Some(newline) = memchr::memchr(b'\n', &open) {
            let number = decimal(&open[..newline]).ok_or_else(bad_map)?;
            open.drain(..=newline);
            match count {
                None if number > MOST_PIECES as u64 => return Err(bad_map()),
                None => count = Some(2 * number as usize),
                Some(_) => numbers.push(number),
            }
            if count == Some(numbers.len()) {
                return Ok(len);
            }
        }
    }
    Err(bad_map())
}

impl Iterator for Tar {
    type Item = Result<Entry, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.entry().transpose()
    }
}
