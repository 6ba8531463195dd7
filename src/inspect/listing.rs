//! An archive's sizes and times from its index, and what decoding shows about each block.

use std::io::Seek;
use std::ops::RangeInclusive;
use std::time::SystemTime;

use crate::archive::decompressor::Decompressor;
use crate::archive::frames::{Frames, Packet};
use crate::archive::index::{Crowd, Index};
use crate::frame::{Error, Format};
use crate::pipeline::{Engine, Workers};
use crate::query::{StampExample, listed_times};
use crate::source::Source;
use harc_codec::base::method::Method;
use harc_codec::base::usage::Share;

/// What a harc archive holds.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Listing {
    /// The length of the archive.
    pub packed_len: u64,
    /// The length of the original.
    pub raw_len: u64,
    /// The newline bytes in the original.
    pub newlines: u64,
    /// How many blocks it has.
    pub blocks: u64,
    /// How many archives were joined to make it.
    pub members: u64,
    /// Its earliest and latest stamp, to the second. Blocks with no recorded span count only in a source that can seek,
    /// and if they have more than 128 MiB, [`Listing::of`] looks only at the first and the last of them.
    pub times: Option<RangeInclusive<SystemTime>>,
    /// Its first stamp, from [`Listing::with_details`] of a source that can seek.
    pub stamp: Option<StampExample>,
    /// One for each block, from [`Listing::with_details`].
    pub details: Vec<BlockDetail>,
    /// [`Error::TrailingData`], if something else follows the archive.
    pub trailing: Option<Error>,
    /// An error for each member that lacks its end, in a source that is read [past cuts](Source::past_cuts). The
    /// other fields then count what can be read.
    pub cuts: Vec<Error>,
}

/// How one block is coded. The names of methods and shares are for people, and later releases may have others.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BlockDetail {
    /// Its length in the archive, with its header.
    pub packed_len: u64,
    /// Its length in the original.
    pub raw_len: u64,
    /// The newline bytes in it.
    pub newlines: u64,
    /// The methods of its parts, such as `columns+lz`.
    pub method: String,
    /// How many of its packed bytes hold what.
    pub shares: Vec<(&'static str, u64)>,
}

impl BlockDetail {
    fn of(packet: Packet, engine: &Engine) -> Result<Self, Error> {
        let (entry, mut decoder) = (packet.header.contents.entry, engine.decoder());
        let frame_len = packet.framing.frame_len(entry);
        packet.decode_with(engine, &mut decoder)?;
        let order = [Method::Planes]
            .into_iter()
            .chain(Method::ALL.into_iter().rev().filter(|&method| method != Method::Planes));
        let used = order.filter(|&method| decoder.methods >> method as u8 & 1 == 1);
        // The two layouts of Huffman codes are one method to a user, as are those of columns.
        let mut names = Vec::from_iter(used.map(|method| {
            format!(
                "{:?}",
                match method {
                    Method::Lanes => Method::Huffman,
                    Method::FirstColumns => Method::Columns,
                    other => other,
                }
            )
        }));
        names.dedup();
        let framing = frame_len - decoder.usage.0.iter().sum::<usize>();
        let shares = Share::NAMES
            .into_iter()
            .zip(decoder.usage.0)
            .chain([("framing", framing)])
            .filter(|&(_, bytes)| bytes > 0);
        Ok(Self {
            packed_len: frame_len as u64,
            raw_len: entry.raw_len.into(),
            newlines: entry.newlines.into(),
            method: names.join("+").to_lowercase(),
            shares: shares.map(|(name, bytes)| (name, bytes as u64)).collect(),
        })
    }
}

impl Listing {
    /// Reads the index. A source that cannot seek is read through for it.
    ///
    /// # Errors
    /// Any that [`Reader::new`](crate::Reader::new) gives, but for trailing data, and [`Error::Unsupported`].
    pub fn of(mut source: Source, workers: &Workers) -> Result<Self, Error> {
        Self::read(&mut source, &workers.0, false)
    }

    /// The same, with every block decoded and checked.
    ///
    /// # Errors
    /// As [`Listing::of`], and any damage.
    pub fn with_details(mut source: Source, workers: &Workers) -> Result<Self, Error> {
        let listed = source.can_seek().then(|| Self::read(&mut source, &workers.0, true).ok());
        let Self { times, stamp, .. } = listed.flatten().unwrap_or_default();
        if source.can_seek() {
            source.rewind()?;
        }
        require_archive(&mut source)?;
        let (at_cut, mut errors) = (source.at_cut, Vec::new());
        let mut blocks =
            Decompressor::doing(workers.0.clone(), Frames::new(source).at_cut(at_cut), BlockDetail::of);
        let details = Vec::from_iter(
            blocks.by_ref().filter_map(|detail| detail.map_err(|error| errors.push(error)).ok()),
        );
        Ok(Self {
            packed_len: blocks.packets.place.offset,
            raw_len: details.iter().map(|detail| detail.raw_len).sum(),
            newlines: details.iter().map(|detail| detail.newlines).sum(),
            blocks: details.len() as u64,
            members: blocks.packets.members,
            times,
            stamp,
            details,
            trailing: only_trailing(errors.pop_if(|error| !error.is_cut()))?,
            cuts: errors,
        })
    }

    fn read(source: &mut Source, engine: &Engine, detailed: bool) -> Result<Self, Error> {
        require_archive(source)?;
        let at_cut = source.at_cut;
        let mut index = if source.can_seek() {
            Index::read(engine, source, at_cut, Crowd::Thin)?
        } else {
            Index::walk(engine, &mut *source, at_cut, Crowd::Thin)
        };
        let trailing = only_trailing(index.flaw.take())?;
        let (times, stamp) = listed_times(engine, &index, source, detailed).unzip();
        Ok(Self {
            trailing,
            packed_len: index.archive_len,
            raw_len: index.raw_len(),
            newlines: index.newlines(),
            blocks: index.blocks.len() as u64 + index.unlisted,
            members: index.members,
            times,
            stamp: stamp.flatten(),
            details: Vec::new(),
            cuts: index.cuts,
        })
    }
}

/// Sizes that stop at damage would be taken for the archive's.
fn only_trailing(mut flaw: Option<Error>) -> Result<Option<Error>, Error> {
    flaw.take_if(|flaw| !matches!(flaw, Error::TrailingData { .. })).map_or(Ok(flaw), Err)
}

fn require_archive(source: &mut Source) -> Result<(), Error> {
    match source.format()? {
        Format::Harc => Ok(()),
        format => Err(format.unsupported()),
    }
}
