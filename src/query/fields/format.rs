//! What kind of records a source has: as the caller says, or as its start shows.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::condition::regex;
use crate::frame::Error;
use crate::source::preview::{Glimpse, Preview, Reached};
use harc_text::record::{Dialect, Grammar};

/// How much of a source's start may show that it is a table.
const SAMPLE: u64 = 64 << 10;

#[derive(Clone, Debug, Default)]
enum Named {
    #[default]
    Nothing,
    Lines(Arc<Grammar>),
    Csv,
    Tsv,
    Directed,
}

/// How text is divided into records and fields, for [`Query::records`](crate::Query::records).
///
/// The default goes by the content. A source that starts with a header is a table. In any other, each line is read as
/// JSON, as a line of an access log or as `key=value` pairs, whichever it is.
#[derive(Clone, Debug, Default)]
pub struct RecordFormat(Named);

pub(super) enum Structure {
    Lines(Arc<Grammar>),
    Table(Dialect),
}

impl RecordFormat {
    /// The names that [`RecordFormat::named`] knows.
    pub const NAMES: &[&str] = &["auto", "json", "logfmt", "access", "csv", "tsv", "w3c", "zeek"];

    /// One of [`RecordFormat::NAMES`]. Lines of any other kind are then no records.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] for any other name.
    pub fn named(name: &str) -> Result<Self, Error> {
        Ok(Self(match name {
            "auto" => Named::Nothing,
            "json" => Named::Lines(Grammar::Json.into()),
            "logfmt" => Named::Lines(Grammar::Pairs.into()),
            "access" => Named::Lines(Grammar::Access.into()),
            "csv" => Named::Csv,
            "tsv" => Named::Tsv,
            "w3c" | "zeek" => Named::Directed,
            _ => {
                let known = Self::NAMES.join(", ");
                return Err(Error::invalid(format_args!(
                    "{name:?} is no format of records; there are {known}"
                )));
            }
        }))
    }

    /// Each line that a regular expression matches is a record, and its named groups are the fields.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if it is not in the syntax of the regex crate, or has no named group.
    pub fn extracting(pattern: &str) -> Result<Self, Error> {
        let refused =
            |reason: &str| Error::invalid(format_args!("the pattern {pattern:?} cannot be used: {reason}"));
        let regex = regex(pattern).map_err(|reason| refused(&reason))?;
        if regex.group_info().all_names().all(|(_, _, name)| name.is_none()) {
            return Err(refused("it has no named group, such as (?<status>\\d+), to make a field of"));
        }
        Ok(Self(Named::Lines(Grammar::Extracted(vec![regex]).into())))
    }

    /// How lines are read, if the source is no table.
    pub(super) fn grammar(&self) -> Arc<Grammar> {
        if let Named::Lines(grammar) = &self.0 { Arc::clone(grammar) } else { Grammar::Any.into() }
    }

    pub(super) fn structure(&self, preview: &mut Preview) -> Structure {
        let dialect = match self.0 {
            Named::Lines(_) => None,
            Named::Directed => Some(Dialect::Directed),
            Named::Nothing => Dialect::of(&start(preview)),
            Named::Csv => Some(Dialect::of_csv(&start(preview))),
            Named::Tsv => Some(Dialect::of_tsv(&start(preview))),
        };
        dialect.map_or_else(|| Structure::Lines(self.grammar()), Structure::Table)
    }
}

/// The first whole lines. More are waited for only while these leave it open whether a table starts.
fn start(preview: &mut Preview) -> Vec<u8> {
    let whole = |text: &[u8]| memchr::memrchr(b'\n', text).map_or(0, |at| at + 1);
    let mut start = Vec::new();
    let reached = preview.scan(0..SAMPLE, &mut |glimpse| {
        match glimpse {
            Glimpse::Text(text) => start.extend_from_slice(text),
            Glimpse::Lull if Dialect::is_unsettled(&start[..whole(&start)]) => {}
            Glimpse::Lull => return ControlFlow::Break(()),
        }
        ControlFlow::Continue(())
    });
    if reached != Reached::End {
        start.truncate(whole(&start));
    }
    start
}
