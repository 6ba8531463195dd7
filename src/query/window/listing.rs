//! What a list shows of an archive's times.

use std::ops::RangeInclusive;
use std::time::SystemTime;

use super::Window;
use super::blocks::Blocks;
use super::calendar::{nanos, system_time};
use super::filter::TimeBasis;
use super::finder::Finder;
use crate::archive::index::Index;
use crate::pipeline::Engine;
use crate::query::warning::Warner;
use crate::source::Source;
use crate::source::open::Depth;
use crate::source::preview::Preview;
use harc_text::time::Clock;

/// How many bytes of blocks that have no span are decoded for a list, which should not take long.
const BUDGET: u64 = 128 << 20;

/// A log's first stamp, to show how its stamps are understood.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StampExample {
    /// Where it was found, in words for people: `under the key 'ts'`.
    pub place: String,
    /// Its text.
    pub written: String,
    /// The time that it was read as.
    pub read: SystemTime,
}

/// The earliest and latest second of an archive, and if it is `detailed` its first stamp.
pub(crate) fn listed_times(
    engine: &Engine,
    index: &Index,
    source: &mut Source,
    detailed: bool,
) -> Option<(RangeInclusive<SystemTime>, Option<StampExample>)> {
    let (window, modified, can_seek) = (Window::new(None, None).ok()?, source.modified, source.can_seek());
    let recorded = index
        .blocks
        .iter()
        .find(|block| block.note.span.clock != Clock::Unknown)
        .map(|block| block.note.layout);
    let filter = |layout| window.filter(TimeBasis { layout, ..TimeBasis::default() }, modified);
    let (mut layout, mut example, mut extremes) = (recorded, None, None);
    if can_seek {
        let mut preview = Preview::of_archive(engine, index, source, Depth::Text(None));
        let is_converted = preview.index().is_none();
        let mut survey = window.surveying(&mut preview, &Warner::default());
        let found = survey.layout(Window::START).ok()?.or(recorded.map(|_| Default::default()))?;
        let mut calendar = filter(found).calendar;
        example = detailed.then(|| survey.first(found, u64::MAX)).flatten().and_then(|first| {
            let place = Finder::new(&window.hints, found).locator.describe(&first.line, &first.stamp);
            let read = system_time(first.instant(&mut calendar))?;
            Some(StampExample { place, written: first.text(), read })
        });
        layout = Some(found).filter(|_| !is_converted);
        if is_converted {
            extremes = survey.extremes(found, 0..u64::MAX, &mut calendar);
        }
    }
    if let Some(layout) = layout {
        extremes = Blocks::new(&filter(layout), index).extremes(
            engine,
            source,
            if detailed { u64::MAX } else { BUDGET },
        );
    }
    let [first, last] = extremes?.map(|instant| system_time(instant - instant.rem_euclid(nanos(1))));
    Some((first?..=last?, example))
}
