//! Lists the files of a zip: from the directory at its end, which the `zip` crate reads, or if that is lost, from the
//! header before each file.

use std::io::{BufReader, Read};
use std::sync::Arc;
use std::time::SystemTime;

use ::zip::read::{ArchiveOffset, Config, ZipArchiveMetadata};
use ::zip::{DateTime, ZipArchive};

use super::entry::{Coding, Data, Entry, Kind, damaged, normal, unix_time};
use super::span::Span;
use super::unzip::{Method, Sums, Zipped};
use super::zip_ends::{self, HEADER, load16};
use super::zip_name;
use crate::frame::{BundleFault, Error};
use harc_codec::simd::loads::{load32, load64};

const HEADER_LEN: usize = 30;
/// Opens the lengths and CRC that follow a file's data, if they were not known when its header was written.
const DESCRIPTOR: &[u8] = b"PK\x07\x08";
const HAS_DESCRIPTOR: u16 = 8;
/// The ids of extra fields.
const ZIP64: u16 = 1;
const UNIX_TIMES: u16 = 0x5455;
/// The ids of the systems whose names are in a code page: FAT, HPFS, NTFS (which has two) and VFAT.
const WINDOWS_SYSTEMS: [u8; 5] = [0, 6, 10, 11, 14];

/// A zip is read from its end, so one from a pipe is held in memory, up to this size.
const MOST_HELD: u64 = 256 << 20;
const LONGEST_TARGET: u64 = 4096;

enum Way {
    Listed {
        directory: Arc<ZipArchiveMetadata>,
        next: usize,
        /// Where the zip ends, and another may start.
        end: u64,
    },
    /// `why` is what was wrong with the directory.
    Walked {
        at: u64,
        why: String,
    },
    Done,
}

pub(super) struct Zip {
    span: Span,
    way: Way,
    /// What is to be said before its files.
    fault: Option<Error>,
}

/// An entry with content is a file, whatever its name ends in.
fn is_directory(name: &[u8], len: u64) -> bool {
    len == 0 && matches!(name.last(), Some(b'/' | b'\\'))
}

/// The header before a file's data.
struct Local {
    name: Vec<u8>,
    flags: u16,
    method: u16,
    modified: Option<SystemTime>,
    data_start: u64,
    stored: u64,
    sums: Sums,
}

impl Local {
    /// `None` if there is something else at `at`.
    fn read(span: &Span, at: u64) -> Result<Option<Self>, Error> {
        let fixed = span.bytes(at, HEADER_LEN)?;
        if !fixed.starts_with(HEADER) {
            return Ok(None);
        }
        let (name_len, extra_len) = (usize::from(load16(&fixed, 26)), usize::from(load16(&fixed, 28)));
        let rest = span.bytes(at + HEADER_LEN as u64, name_len + extra_len)?;
        let (name, mut extra) = rest.split_at(name_len);
        let mut local = Self {
            name: name.into(),
            flags: load16(&fixed, 6),
            method: load16(&fixed, 8),
            modified: local_time(load16(&fixed, 12), load16(&fixed, 10)),
            data_start: at + (HEADER_LEN + rest.len()) as u64,
            stored: load32(&fixed, 18).into(),
            sums: Sums { len: load32(&fixed, 22).into(), crc: load32(&fixed, 14) },
        };
        while let Some(head) = extra.split_off(..4)
            && let Some(field) = extra.split_off(..usize::from(load16(head, 2)))
        {
            match (load16(head, 0), field.len()) {
                (ZIP64, 16..) => (local.sums.len, local.stored) = (load64(field, 0), load64(field, 8)),
                (UNIX_TIMES, 5..) if field[0] & 1 != 0 => local.modified = unix_time(load32(field, 1).into()),
                _ => {}
            }
        }
        Ok(Some(local))
    }

    fn kind(&self, span: &Span, stored: u64, sums: Option<Sums>) -> Kind {
        match Method::new(self.method, self.flags) {
            Ok(method) => Kind::File(Data {
                stored: span.slice(self.data_start, stored),
                coding: Coding::Zipped(Zipped { method, sums }),
                modified: self.modified,
            }),
            Err(fault) => Kind::Unreadable(fault.into()),
        }
    }

    /// The length of the data, its sums, and where its descriptor ends. That is the first which states its own distance.
    fn descriptor(&self, span: &Span) -> Option<(u64, Sums, u64)> {
        /// The longer kind of descriptor, and the start of what follows it.
        const REACH: usize = 26;
        let (mut window, mut start) = (vec![0; 16 << 10], 0);
        loop {
            let len = span.fill(self.data_start + start, &mut window).ok()?;
            for at in memchr::memmem::find_iter(&window[..len], DESCRIPTOR) {
                let (found, stored) = (&window[at..len], start + at as u64);
                let ends_at = |end: usize| found.get(end..end + 2) == Some(b"PK");
                let (end, len) = match () {
                    () if ends_at(16) && u64::from(load32(found, 8)) == stored => {
                        (16, load32(found, 12).into())
                    }
                    () if ends_at(24) && load64(found, 8) == stored => (24, load64(found, 16)),
                    () => continue,
                };
                return Some((stored, Sums { len, crc: load32(found, 4) }, self.data_start + stored + end));
            }
            (len == window.len()).then(|| start += (len - REACH) as u64)?;
        }
    }
}

/// A zip's own times are those of MS-DOS, which have no zone.
fn local_time(date: u16, time: u16) -> Option<SystemTime> {
    let dos = DateTime::try_from_msdos(date, time).ok()?;
    let [month, day, hour, minute, second] =
        [dos.month(), dos.day(), dos.hour(), dos.minute(), dos.second()].map(|part| part as i8);
    let civil = jiff::civil::DateTime::new(dos.year() as i16, month, day, hour, minute, second, 0).ok()?;
    jiff::tz::TimeZone::system().to_timestamp(civil).ok()?.try_into().ok()
}

impl Zip {
    pub fn new(span: Span) -> Result<Self, Error> {
        let span = if span.can_reread() { span } else { span.in_memory(MOST_HELD)? };
        let mut start = [0; 4];
        span.fill(0, &mut start)?;
        // If the offset were guessed, the directory of a zip inside a cut one could be taken for its own.
        let archive_offset =
            if start.starts_with(b"PK") { ArchiveOffset::Known(0) } else { ArchiveOffset::Detect };
        let (first, mut fault) = (if start == DESCRIPTOR { 4 } else { 0 }, None);
        let way = match ZipArchive::with_config(Config { archive_offset }, BufReader::new(span.reader())) {
            Ok(archive) => {
                if zip_ends::follows_another(&span, archive.offset()) {
                    fault = Some(damaged("it is several zips after other data, and only the last is read"));
                }
                let directory = archive.metadata();
                match zip_ends::end(&span, &directory, archive.central_directory_start()) {
                    Some(end) => Way::Listed { directory, next: 0, end },
                    None => Way::Walked {
                        at: archive.offset().saturating_add(first),
                        why: "it does not agree with its end record".into(),
                    },
                }
            }
            Err(error) if start.starts_with(b"PK") => Way::Walked { at: first, why: error.to_string() },
            Err(_) => return Err(Error::Misnamed { format: crate::frame::Format::Zip }),
        };
        Ok(Self { span, way, fault })
    }

    fn listed(&self, directory: &ZipArchiveMetadata, number: usize) -> Result<Entry, Error> {
        let listed = directory.entry(number).map_err(damaged)?;
        let sums = Sums { len: listed.size(), crc: listed.crc32() };
        let kind = match Local::read(&self.span, listed.header_start()) {
            _ if is_directory(listed.name_raw(), sums.len) => Kind::Directory,
            Ok(Some(local)) => local.kind(&self.span, listed.compressed_size(), Some(sums)),
            Ok(None) => Kind::Unreadable(damaged("this file's header is missing")),
            Err(error) => Kind::Unreadable(error),
        };
        let kind = match kind {
            Kind::File(data) if listed.is_symlink() => {
                let mut target = Vec::new();
                let read = data.content()?.reader().take(LONGEST_TARGET).read_to_end(&mut target);
                read.map_or_else(|error| Kind::Unreadable(error.into()), |_| Kind::Symlink(target))
            }
            kind => kind,
        };
        let name = match WINDOWS_SYSTEMS.contains(&u8::from(listed.system())) {
            true => normal(&zip_name::from_windows(listed.name_raw())),
            false => normal(listed.name_raw()),
        };
        Ok(Entry { name, kind })
    }

    fn walked(&mut self, at: u64, why: String) -> Result<Entry, Error> {
        let Some(local) = Local::read(&self.span, at)? else {
            return Err(damaged(format_args!("its directory is cut or cannot be read ({why})")));
        };
        let (stored, sums, at) = if local.flags & HAS_DESCRIPTOR == 0 {
            (local.stored, Some(local.sums), local.data_start.saturating_add(local.stored))
        } else {
            local
                .descriptor(&self.span)
                .map_or((u64::MAX, None, u64::MAX), |(stored, sums, end)| (stored, Some(sums), end))
        };
        self.way = Way::Walked { at, why };
        let kind = match is_directory(&local.name, sums.map_or(0, |sums| sums.len)) {
            true => Kind::Directory,
            false => local.kind(&self.span, stored, sums),
        };
        Ok(Entry { name: normal(&local.name), kind })
    }
}

impl Iterator for Zip {
    type Item = Result<Entry, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(fault) = self.fault.take() {
                return Some(Err(fault));
            }
            return Some(match std::mem::replace(&mut self.way, Way::Done) {
                Way::Listed { directory, next, end } if next < directory.len() => {
                    let entry = self.listed(&directory, next);
                    self.way = Way::Listed { directory, next: next + 1, end };
                    entry
                }
                Way::Walked { at: u64::MAX, .. } => Err(BundleFault::Cut.into()),
                Way::Walked { at, why } => self.walked(at, why),
                Way::Listed { end, .. } => {
                    match zip_ends::joined(&self.span, end).transpose()?.and_then(Self::new) {
                        Ok(joined) => {
                            *self = joined;
                            continue;
                        }
                        Err(error) => Err(error),
                    }
                }
                Way::Done => return None,
            });
        }
    }
}
