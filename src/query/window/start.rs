//! When a source starts, from a short look, so that a timeline need not keep it open until then.

use super::Window;
use super::blocks::Blocks;
use super::calendar::{Nanos, nanos};
use super::survey::Survey;
use crate::frame::Error;
use crate::pipeline::Engine;
use crate::query::warning::Warner;
use crate::source::Source;
use crate::source::open::{Content, Depth, Direct};
use crate::source::preview::Preview;
use harc_text::time::{Clock, SAMPLE};

impl Window {
    /// A time that is not after the first stamp of `source`, nor after those near it, which may be a little out of order.
    /// `None` if its start shows none.
    pub(in crate::query) fn start_of(
        &self,
        engine: &Engine,
        mut source: Source,
        depth: Depth,
    ) -> Result<Option<Nanos>, Error> {
        match Direct::of(engine, &mut source, depth, true)? {
            // Only a year that is named needs the end. Without one, the start is unpacked once and held.
            None if self.year.is_none() => {
                let mut feed = Content::open(engine, source, None, depth)?.into_feed();
                self.earliest(&mut Preview::held(engine, &mut feed, false))
            }
            direct => self.earliest(&mut Preview::again(engine, &mut source, direct.as_ref(), depth)),
        }
    }

    fn earliest(&self, preview: &mut Preview) -> Result<Option<Nanos>, Error> {
        let mut survey = Survey { preview, hints: &self.hints, warner: &Warner::default() };
        let Some(layout) = survey.layout(Self::START)? else { return Ok(None) };
        let latest = self.latest(&mut survey, layout)?;
        let mut filter = self.filter(self.basis(layout, latest, None)?, survey.preview.modified());
        let recorded = survey.preview.index().and_then(|index| {
            let span =
                Blocks::new(&filter, index).spans.into_iter().find(|span| span.clock != Clock::Unstamped)?;
            filter.calendar.bounds(span)?.into_iter().map(|[first, _]| nanos(first)).min()
        });
        if recorded.is_some() {
            return Ok(recorded);
        }
        let mut earliest = None::<Nanos>;
        survey.each_stamp(layout, 0..SAMPLE as u64, |seen| {
            let instant = seen.map(|(stamp, line)| filter.calendar.instant(&stamp, line));
            earliest = earliest.into_iter().chain(instant).min();
            true
        });
        Ok(earliest)
    }
}
