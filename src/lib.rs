//! A parallel block-based archiver that models logs as templates and columns, and returns every byte.
//!
//! ```
//! let log = b"2024-05-01 12:00:01 GET /index.html 200\n".repeat(1000);
//! let archive = harc::compress(&log);
//! assert!(archive.len() < log.len() / 100);
//! assert_eq!(harc::decompress(&archive)?, log);
//! # Ok::<(), harc::Error>(())
//! ```
//!
//! [`Encoder`] and [`Decoder`] stream, [`Reader`] seeks, and [`recover`] saves what it can of a damaged archive.
//! A [`Query`] selects bytes or lines from a [`Source`], by position, time, pattern or field, and [`Compression`] compresses one.
//! A [`Run`] queries many [`Log`]s: in turn, merged by time, or as they grow. `Bundles` gives the files of a tar or zip as logs.
//! The same input and [`Options`] give the same bytes on any CPU and with any number of threads.
//!
//! The default feature `cli` builds the command-line programs. A library user turns it off, and turns on `search` for
//! patterns and fields, and `formats` for gzip, zstd, xz, bzip2, lzma and lzip.

#![warn(missing_docs)]

// The programs name the library as any other user does.
#[cfg(feature = "cli")]
extern crate self as harc;

mod archive;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod compression;
mod frame;
mod inspect;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod logs;
mod pipeline;
mod query;
mod source;

use std::io::{BufRead, Write};

pub use archive::{Block, Decoder, Encoder, Loss, Reader, Recovery, recover};
pub use compression::{Compression, Sizes};
pub use frame::{BlockSize, BundleFault, Damage, Dating, Error, Format, Level, Options};
pub use inspect::{Analysis, BlockDetail, Code, Listing};
#[cfg(feature = "formats")]
pub use logs::Entering;
#[cfg(feature = "search")]
pub use logs::FileZone;
pub use logs::{Event, Log, Run};
pub use pipeline::Workers;
#[allow(deprecated)]
pub use query::{
    Affected, Coverage, Histogram, Hole, LONGEST_LINE, Query, Selection, Split, StampExample, Stamps, Text,
    Timeline, Warning, WarningTally, Window,
};
#[cfg(feature = "search")]
#[allow(deprecated)]
pub use query::{
    Condition, Counts, FieldList, Fields, Pattern, PatternOptions, Patterns, Record, RecordFormat, Syntax,
    Table, Totals, Unit, Value,
};
#[cfg(feature = "formats")]
pub use source::bundle::{Bundles, Choice, Member, Members};
pub use source::{Encoding, Source};

// Decoders add untrusted 32-bit lengths before they check the sum.
const _: () = assert!(usize::BITS >= 64, "harc needs a 64-bit target");

/// Compresses `input` with the default options.
pub fn compress(input: &[u8]) -> Vec<u8> {
    compress_with(input, Options::new())
}

/// Compresses `input` with these options.
pub fn compress_with(input: &[u8], options: Options) -> Vec<u8> {
    let mut encoder = Encoder::with_options(Vec::new(), options);
    let written = encoder.write_all(input).map_err(Error::from);
    written.and_then(|()| encoder.finish()).expect("writing to a vector cannot fail")
}

/// Decompresses a whole archive, which may have several members and be padded with zeros.
///
/// The result can be a million times larger than the archive. To put a limit on it, read from a [`Decoder`]
/// through [`take`](std::io::Read::take).
///
/// # Errors
/// [`Error::NotAnArchive`], [`Error::Damaged`], [`Error::TrailingData`], the errors for a newer format, and
/// [`Error::Io`] if there is no memory for the result.
pub fn decompress(archive: &[u8]) -> Result<Vec<u8>, Error> {
    decompress_with(archive, Options::new())
}

/// As [`decompress`], with the thread count of `options`.
///
/// # Errors
/// As [`decompress`].
pub fn decompress_with(archive: &[u8], options: Options) -> Result<Vec<u8>, Error> {
    let (mut decoder, mut output) = (Decoder::with_options(archive, options), Vec::new());
    while let block @ [_, ..] = decoder.fill_buf()? {
        let len = block.len();
        output.try_reserve(len).map_err(std::io::Error::from)?;
        output.extend_from_slice(block);
        decoder.consume(len);
    }
    Ok(output)
}
