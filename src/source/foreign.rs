//! Reads gzip, zstd, xz, bzip2, lzma and lzip, member after member.

use std::io::{self, BufRead, BufReader, Read};
use std::time::{Duration, SystemTime};

use super::lzip::LzipDecoder;
use super::{Padding, Source};
use crate::frame::{Error, Format};

/// A decoder may take 2 to the power of this in bytes: what `zstd --long` and `--ultra` need twice over, and
/// `xz -9` four times. gzip and bzip2 cannot ask for more than 4 MB.
const MEMORY_BITS: u32 = 28;

/// A file that was changed within this long after the time in its gzip header keeps its own time. A program that
/// writes a log straight into gzip puts in the time at which it starts, which is before all of the lines.
const WRITTEN_FOR: Duration = Duration::from_secs(35 * 24 * 3600);

/// The first byte of a zstd frame that is not a skippable one.
const ZSTD_FRAME: u8 = 0x28;

/// The original bytes of `source`, which is in `format`.
pub(super) fn unpacked(format: Format, mut source: Source, padding: Padding) -> io::Result<Source> {
    if format == Format::Gzip
        && !source.time_is_fixed
        && let Some(packed) = gzip_time(source.peek(8)?)
    {
        let own = source.modified.unwrap_or_else(SystemTime::now);
        if !(packed..packed + WRITTEN_FOR).contains(&own) {
            source.modified = Some(packed);
        }
    }
    Ok(source.through(|source| Members::new(format, source, padding)))
}

/// The time of the original's last change, which outlives copying. Zero stands for none.
fn gzip_time(header: &[u8]) -> Option<SystemTime> {
    let seconds = u32::from_le_bytes(*header.get(4..)?.first_chunk()?);
    (seconds > 0).then(|| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.into()))
}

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
    Lzip(LzipDecoder<Counted>),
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
            Format::Lzma => {
                let stream = liblzma::stream::Stream::new_lzma_decoder(1 << MEMORY_BITS)?;
                Self::Xz(liblzma::bufread::XzDecoder::new_stream(input, stream))
            }
            Format::Lzip => Self::Lzip(LzipDecoder::new(input, 1 << MEMORY_BITS)?),
            _ => return Err(Error::Unsupported { format }.into()),
        })
    }

    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Gzip(decoder) => decoder.read(out),
            Self::Zstd(decoder) => decoder.read(out),
            Self::Xz(decoder) => decoder.read(out),
            Self::Bzip2(decoder) => decoder.read(out),
            Self::Lzip(decoder) => decoder.read(out),
        }
    }

    fn close(self) -> Counted {
        match self {
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Zstd(decoder) => decoder.finish(),
            Self::Xz(decoder) => decoder.into_inner(),
            Self::Bzip2(decoder) => decoder.into_inner(),
            Self::Lzip(decoder) => decoder.into_inner(),
        }
    }
}

struct Members {
    format: Format,
    padding: Padding,
    /// The input while it is between members, and the member while it is in one. Neither is left after an error.
    between: Option<Counted>,
    member: Option<Member>,
    /// Whether all members so far were skippable zstd frames, whose content a decoder passes over.
    all_skipped: bool,
}

impl Members {
    fn new(format: Format, source: Source, padding: Padding) -> Self {
        let input = Counted { input: BufReader::with_capacity(128 << 10, source), used: 0 };
        Self { format, padding, between: Some(input), member: None, all_skipped: format == Format::Zstd }
    }

    /// Passes over the padding after a member.
    fn another_follows(&self, input: &mut Counted) -> io::Result<bool> {
        let (start, format) = (input.used, self.format);
        while let zeros @ 1.. = input.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
            input.consume(zeros);
        }
        let (zeros, next) = (input.used - start, input.input.buffer());
        // Only xz provides for padding, in words of four bytes.
        let is_proper = zeros == 0 || format == Format::Xz && zeros.is_multiple_of(4);
        if next.is_empty() {
            let tolerated =
                self.padding == Padding::Any || matches!(format, Format::Gzip | Format::Bzip2 | Format::Lzip);
            if is_proper || tolerated {
                Ok(false)
            } else {
                Err(Error::TrailingData { offset: start, format }.into())
            }
        } else if !Format::signatures_like(next).any(|(like, _)| like == format) {
            Err(Error::TrailingData { offset: input.used, format }.into())
        } else if is_proper {
            Ok(true)
        } else {
            let wiped =
                format!("the {zeros} bytes from byte {start} are zeros, where a member may have been");
            Err(io::Error::new(io::ErrorKind::InvalidData, wiped))
        }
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
            let follows = if input.used == 0 { Ok(true) } else { self.another_follows(&mut input) };
            match follows.map_err(Error::from) {
                Ok(true) => self.all_skipped &= input.fill_buf()?.first() != Some(&ZSTD_FRAME),
                // Any data may start as a skippable frame, and nothing would be left of it.
                Ok(false) | Err(Error::TrailingData { .. })
                    if self.all_skipped && self.padding == Padding::ByFormat =>
                {
                    let reason = "it has only skippable frames, whose content would be lost";
                    return Err(io::Error::new(io::ErrorKind::InvalidInput, reason));
                }
                Ok(false) => {
                    self.between = Some(input);
                    return Ok(0);
                }
                Err(error) => return Err(error.into()),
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
