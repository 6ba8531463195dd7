//! Decides what of a source a query must read, and with which selector.
//!
//! Planning may look ahead in the source: for what its records are, and for a window at where its stamps are and in which
//! year. A source that can seek is read twice for that. Any other is held back as far as is needed.

use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;

use harc_codec::base::digest::count_newlines;
use harc_text::record::framing::{Framing, State};

use super::Query;
#[cfg(feature = "search")]
use super::fields::{LineField, LineFields};
use super::lines::Around;
use super::part::{self, Part};
use super::select::{EntrySelector, LineSelector, Selector};
use super::warning::{Warner, Warning};
use super::window::{Blocks, Observer, Precision, TimeBasis, TimeFilter, TimeIndex, Window};
use crate::archive::index::Index;
use crate::frame::{Error, Format};
use crate::pipeline::Engine;
use crate::source::feed::{Extent, Feed};
use crate::source::open::{Content, Depth, Direct};
use crate::source::preview::Preview;
use crate::source::{Encoding, Source};

pub(super) enum Plan {
    /// The text at some position, as it is.
    Copy(Part, Box<Content>),
    Scan(Box<ScanPlan>),
}

/// The end of a source, to which a scan for the last lines keeps if the source can be entered there.
#[derive(Clone, Copy)]
pub(super) struct Suffix {
    pub len: u64,
    /// Whether the lines before it must be counted, which for a plain file means reading them.
    pub counts_lines: bool,
}

impl Suffix {
    /// Leaves out all of the blocks with these `numbers` but the last ones, and says whether there were any others.
    fn shorten(self, numbers: &mut Vec<usize>, index: &Index) -> bool {
        let lens = numbers.iter().rev().map(|&number| u64::from(index.blocks[number].entry.raw_len));
        let kept =
            lens.scan(0, |sum, len| (std::mem::replace(sum, *sum + len) < self.len).then_some(())).count();
        numbers.drain(..numbers.len() - kept).count() > 0
    }

    /// A feed of it, and whether that leaves anything out.
    fn feed(self, content: Content) -> Result<(Feed, bool), Error> {
        match content {
            Content::Indexed(source, index) => {
                let mut numbers = Vec::from_iter(0..index.blocks.len());
                let starts_late = self.shorten(&mut numbers, &index);
                Ok((index.feed(source, numbers.into_iter(), true), starts_late))
            }
            Content::Plain(mut source) => {
                let bytes = source.seek(SeekFrom::End(0)).unwrap_or(0).saturating_sub(self.len);
                source.rewind()?;
                let (mut before, mut newlines) =
                    (BufReader::with_capacity(1 << 18, (&mut source).take(bytes)), 0);
                while self.counts_lines
                    && let text @ [_, ..] = before.fill_buf()?
                {
                    let len = text.len();
                    newlines += count_newlines(text) as u64;
                    before.consume(len);
                }
                source.seek(SeekFrom::Start(bytes))?;
                let feed = Feed::plain(source);
                Ok(if bytes > 0 { (feed.after_gap(Extent { bytes, newlines }), true) } else { (feed, false) })
            }
            Content::Stream(feed) => Ok((feed, false)),
        }
    }
}

/// Blocks to read, and how to select from them.
pub(super) struct ScanPlan {
    pub feed: Feed,
    pub selector: Box<dyn Selector>,
    pub reads_records: bool,
    /// What is most likely open at the start of a line.
    pub likely_state: State,
    pub filter: Option<Arc<TimeFilter>>,
    pub observer: Option<Observer>,
    pub time_index: Option<TimeIndex>,
    /// Whether there are stamps in blocks that the feed leaves out.
    pub has_other_stamps: bool,
    /// Whether some of those come after its last block, whose last line is then unfinished and outside the window.
    pub ends_early: bool,
    /// Whether the feed is only a [`Suffix`].
    pub starts_late: bool,
    /// How many lines the source has before the part that is read, if that is known.
    pub origin: Option<u64>,
    /// Where the wanted rows of a table start. A table is read from its start whatever is wanted of it.
    pub rows: Option<Part>,
    pub limit: Option<u64>,
    pub around: Option<Around>,
    pub is_numbered: bool,
    /// Whether blocks may be answered from their columns.
    pub may_abridge: bool,
    /// Whether a byte order mark is left out.
    pub drops_mark: bool,
    pub is_followed: bool,
    pub warner: Warner,
}

/// What the start of a source shows of its records.
#[derive(Default)]
pub(super) struct Structure {
    framing: Framing,
    /// Whether some records span lines or share them. An archive's recorded times, which are those of lines, then say nothing.
    is_irregular: bool,
    likely_state: State,
    #[cfg(feature = "search")]
    line_fields: LineFields,
    /// What those fields need: the time of every record, the number of every line, and the sample that told them from keys.
    needs_times: bool,
    needs_line_numbers: bool,
    needs_sample: bool,
}

impl Structure {
    /// Whether a block can be read without those before it.
    fn can_enter(&self) -> bool {
        self.framing.is_local() && !self.is_irregular && !self.needs_line_numbers
    }

    pub fn can_split(&self) -> bool {
        self.can_enter() && !self.framing.has_parts() && !self.needs_sample
    }
}

/// A window as it applies to one source.
pub(super) struct Timing {
    filter: TimeFilter,
    pub observer: Observer,
    time_index: Option<TimeIndex>,
    has_other_stamps: bool,
    ends_early: bool,
}

impl Timing {
    pub fn new(filter: TimeFilter, warner: &Warner) -> Self {
        let observer = Observer::new(&filter, warner.clone());
        Self { filter, observer, time_index: None, has_other_stamps: false, ends_early: false }
    }

    /// A feed of only those blocks of an archive that can hold lines of the window, and whether it is a suffix of those.
    fn choose_blocks(
        &mut self,
        query: &Query,
        engine: &Engine,
        mut source: Source,
        index: Index,
    ) -> (Feed, bool) {
        let blocks = Blocks::new(&self.filter, &index);
        let mut wanted = blocks.to_read(query.reads_records());
        let starts_late = query.suffix.is_some_and(|suffix| suffix.shorten(&mut wanted, &index));
        self.has_other_stamps = wanted.len() < index.blocks.len();
        if self.has_other_stamps {
            blocks.account(engine, &mut source, &mut self.observer, &wanted);
        }
        self.ends_early = wanted.last().is_some_and(|last| last + 1 < index.blocks.len());
        // A condition on `@time` needs the time of lines that are not yet selected.
        let has_pattern = (query.matcher.is_some() || query.reads_records()) && !query.may_name_time();
        self.time_index = has_pattern.then(|| TimeIndex::new(&blocks, &index)).flatten();
        if self.time_index.is_some() {
            self.observer.forgo_coverage();
        }
        (index.feed(source, wanted.into_iter(), true), starts_late)
    }
}

#[cfg(feature = "search")]
impl Structure {
    fn of(query: &Query, preview: Option<&mut Preview>) -> Result<Self, Error> {
        use harc_text::record::framing::{Framer, Sequel};
        let Some(fields) = &query.fields else { return Ok(Self::default()) };
        let sample =
            preview.filter(|_| fields.needs_sample()).map(super::fields::Sample::of).unwrap_or_default();
        let framing = fields.framing(&sample, query.window.as_ref().and_then(|window| window.field()))?;
        let mut framer = Framer::new(&framing, sample.lines(), framing.start(), Sequel::More);
        while !framing.is_local() && framer.state.grammar().is_none() && framer.next().is_some() {}
        let line_fields = fields.line_fields(query, &sample, &framing)?;
        Ok(Self {
            likely_state: framer.state,
            is_irregular: !framing.is_by_line(&sample.text),
            framing,
            needs_times: line_fields.needs_times(),
            needs_line_numbers: line_fields.has(LineField::Line),
            needs_sample: line_fields.rests_on_sample,
            line_fields,
        })
    }
}

#[cfg(not(feature = "search"))]
impl Structure {
    fn of(_: &Query, _: Option<&mut Preview>) -> Result<Self, Error> {
        Ok(Self::default())
    }
}

impl Structure {
    /// That of any source that can be split.
    pub fn of_split(query: &Query) -> Result<Self, Error> {
        Self::of(query, None)
    }
}

impl Query {
    pub(super) fn reads_records(&self) -> bool {
        #[cfg(feature = "search")]
        if self.fields.is_some() {
            return true;
        }
        false
    }

    fn may_name_time(&self) -> bool {
        #[cfg(feature = "search")]
        if let Some(fields) = &self.fields {
            return fields.may_name(LineField::Time);
        }
        false
    }

    /// An abridged block has no times, and its lines have no order.
    fn may_abridge(&self) -> bool {
        let is_unlimited = self.limit.is_none_or(|limit| limit == u64::MAX) && self.last.is_none();
        self.needs_no_text && is_unlimited && self.window.is_none() && self.part.is_none()
    }

    pub(super) fn plan(&self, engine: &Engine, mut source: Source) -> Result<Plan, Error> {
        if !self.reads_records() {
            return self.plan_with(engine, source, Some(Structure::default()));
        }
        let mut query = self.clone();
        if query.may_name_time() {
            query = query.stamped_as(&Default::default())?;
        }
        #[cfg(feature = "search")]
        if query.lacks_patterns() && source.can_seek() && source.follow.is_none() {
            let patterns;
            (patterns, source) =
                query.learn_own_patterns(source, &crate::pipeline::Workers(engine.clone()))?;
            query = query.with_patterns(patterns);
        }
        let is_awaited = source.follow.is_some() && source.is_empty();
        query.part.take_if(|part| is_awaited && matches!(part, Part::Tail(_)));
        // A position or a window may leave out the start, which shows what the records are. Otherwise it is looked at in passing.
        // That would decode a block which columns could answer.
        let keeps_start_packed = query.may_abridge()
            && source.can_seek()
            && source.follow.is_none()
            && source.format().is_ok_and(|format| format == Format::Harc);
        let mut structure = None;
        if source.can_seek()
            && !is_awaited
            && (query.part.is_some()
                || query.window.is_some()
                || query.suffix.is_some()
                || keeps_start_packed)
        {
            structure = Some(query.look_ahead(engine, &mut source)?);
        } else if query.part.is_some() {
            let mut feed = Content::open(engine, source, None, query.depth())?.into_feed();
            structure = Some(Structure::of(&query, Some(&mut Preview::held(engine, &mut feed, is_awaited)))?);
            (source, query.encoding) = (feed.into_source(engine), Some(Encoding::NONE));
        }
        let rows = match query
            .part
            .take_if(|_| structure.as_ref().is_some_and(|structure| !structure.can_enter()))
        {
            Some(Part::Tail(_)) if !source.can_seek() => {
                return Err(Error::invalid(
                    "the last rows of a table, or lines of JSON that spans them, or lines with their @line, can only be selected from a file, not from a stream",
                ));
            }
            Some(Part::Tail(lines)) => Some(Part::Lines(
                part::lines_so_far(engine, &mut source, query.depth())?.saturating_sub(lines)..u64::MAX,
            )),
            rows => rows,
        };
        Ok(match query.plan_with(engine, source, structure)? {
            Plan::Scan(plan) => Plan::Scan(ScanPlan { rows, ..*plan }.into()),
            copy => copy,
        })
    }

    /// The plan of a query that reads lines.
    pub(super) fn plan_scan(&self, engine: &Engine, source: Source) -> Result<ScanPlan, Error> {
        let Plan::Scan(plan) = self.plan(engine, source)? else { unreachable!("the query reads lines") };
        Ok(*plan)
    }

    /// Leaves `source` at its start.
    pub(super) fn look_ahead(&self, engine: &Engine, source: &mut Source) -> Result<Structure, Error> {
        let depth = Depth::Innermost(self.encoding);
        let direct = Direct::of(engine, source, depth, true)?;
        let structure =
            Structure::of(self, Some(&mut Preview::again(engine, source, direct.as_ref(), depth)));
        source.rewind()?;
        structure
    }

    /// Without a `structure`, that is learnt from the start of the feed.
    fn plan_with(
        &self,
        engine: &Engine,
        mut source: Source,
        structure: Option<Structure>,
    ) -> Result<Plan, Error> {
        let is_followed = source.follow.is_some();
        // A followed file may be empty yet, and telling its format would wait for lines that are then not its last.
        let is_empty = is_followed && source.is_empty();
        let may_skip = self.part.is_some() || self.reads_lines();
        let direct = if is_empty { None } else { Direct::of(engine, &mut source, self.depth(), may_skip)? };
        if let (Some(Part::Tail(lines)), None, true) = (&self.part, &direct, is_followed) {
            let total = part::lines_so_far(engine, &mut source, self.depth())?;
            return self.clone().lines(total.saturating_sub(*lines)..).plan_with(engine, source, structure);
        }
        if !self.reads_lines() {
            return Ok(match (&self.part, Content::open(engine, source, direct, self.depth())?) {
                (Some(part), content) => Plan::Copy(part.clone(), content.into()),
                (None, content) => {
                    Plan::Copy(Part::Bytes(0..u64::MAX), Content::Stream(content.into_feed()).into())
                }
            });
        }
        let warner = Warner::new(self.listener.clone());
        let window_for = |structure: &Structure| {
            let window = self.window.as_ref().filter(|_| !self.has_idle_window || structure.needs_times)?;
            Some(window.for_records(structure.is_irregular.then(|| structure.framing.clone())))
        };

        // A source that can be read twice is surveyed first, however far that takes.
        let rereads = source.can_seek() && self.part.is_none() && !is_empty;
        let mut basis = None;
        if let Some(window) = structure.as_ref().and_then(window_for).filter(|_| rereads) {
            basis = self.survey(
                &window,
                &mut Preview::again(engine, &mut source, direct.as_ref(), self.depth()),
                &warner,
            )?;
            source.rewind()?;
        }
        let mut content = Content::open(engine, source, direct, self.depth())?;
        if self.listener.is_some() && content.is_tar(engine)? {
            warner.warn(Warning::Tar);
        }
        let ((mut feed, starts_late), structure) = match (content, &self.window, structure) {
            (Content::Indexed(source, index), Some(window), Some(structure))
                if rereads
                    && !is_followed
                    && structure.can_enter()
                    && (basis.is_some() || !self.has_idle_window) =>
            {
                let filter = window.filter(basis.map_or_else(|| window.blind_basis(), Ok)?, source.modified);
                let mut timing = Timing::new(filter, &warner);
                let (feed, starts_late) = timing.choose_blocks(self, engine, source, index);
                let plan = self.scan_plan(feed, structure, Some(timing), warner, false);
                return Ok(Plan::Scan(ScanPlan { starts_late, ..plan }.into()));
            }
            (content, _, Some(structure))
                if let Some(suffix) = self.suffix.filter(|_| structure.can_split()) =>
            {
                (suffix.feed(content)?, Some(structure))
            }
            (content, _, structure) => ((self.feed(engine, content)?, false), structure),
        };
        let structure = match structure {
            Some(structure) => structure,
            None => Structure::of(self, Some(&mut Preview::held(engine, &mut feed, is_followed)))?,
        };
        let mut timing = None;
        if let Some(window) = window_for(&structure) {
            if basis.is_none() && (!rereads || is_followed) {
                basis = self.survey(&window, &mut Preview::held(engine, &mut feed, is_followed), &warner)?;
            }
            if basis.is_some() || !self.has_idle_window {
                let filter = window.filter(basis.map_or_else(|| window.blind_basis(), Ok)?, feed.modified);
                timing = Some(Timing::new(filter, &warner));
            }
        }
        Ok(Plan::Scan(
            ScanPlan { starts_late, ..self.scan_plan(feed, structure, timing, warner, is_followed) }.into(),
        ))
    }

    /// Where times are given only if they can be had, dates that fit two orders are no error.
    fn survey(
        &self,
        window: &Window,
        preview: &mut Preview,
        warner: &Warner,
    ) -> Result<Option<TimeBasis>, Error> {
        match window.survey(preview, warner) {
            Err(Error::AmbiguousDate { stamp, .. }) if self.has_idle_window => {
                warner.warn(Warning::TimesLeftOut { stamp });
                Ok(None)
            }
            surveyed => surveyed,
        }
    }

    /// The text that a window or a pattern sees: all of it, or the part at a position.
    fn feed(&self, engine: &Engine, content: Content) -> Result<Feed, Error> {
        let Some(part) = &self.part else { return Ok(content.into_feed()) };
        let modified = content.modified();
        Ok(Feed::plain(part::as_source(part.select(engine, content)?, modified)))
    }

    pub(super) fn scan_plan(
        &self,
        feed: Feed,
        structure: Structure,
        timing: Option<Timing>,
        warner: Warner,
        is_followed: bool,
    ) -> ScanPlan {
        let (has_other_stamps, ends_early) =
            timing.as_ref().map_or((false, false), |timing| (timing.has_other_stamps, timing.ends_early));
        let (filter, observer, time_index) = match timing {
            Some(Timing { mut filter, observer, time_index, .. }) => {
                filter.precision = if structure.needs_times { Precision::Exact } else { self.precision };
                (Some(Arc::new(filter)), Some(observer), time_index)
            }
            None => (None, None, None),
        };
        let lines = LineSelector {
            matcher: self.matcher.clone(),
            is_inverted: self.inverted,
            filter: filter.clone(),
        };
        ScanPlan {
            feed,
            likely_state: structure.likely_state.clone(),
            selector: self.entry_selector(lines, structure),
            reads_records: self.reads_records(),
            filter,
            observer,
            time_index,
            has_other_stamps,
            ends_early,
            starts_late: false,
            origin: match &self.part {
                None => Some(0),
                Some(Part::Lines(lines)) => Some(lines.start),
                Some(_) => None,
            },
            rows: None,
            limit: self.limit.filter(|&limit| limit < u64::MAX),
            around: self.around,
            is_numbered: self.numbered,
            may_abridge: self.may_abridge(),
            drops_mark: self.matcher.is_some() || self.reads_records(),
            is_followed,
            warner,
        }
    }

    /// A table's rows are its entries.
    fn entry_selector(&self, lines: LineSelector, structure: Structure) -> Box<dyn Selector> {
        let Some(filter) = lines.filter.clone().filter(|_| self.is_by_entry && structure.framing.is_local())
        else {
            return self.selector(lines, structure, false);
        };
        let LineSelector { matcher, is_inverted, .. } = lines;
        let all = LineSelector { matcher: None, is_inverted: false, filter: Some(Arc::clone(&filter)) };
        Box::new(EntrySelector { inner: self.selector(all, structure, true), matcher, is_inverted, filter })
    }

    #[cfg_attr(not(feature = "search"), allow(unused_variables))]
    fn selector(&self, lines: LineSelector, structure: Structure, is_by_entry: bool) -> Box<dyn Selector> {
        #[cfg(feature = "search")]
        if let Some(fields) = &self.fields {
            return Box::new(
                super::fields::RecordSelector::new(
                    lines,
                    fields,
                    structure.framing,
                    structure.is_irregular,
                    structure.line_fields,
                )
                .by_entry(is_by_entry),
            );
        }
        Box::new(lines)
    }
}
