//! Divides an archive among the tasks of an engine.
//!
//! A line belongs to the split in which it starts. Where the index does not say whether a block ends with a newline,
//! a split leaves everything up to its first newline to the split before. With a window, lines without a stamp
//! belong with the stamped line before them, and among records so do lines that continue some JSON.

use std::collections::VecDeque;
use std::io::Seek;

use super::plan::{Structure, Timing};
use super::warning::Warner;
use super::window::{Blocks, Observer, TimeBasis};
use super::{Batches, Query, Selection};
use crate::archive::Block;
use crate::archive::frames::Framing;
use crate::frame::{BlockSize, Damage, Entry, Error, Note, require};
use crate::pipeline::Workers;
use crate::source::Source;
use crate::source::feed::Feed;
use crate::source::open::Direct;
use crate::source::picked::{Pick, Picked};
use crate::source::preview::Preview;
use harc_text::time::Layout;

/// Opens a split's bytes, and changes with their layout.
const EDITION: u8 = 3;
/// No offset in an archive or its text comes near this, so sums of those below it cannot overflow.
const BEYOND: u64 = 1 << 60;

/// A share of a source's lines, from [`Query::splits`]. Together the splits have every line once.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Split {
    /// Its own blocks and then those that finish its last line. With none, it is the whole source.
    picks: VecDeque<Pick>,
    own: usize,
    /// Whether the archive has more blocks after the picks.
    more: bool,
    /// What only the start and the end of the source show of its times.
    basis: TimeBasis,
}

impl Query {
    /// Divides `source` into splits of about `size` original bytes, from its index. Blocks outside the window are
    /// in none. Only a harc archive that can seek and holds text as it is can be divided; any other source is one split,
    /// and so is one that is asked by field and whose records are not lines, such as a table or an array of JSON.
    ///
    /// ```
    /// use harc::{BlockSize, Options, Query, Source, Workers};
    ///
    /// let log = b"a line of some length\n".repeat(20_000);
    /// let archive = harc::compress_with(&log, Options::new().block_size(BlockSize::MIN));
    /// let source = || Source::from_seekable(std::io::Cursor::new(archive.clone()));
    /// let (query, workers, mut lines) = (Query::new(), Workers::new(1), 0);
    /// for split in query.splits(source(), 128 << 10)? {
    ///     for text in query.run_split(source(), &split, &workers)? {
    ///         lines += text?.line_count();
    ///     }
    /// }
    /// assert_eq!(lines, 20_000);
    /// # Ok::<(), harc::Error>(())
    /// ```
    ///
    /// # Errors
    /// Any from reading the index, and [`Error::InvalidQuery`] if the query selects by position, or has context or a limit.
    pub fn splits(&self, mut source: Source, size: u64) -> Result<Vec<Split>, Error> {
        let (query, engine) = (self.for_splits()?, &Workers::new(1).0);
        if query.reads_records() && !(source.can_seek() && query.look_ahead(engine, &mut source)?.can_split())
        {
            return Ok(vec![Split::default()]);
        }
        let Some(Direct::Indexed(mut index)) = Direct::of(engine, &mut source, query.depth(), true)? else {
            return Ok(vec![Split::default()]);
        };
        index.flaw.take().map_or(Ok(()), Err)?;
        let (mut wanted, mut basis) = (vec![true; index.blocks.len()], TimeBasis::default());
        if let Some(window) = &query.window {
            let warner = Warner::new(self.listener.clone());
            let surveyed = window
                .survey(&mut Preview::of_archive(engine, &index, &mut source, query.depth()), &warner)?;
            let filter = window.filter(surveyed.map_or_else(|| window.blind_basis(), Ok)?, source.modified);
            let (blocks, mut observer) = (Blocks::new(&filter, &index), Observer::new(&filter, warner));
            if query.reads_records() && blocks.has_loose_json() {
                return Ok(vec![Split::default()]);
            }
            wanted = blocks.in_window();
            let read = Vec::from_iter((0..wanted.len()).filter(|&number| wanted[number]));
            blocks.account(engine, &mut source, &mut observer, &read);
            if read.is_empty() {
                observer.finish();
            }
            basis = filter.basis;
        }
        let (mut splits, mut first) = (Vec::new(), 0);
        while let Some(skipped) = wanted[first..].iter().position(|&wanted| wanted) {
            first += skipped;
            let start = index.blocks[first].raw_offset;
            let fits = |&number: &usize| wanted[number] && index.blocks[number].raw_offset - start < size;
            let end = first + 1 + (first + 1..wanted.len()).take_while(fits).count();
            let last = (end..wanted.len()).find(|&number| index.blocks[number].entry.newlines > 0);
            let reach = last.map_or(wanted.len(), |last| last + 1);
            splits.push(Split {
                picks: (first..reach).map(|number| index.pick(number)).collect(),
                own: end - first,
                more: reach < wanted.len(),
                basis: basis.clone(),
            });
            first = end;
        }
        Ok(splits)
    }

    /// Selects the lines of one split, which the same query made of the same source. It reads the split's blocks,
    /// in a few large reads, and what it needs to finish its last line.
    ///
    /// # Errors
    /// As [`Query::run`] and [`Query::splits`].
    pub fn run_split(
        &self,
        mut source: Source,
        split: &Split,
        workers: &Workers,
    ) -> Result<Selection, Error> {
        let query = self.for_splits()?;
        if split.picks.is_empty() {
            return self.clone().by_line().run(source, workers);
        }
        let filter = query.window.as_ref().map(|window| window.filter(split.basis.clone(), source.modified));
        source.rewind()?;
        let feed =
            Feed::picked(Picked::new(source, split.picks.clone(), None).bordered(split.own, split.more));
        let warner = Warner::new(self.listener.clone());
        let mut timing = filter.map(|filter| Timing::new(filter, &warner));
        let is_whole = split.picks[0].number == 0 && split.own == split.picks.len() && !split.more;
        timing.iter_mut().filter(|_| !is_whole).for_each(|timing| timing.observer.forgo_coverage());
        let plan = query.scan_plan(feed, Structure::of_split(&query)?, timing, warner, false);
        Ok(query.selection(Batches::of(plan, &workers.0)))
    }

    fn for_splits(&self) -> Result<Self, Error> {
        if self.part.is_some()
            || self.last.is_some()
            || self.around.is_some()
            || self.limit.is_some_and(|limit| limit < u64::MAX)
        {
            return Err(Error::invalid("a query with a position, context or a limit cannot be split"));
        }
        Ok(Self { window: self.window.clone().filter(|_| !self.has_idle_window), ..self.clone() }.by_line())
    }
}

impl Split {
    /// The bytes of the original in its own blocks; `None` if it is the whole source.
    pub fn raw_range(&self) -> Option<std::ops::Range<u64>> {
        Some(self.picks.front()?.block.raw_offset..self.picks[self.own - 1].block.raw_range().end)
    }

    /// The split in a form that can be sent to another process with the same release of harc.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = vec![EDITION, self.more.into()];
        let TimeBasis { layout, latest, instants } = &self.basis;
        bytes.extend(u64::from(layout.to_bits()).to_le_bytes());
        bytes.extend(
            [latest.map_or(i128::MIN, i128::from), instants.start, instants.end]
                .map(i128::to_le_bytes)
                .as_flattened(),
        );
        bytes.extend((self.own as u64).to_le_bytes());
        for Pick { number, block, mid_line } in &self.picks {
            let words = [
                *number as u64,
                block.offset,
                block.raw_offset,
                block.newlines_before,
                block.offset_in_member,
            ];
            bytes.extend(words.map(u64::to_le_bytes).as_flattened());
            bytes.extend(block.entry.to_bytes());
            bytes.extend(block.framing.to_bytes());
            bytes.push((*mid_line).into());
        }
        bytes
    }

    /// Reads what [`Split::to_bytes`] wrote.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] for any other bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::parse(&mut &bytes[..])
            .map_err(|_| Error::invalid("these bytes are not a split from this release of harc"))
    }

    fn parse(src: &mut &[u8]) -> Result<Self, Damage> {
        let word = |src: &mut &[u8]| {
            let word = u64::from_le_bytes(take(src)?);
            require(word < BEYOND, Damage::Limit).map(|()| word)
        };
        require(take(src)? == [EDITION], Damage::Limit)?;
        let (more, layout) = (take(src)? != [0], Layout::from_bits(word(src)? as u32));
        let mut wide = || Ok::<_, Damage>(i128::from_le_bytes(take(src)?));
        let latest = i64::try_from(wide()?).ok().filter(|latest| latest.unsigned_abs() < BEYOND);
        let basis = TimeBasis { layout, latest, instants: wide()?..wide()? };
        let (own, mut picks) = (word(src)? as usize, VecDeque::<Pick>::new());
        while !src.is_empty() {
            let (number, offset, raw_offset) = (word(src)? as usize, word(src)?, word(src)?);
            let (newlines_before, offset_in_member) = (word(src)?, word(src)?);
            let entry = Entry::parse(&take::<{ Entry::LEN }>(src)?, BlockSize::MAX)?;
            let follows = |last: &Pick| {
                last.block.archive_range().end <= offset && last.block.raw_range().end == raw_offset
            };
            require(picks.back().is_none_or(follows), Damage::Misplaced)?;
            let (note, framing) = (Note::default(), Framing::parse(take(src)?)?);
            let block = Block { entry, note, framing, offset, raw_offset, newlines_before, offset_in_member };
            picks.push_back(Pick { number, block, mid_line: take(src)? != [0] });
        }
        require((picks.len().min(1)..=picks.len()).contains(&own), Damage::Limit)?;
        Ok(Self { picks, own, more, basis })
    }
}

fn take<const N: usize>(src: &mut &[u8]) -> Result<[u8; N], Damage> {
    let (first, rest) = src.split_first_chunk().ok_or(Damage::Length)?;
    *src = rest;
    Ok(*first)
}
