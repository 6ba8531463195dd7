//! What a first reading has learnt for `@pattern`: the pattern of each form.

use harc_text::pattern::Sorted;

use crate::frame::Error;
use crate::query::window::Nanos;

#[derive(Debug)]
pub(crate) struct PatternIndex(Sorted<Nanos>);

impl PatternIndex {
    pub(in crate::query) fn new(sorted: Sorted<Nanos>) -> Self {
        Self(sorted)
    }

    /// Fails unless there is an `index`, and it knows every form.
    pub(super) fn check(index: Option<&Self>) -> Result<(), Error> {
        match index {
            None => Err(Error::invalid(
                "@pattern reads a file twice, so it cannot be had from a pipe or a followed file",
            )),
            Some(Self(Sorted { by_form: None, .. })) => Err(Error::invalid(
                "there are more than 100,000 forms of message, or 8 MiB of them, which is too many for @pattern",
            )),
            Some(_) => Ok(()),
        }
    }

    /// `None` for a form that has come since the first reading.
    pub(super) fn pattern_of(&self, form: &[u8]) -> Option<&[u8]> {
        Some(&self.0.patterns[*self.0.by_form.as_ref()?.get(form)?].0)
    }
}
