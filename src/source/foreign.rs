//! Reads gzip, zstd, xz and bzip2, member after member, passing over the zeros that may pad them.

use std::io::{self, BufRead, BufReader, Read};

use super::Source;
use crate::frame::{Error, Format};

/// A decoder may take 2 to the power of this in bytes: what `zstd --long` and `--ultra` need twice over, and
/// `xz -9` four times. gzip and bzip2 cannot ask for more than 4 MB.
const MEMORY_BITS: u32 = 28;

/// The compressed bytes, and how many have been used.
struct Counted {
    input: BufReader<Source>,
    used: u64,
}

impl Read for Counted {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.input.read(out).inspect(|&len| self.used += len as u64)
    }
}

impl BufRead for Counted {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.input.fill_buf()
    }

    fn consume(&mut self, len: usize) {
        self.used += len as u64;
        self.input.consume(len);
    }
}

enum Member {
    Gzip(flate2::bufread::GzDecoder<Counted>),
    Zstd(zstd::Decoder<'static, Counted>),
    Xz(liblzma::bufread::XzDecoder<Counted>),
    Bzip2(bzip2::bufread::BzDecoder<Counted>),
}

impl Member {
    fn open(format: Format, input: Counted) -> io::Result<Self> {
        Ok(match format {
            Format::Gzip => Self::Gzip(flate2::bufread::GzDecoder::new(input)),
            Format::Bzip2 => Self::Bzip2(bzip2::bufread::BzDecoder::new(input)),
            Format::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                decoder.window_log_max(MEMORY_BITS)?;
                Self::Zstd(decoder)
            }
            Format::Xz => {
                let stream = liblzma::stream::Stream::new_stream_decoder(1 << MEMORY_BITS, 0)?;
                Self::Xz(liblzma::bufread::XzDecoder::new_stream(input, stream))
            }
            _ => return Err(Error::Unsupported { format }.into()),
        })
    }

    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Gzip(decoder) => decoder.read(out),
            Self::Zstd(decoder) => decoder.read(out),
            Self::Xz(decoder) => decoder.read(out),
            Self::Bzip2(decoder) => decoder.read(out),
        }
    }

    fn close(self) -> Counted {
        match self {
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Zstd(decoder) => decoder.finish(),
            Self::Xz(decoder) => decoder.into_inner(),
            Self::Bzip2(decoder) => decoder.into_inner(),
        }
    }
}

pub(super) struct Members {
    format: Format,
    /// The input while it is between members, and the member while it is in one. Neither is left after an error.
    between: Option<Counted>,
    member: Option<Member>,
}

impl Members {
    pub fn new(format: Format, source: Source) -> Self {
        let input = Counted { input: BufReader::with_capacity(128 << 10, source), used: 0 };
        Self { format, between: Some(input), member: None }
    }

    fn decode(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(member) = &mut self.member {
                match member.read(out) {
                    Ok(0) if !out.is_empty() => self.between = self.member.take().map(Member::close),
                    read => return read.inspect_err(|_| self.member = None),
                }
            }
            let mut input = self.between.take().ok_or_else(|| io::Error::other("an earlier read failed"))?;
            while let zeros @ 1.. = input.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                input.consume(zeros);
            }
            let next = input.input.buffer();
            if next.is_empty() {
                self.between = Some(input);
                return Ok(0);
            }
            if !Format::signatures_like(next).any(|(format, _)| format == self.format) {
                return Err(Error::TrailingData { offset: input.used, format: self.format }.into());
            }
            self.member = Some(Member::open(self.format, input)?);
        }
    }
}

impl Read for Members {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.decode(out).map_err(|error| match Error::from(error) {
            Error::Io(cause) if cause.raw_os_error().is_none() => {
                Error::Foreign { format: self.format, cause }.into()
            }
            other => other.into(),
        })
    }
}
