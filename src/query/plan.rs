//! Decides what of a source a query must read, and how its lines are judged.

use std::io::Seek;

use super::Query;
use super::part::{self, Part};
use super::warning::{Warner, Warning};
use super::window::{Blocks, Observer, TimeFilter};
use crate::archive::index::Index;
use crate::frame::Error;
use crate::pipeline::Engine;
use crate::source::Source;
use crate::source::feed::Feed;
use crate::source::open::{Content, Direct};
use crate::source::preview::Preview;

pub(super) enum Plan {
    /// The text at some position, as it is.
    Copy(Part, Box<Content>),
    Sift(Box<Sifting>),
}

/// Lines to judge one by one.
pub(super) struct Sifting {
    pub feed: Feed,
    pub window: Option<(TimeFilter, Observer)>,
    /// Whether there are stamps in blocks that the feed leaves out.
    pub stamped: bool,
    /// Whether some of those come after its last block, whose last line is then unfinished and outside the window.
    pub ends_early: bool,
    pub warner: Warner,
}

impl Sifting {
    pub fn new(feed: Feed, filter: Option<TimeFilter>, warner: Warner) -> Self {
        let observer = filter.as_ref().map(|filter| Observer::new(filter, warner.clone()));
        Self { feed, window: filter.zip(observer), stamped: false, ends_early: false, warner }
    }
}

impl Query {
    pub(super) fn plan(&self, engine: &Engine, mut source: Source) -> Result<Plan, Error> {
        let is_followed = source.follow.is_some();
        // A followed file may be empty yet, and telling its format would wait for lines that are then not its last.
        let is_empty = is_followed && source.is_empty();
        let may_skip = self.part.is_some() || self.sifts();
        let direct = if is_empty { None } else { Direct::of(engine, &mut source, self.depth(), may_skip)? };
        if let (Some(Part::Tail(lines)), None, true) = (&self.part, &direct, is_followed) {
            let total = part::lines_so_far(engine, &mut source, self.depth())?;
            return self.clone().lines(total.saturating_sub(*lines)..).plan(engine, source);
        }
        if !self.sifts() {
            return Ok(match (&self.part, Content::open(engine, source, direct, self.depth())?) {
                (Some(part), content) => Plan::Copy(part.clone(), content.into()),
                (None, content) => {
                    Plan::Copy(Part::Bytes(0..u64::MAX), Content::Stream(content.into_feed()).into())
                }
            });
        }
        let warner = Warner::new(self.listener.clone());
        let Some(window) = &self.window else {
            let feed = self.feed(engine, self.content(engine, source, direct, &warner)?)?;
            return Ok(Plan::Sift(Sifting::new(feed, None, warner).into()));
        };

        // A source that can be read twice is surveyed first, however far that takes; any other as far as it can be held.
        let rereads = source.can_seek() && self.part.is_none() && !is_empty;
        let mut basis = None;
        if rereads {
            basis = window
                .survey(&mut Preview::again(engine, &mut source, direct.as_ref(), self.depth()), &warner)?;
            source.rewind()?;
        }
        let mut feed = match self.content(engine, source, direct, &warner)? {
            Content::Indexed(source, index) if rereads && !is_followed && !self.reads_all => {
                let filter = window.filter(basis.map_or_else(|| window.blind_basis(), Ok)?, source.modified);
                return Ok(Plan::Sift(skipping(engine, source, index, filter, warner).into()));
            }
            content => self.feed(engine, content)?,
        };
        if basis.is_none() && (!rereads || is_followed) {
            basis = window.survey(&mut Preview::held(engine, &mut feed, is_followed), &warner)?;
        }
        let filter = window.filter(basis.map_or_else(|| window.blind_basis(), Ok)?, feed.modified);
        Ok(Plan::Sift(Sifting::new(feed, Some(filter), warner).into()))
    }

    fn content(
        &self,
        engine: &Engine,
        source: Source,
        direct: Option<Direct>,
        warner: &Warner,
    ) -> Result<Content, Error> {
        let mut content = Content::open(engine, source, direct, self.depth())?;
        if self.listener.is_some() && content.is_tar(engine)? {
            warner.warn(Warning::Tar);
        }
        Ok(content)
    }

    /// The text that a window or a pattern sees: all of it, or the part at a position.
    fn feed(&self, engine: &Engine, content: Content) -> Result<Feed, Error> {
        let Some(part) = &self.part else { return Ok(content.into_feed()) };
        let modified = content.modified();
        let mut source = Source::from_reader(part::Joined::new(part.select(engine, content)?));
        source.modified = modified;
        Ok(Feed::plain(source))
    }
}

/// Reads only the blocks of an archive that can hold lines of the window.
fn skipping(
    engine: &Engine,
    mut source: Source,
    index: Index,
    filter: TimeFilter,
    warner: Warner,
) -> Sifting {
    let (blocks, mut observer) = (Blocks::new(&filter, &index), Observer::new(&filter, warner.clone()));
    let wanted = blocks.to_read();
    let stamped = wanted.len() < index.blocks.len();
    if stamped {
        blocks.account(engine, &mut source, &mut observer, wanted.is_empty());
    }
    let ends_early = wanted.last().is_some_and(|last| last + 1 < index.blocks.len());
    let feed = index.feed(source, wanted.into_iter(), true);
    Sifting { feed, window: Some((filter, observer)), stamped, ends_early, warner }
}
