//! The times at which a source starts and ends.

use std::ops::RangeInclusive;
use std::time::SystemTime;

use jiff::Timestamp;

use super::Window;
use super::calendar::{Nanos, nanos};
use super::finder::Finder;
use super::judge::Judge;
use crate::archive::index::Index;
use crate::frame::Error;
use crate::pipeline::Engine;
use crate::source::Source;
use crate::source::open::{Content, Depth};
use crate::time::{Clock, Layout};

/// How much of a source is searched for its first stamp.
const START: usize = 1 << 20;

fn system_time(instant: Nanos) -> Option<SystemTime> {
    Timestamp::from_nanosecond(instant).ok()?.try_into().ok()
}

fn instants<'a>(judge: &'a Judge, lines: impl Iterator<Item = &'a [u8]>) -> impl Iterator<Item = Nanos> {
    let (mut finder, mut calendar) = (Finder::new(&judge.stamps, judge.layout), judge.calendar.clone());
    lines.filter_map(move |line| Some(calendar.instant(&finder.stamp(line)?)))
}

pub(super) fn first_time(
    window: &Window,
    engine: &Engine,
    source: Source,
) -> Result<Option<SystemTime>, Error> {
    let mut feed = Content::open(engine, source, None, Depth::Innermost(None))?.into_feed();
    let judge = Judge::for_feed(window, engine, &mut feed)?;
    let start = feed.start(engine, START, |_| true);
    Ok(instants(&judge, start.split(|&byte| byte == b'\n')).next().and_then(system_time))
}

/// The earliest and latest second of an archive's recorded spans, and of its first and last block if those have
/// none and `source` can seek.
pub(crate) fn time_range(
    engine: &Engine,
    index: &Index,
    source: &mut Source,
) -> Option<RangeInclusive<SystemTime>> {
    let window = Window::new(None, None).ok()?;
    let judge = Judge::for_index(&window, engine, index, source).or_else(|_| {
        Judge::new(
            &window,
            index.blocks.first().map_or(Layout::Plain, |first| first.note.layout),
            source.modified,
        )
    });
    let (judge, mut seconds) = (judge.ok()?, Vec::new());
    for (number, span) in judge.spans(index).into_iter().enumerate() {
        let ends = judge.calendar.ends(span);
        seconds.extend(ends.into_iter().flatten().map(nanos));
        let is_end = number == 0 || number + 1 == index.blocks.len();
        if ends.is_none()
            && is_end
            && span.clock != Clock::Unstamped
            && let Ok(block) = index.decode(engine, source, number)
        {
            let lines = block.split(|&byte| byte == b'\n').skip(index.pick(number).mid_line.into());
            seconds.extend(instants(&judge, lines).map(|instant| instant - instant.rem_euclid(nanos(1))));
        }
    }
    Some(system_time(*seconds.iter().min()?)?..=system_time(*seconds.iter().max()?)?)
}
