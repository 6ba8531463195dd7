//! When a source starts, from a short look, so that a timeline need not keep it open until then.

use super::Window;
use super::blocks::Blocks;
use super::calendar::{Nanos, nanos};
use crate::frame::Error;
use crate::pipeline::Engine;
use crate::query::warning::Warner;
use crate::source::Source;
use crate::source::open::{Content, Depth, Direct};
use crate::source::preview::Preview;
use harc_text::time::{Clock, SAMPLE};

impl Window {
    /// A time that is not after that of the first line which a query selects in `source`; `None` if none is known. Unless
    /// the query `takes_first_line`, it may select only a late line with an early time, which only an index can rule out.
    pub(in crate::query) fn start_of(
        &self,
        engine: &Engine,
        mut source: Source,
        depth: Depth,
        takes_first_line: bool,
    ) -> Result<Option<Nanos>, Error> {
        match Direct::of(engine, &mut source, depth, true)? {
            None | Some(Direct::Plain) if !takes_first_line => Ok(None),
            // Only a year that is named needs the end. Without one, the start is unpacked once and held.
            None if self.year.is_none() => {
                let mut feed = Content::open(engine, source, None, depth)?.into_feed();
                self.earliest(&mut Preview::held(engine, &mut feed, false), true)
            }
            direct => self
                .earliest(&mut Preview::again(engine, &mut source, direct.as_ref(), depth), takes_first_line),
        }
    }

    fn earliest(&self, preview: &mut Preview, takes_first_line: bool) -> Result<Option<Nanos>, Error> {
        let mut survey = self.surveying(preview, &Warner::default());
        let Some(layout) = survey.layout(Self::START)? else { return Ok(None) };
        let latest = self.latest(&mut survey, layout)?;
        let mut filter = self.filter(self.basis(layout, latest, None)?, survey.preview.modified());
        let recorded = survey.preview.index().and_then(|index| {
            let blocks = Blocks::new(&filter, index);
            let stamped =
                (0..blocks.spans.len()).filter(|&number| blocks.spans[number].clock != Clock::Unstamped);
            let first = |number| blocks.bounds_of(number)?.into_iter().map(|[first, _]| nanos(first)).min();
            // `None` is less than any time.
            stamped.take(if takes_first_line { 1 } else { usize::MAX }).map(first).min()?
        });
        if recorded.is_some() || !takes_first_line {
            return Ok(recorded);
        }
        Ok(survey.extremes(layout, 0..SAMPLE as u64, &mut filter.calendar).map(|[earliest, _]| earliest))
    }
}
