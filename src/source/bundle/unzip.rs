//! Decodes one file of a zip, and checks its length and CRC. The `zip` crate's own readers borrow their archive, so only
//! one could be open at a time, and they would bring a second decoder for xz.

use std::io::{self, BufReader, Read};

use crate::frame::{BundleFault, Error, Format};
use crate::source::{Padding, Source, foreign};

#[derive(Clone, Copy)]
pub(super) enum Method {
    Stored,
    Deflate,
    /// What Windows uses for files above 2 GiB.
    Deflate64,
    Lzma {
        has_end_mark: bool,
    },
    /// The data is a whole file in this format.
    Embedded(Format),
}

impl Method {
    pub fn new(number: u16, flags: u16) -> Result<Self, BundleFault> {
        const ENCRYPTED: u16 = 1;
        const LZMA_END_MARK: u16 = 2;
        Ok(match number {
            _ if flags & ENCRYPTED != 0 => return Err(BundleFault::Encrypted),
            0 => Self::Stored,
            8 => Self::Deflate,
            9 => Self::Deflate64,
            12 => Self::Embedded(Format::Bzip2),
            14 => Self::Lzma { has_end_mark: flags & LZMA_END_MARK != 0 },
            20 | 93 => Self::Embedded(Format::Zstd),
            95 => Self::Embedded(Format::Xz),
            _ => return Err(BundleFault::UnknownMethod(number)),
        })
    }
}

/// What a zip says that a file's bytes come to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Sums {
    pub len: u64,
    pub crc: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Zipped {
    pub method: Method,
    /// `None` if the zip is cut before them.
    pub sums: Option<Sums>,
}

impl Zipped {
    pub fn len(self) -> Option<u64> {
        self.sums.map(|sums| sums.len)
    }

    pub fn unzip(self, stored: impl Read + Send + 'static) -> Result<Checked, Error> {
        let buffered = |stored| BufReader::with_capacity(32 << 10, stored);
        let input: Box<dyn Read + Send> = match self.method {
            Method::Stored => Box::new(stored),
            Method::Deflate => Box::new(flate2::bufread::DeflateDecoder::new(buffered(stored))),
            Method::Deflate64 => Box::new(deflate64::Deflate64Decoder::with_buffer(buffered(stored))),
            Method::Embedded(format) => {
                Box::new(foreign::unpacked(format, Source::from_reader(stored), Padding::Any)?)
            }
            Method::Lzma { has_end_mark } => {
                // After a version and their own length come the settings. An `.lzma` file has those and then the length.
                let (mut stored, mut header) = (stored, [0; 9]);
                stored.read_exact(&mut header)?;
                let len = self.len().filter(|_| !has_end_mark).unwrap_or(u64::MAX);
                let file = io::Cursor::new([&header[4..], &len.to_le_bytes()].concat()).chain(stored);
                Box::new(foreign::unpacked(Format::Lzma, Source::from_reader(file), Padding::Any)?)
            }
        };
        Ok(Checked { input, expected: self.sums, len: 0, crc: crc32fast::Hasher::new() })
    }
}

pub(super) struct Checked {
    input: Box<dyn Read + Send>,
    expected: Option<Sums>,
    len: u64,
    crc: crc32fast::Hasher,
}

impl Read for Checked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let damaged = |what: String| Error::from(BundleFault::Damaged(what));
        let read = self.input.read(out).map_err(|error| match Error::from(error) {
            Error::Io(cause) if cause.raw_os_error().is_none() => damaged(cause.to_string()),
            other => other,
        })?;
        self.crc.update(&out[..read]);
        self.len += read as u64;
        let (has_ended, sums) =
            (read == 0 && !out.is_empty(), Sums { len: self.len, crc: self.crc.clone().finalize() });
        match self.expected {
            None if has_ended => Err(Error::from(BundleFault::Cut).into()),
            Some(expected) if sums.len > expected.len || has_ended && sums != expected => {
                Err(damaged("this file does not match its length and CRC".into()).into())
            }
            _ => Ok(read),
        }
    }
}
