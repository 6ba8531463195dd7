//! Selectors say which lines or records of some text a query wants. One is shared by the workers and the calling thread.
//!
//! A selector knows nothing of blocks. It is given whole lines, and a [`Start`] with what it must know of the text before them.
//! A worker cannot know that, so it begins at a place where it can guess, and the scan checks the guess.

mod entries;
mod lines;

use std::ops::Range;

pub(super) use entries::EntrySelector;
use harc_codec::base::needles::Needles;
use harc_codec::view::View;
use harc_text::record::framing::{Framing, Sequel, State};
pub(super) use lines::LineSelector;

use super::batch::Selected;
use super::columns::Abridged;
use super::problems::Problem;
use super::warning::Warner;
use super::window::{Clocked, Nanos, Times};
use crate::frame::{Error, StoredYear};

/// What is known where some text starts.
#[derive(Clone)]
pub(crate) struct Start {
    pub state: State,
    /// The time of the line before, if it is known. Otherwise lines before the first stamp count as in the window.
    pub time: Option<Nanos>,
    /// What the archive stores for the year of the text's stamps.
    pub year: Option<StoredYear>,
    pub clocked: Clocked,
    /// The number of its first line, counted from 0, if the selector [needs](Selector::needs_line_numbers) that.
    #[cfg_attr(not(feature = "search"), allow(dead_code))]
    pub line: u64,
    /// A selector may stop once it is past this many bytes, to keep a batch small.
    #[cfg_attr(not(feature = "search"), allow(dead_code))]
    pub enough: usize,
}

impl Start {
    /// For lines that need nothing from before them.
    pub fn of_lines() -> Self {
        Self {
            state: State::default(),
            time: None,
            year: None,
            clocked: Clocked::Every,
            line: 0,
            enough: usize::MAX,
        }
    }
}

/// What a selector has made of some text.
#[derive(Default)]
pub(crate) struct Outcome {
    pub selected: Selected,
    /// How much of the text it has read. The rest starts with a record whose end has not come, unless `is_unfinished`.
    pub len: usize,
    /// Whether it stopped at [`Start::enough`].
    pub is_unfinished: bool,
    /// What is open after those bytes.
    pub state: State,
    pub times: Option<Times>,
    pub problems: Vec<(Range<usize>, Problem)>,
    /// Ends the query after those bytes.
    pub error: Option<Error>,
}

pub(crate) trait Selector: Send + Sync {
    fn select(&self, text: &[u8], start: Start, sequel: Sequel) -> Outcome;

    fn framing(&self) -> &Framing;

    /// Strings of which each selected line or record has one.
    fn needles(&self) -> Option<&Needles>;

    /// Whether it must know the number of each line. No worker does, so the calling thread then selects alone.
    fn needs_line_numbers(&self) -> bool {
        false
    }

    /// Whether a unit is known to have ended only when the next stamp comes.
    fn waits_for_stamp(&self) -> bool {
        false
    }

    /// A shorter text from which it selects what it would from `block`, if the block's columns give one.
    fn abridge(&self, _block: View) -> Option<Abridged> {
        None
    }

    /// Whether any line at all was a record. It is true of a selector that needs none.
    fn has_records(&self) -> bool {
        true
    }

    /// Says what was never met, once the source has been read to its end.
    fn finish(&self, _warner: &Warner) {}
}
