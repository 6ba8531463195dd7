//! What kind of records a source has: as the caller says, or as its start shows.

use std::ops::ControlFlow;
use std::sync::Arc;

use harc_text::record::framing::{Framing, JsonFraming};
use harc_text::record::{Dialect, Grammar, journal, keys};

use super::condition::regex;
use crate::frame::Error;
use crate::query::piece::BYTE_ORDER_MARK;
use crate::source::preview::{Glimpse, Preview, Reached};

/// How much of a source's start may show what its records are.
const SAMPLE: u64 = 64 << 10;

#[derive(Clone, Debug, Default)]
enum Named {
    #[default]
    Nothing,
    Lines(Arc<Grammar>),
    /// JSON, whose records are at this path.
    Within(String),
    Csv,
    Tsv,
    Directed,
}

/// How text is divided into records and fields, for [`Query::records`](crate::Query::records).
///
/// The default goes by the content. A source that starts with a header is a table. In any other, each line is read as
/// JSON, as a line of an access log or as `key=value` pairs, whichever it is. JSON may also span lines or share one, and
/// the objects of an array are records if it stands alone, or is the only value of an object.
#[derive(Clone, Debug, Default)]
pub struct RecordFormat(Named, Option<Extraction>);

/// A regular expression whose named groups become fields.
#[derive(Clone, Debug)]
pub(super) struct Extraction {
    pub grammar: Arc<Grammar>,
    groups: Vec<String>,
    /// The field that it is applied to, in place of the whole record.
    pub from: Option<String>,
}

impl RecordFormat {
    /// The names that [`RecordFormat::named`] knows.
    pub const NAMES: &[&str] = &["auto", "json", "logfmt", "access", "csv", "tsv", "w3c", "zeek"];

    /// One of [`RecordFormat::NAMES`]. Lines of any other kind are then no records.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] for any other name.
    pub fn named(name: &str) -> Result<Self, Error> {
        let named = match name {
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
        };
        Ok(Self(named, None))
    }

    /// Each line that a regular expression matches is a record, with its named groups as fields. They stand beside any that
    /// the line has of its own, and win over those. [`Fields::every`](crate::Fields::every) gives only the groups.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if it is not in the syntax of the regex crate, or has no named group.
    pub fn extracting(pattern: &str) -> Result<Self, Error> {
        Self::extracting_any([pattern])
    }

    /// The same for several regular expressions. The first of them that matches a line gives its fields.
    ///
    /// # Errors
    /// As [`RecordFormat::extracting`], for each of them.
    pub fn extracting_any(patterns: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self, Error> {
        Self::default().with_groups(patterns, None)
    }

    /// As [`RecordFormat::extracting_any`], for records of this format. With `from`, the expressions are applied to the value
    /// of that field in place of the whole record.
    ///
    /// # Errors
    /// As [`RecordFormat::extracting_any`].
    pub fn with_groups(
        self,
        patterns: impl IntoIterator<Item = impl AsRef<str>>,
        from: Option<&str>,
    ) -> Result<Self, Error> {
        let mut groups = Vec::new();
        let mut compiled = |pattern: &str| {
            let refused = |reason: &str| {
                Error::invalid(format_args!("the pattern {pattern:?} cannot be used: {reason}"))
            };
            let (regex, known) = (regex(pattern).map_err(|reason| refused(&reason))?, groups.len());
            groups.extend(regex.group_info().all_names().filter_map(|(_, _, name)| name.map(String::from)));
            if groups.len() == known {
                return Err(refused("it has no named group, such as (?<status>\\d+), to make a field of"));
            }
            Ok(regex)
        };
        let regexes =
            patterns.into_iter().map(|pattern| compiled(pattern.as_ref())).collect::<Result<_, _>>()?;
        let grammar = Grammar::Extracted(regexes).into();
        Ok(Self(self.0, Some(Extraction { grammar, groups, from: from.map(String::from) })))
    }

    pub(super) fn without_groups(&self) -> Self {
        Self(self.0.clone(), None)
    }

    pub(super) fn extraction(&self) -> Option<&Extraction> {
        self.1.as_ref()
    }

    /// The same for a query that names these fields. If all are groups, lines are read with the expression alone.
    pub(super) fn for_names(&self, names: &[String]) -> Self {
        match (&self.0, &self.1) {
            (Named::Nothing, Some(Extraction { grammar, groups, from: None }))
                if names.iter().all(|name| {
                    groups.iter().any(|group| name.split(['.', '[']).next() == Some(group) || name == group)
                }) =>
            {
                Self(Named::Lines(Arc::clone(grammar)), None)
            }
            _ => self.clone(),
        }
    }

    /// The records are the JSON objects at `path`, such as `resourceLogs.scopeLogs.logRecords`. A path goes on into arrays.
    pub fn json_at(path: impl Into<String>) -> Self {
        Self(Named::Within(path.into()), None)
    }

    /// How a record is read, unless it is a table's row.
    pub(super) fn grammar(&self) -> Arc<Grammar> {
        match &self.0 {
            Named::Lines(grammar) => Arc::clone(grammar),
            Named::Within(_) => Grammar::Json.into(),
            _ => Grammar::Any.into(),
        }
    }

    /// Whether a source's start has any bearing on its framing.
    pub(super) fn needs_sample(&self) -> bool {
        !matches!(&self.0, Named::Lines(grammar) if !matches!(**grammar, Grammar::Json))
    }

    /// How a source that starts with `sample` is cut into records, for a query that names these fields.
    pub(super) fn framing(&self, sample: &Sample, named: &[String]) -> Result<Framing, Error> {
        let (lines, json) =
            (sample.lines(), |path| Framing::Json(JsonFraming::new(sample.lines(), path, named)));
        let columns = || named.iter().map(|name| column_index(name, lines));
        let table = |dialect: Dialect| {
            let dialect =
                named.iter().fold(dialect, |dialect, name| dialect.with_named(lines, name.as_bytes()));
            // `None` is the least, so this is a column only if every name is a column's number.
            Framing::Table(
                columns().min().flatten().map_or(dialect, |index| dialect.with_numbered(lines, index)),
            )
        };
        Ok(match &self.0 {
            Named::Lines(_) if !self.needs_sample() => Framing::Lines,
            Named::Lines(_) => json(None),
            Named::Within(path) => json(Some(path)),
            Named::Directed => Framing::Table(Dialect::Directed),
            Named::Nothing if journal::is_export(lines) => {
                return Err(Error::invalid(
                    "it is from 'journalctl -o export', whose records are not read; 'journalctl -o json' writes ones that are",
                ));
            }
            Named::Nothing if columns().any(|index| index.is_some()) => table(Dialect::of_csv(lines)),
            Named::Nothing => Dialect::of(lines).map_or_else(|| json(None), Framing::Table),
            Named::Csv => table(Dialect::of_csv(lines)),
            Named::Tsv => table(Dialect::of_tsv(lines)),
        })
    }
}

/// The index of the column, if `name` is one such as `column3` and is no key in these lines. Only a table has such a field.
fn column_index(name: &str, lines: &[u8]) -> Option<usize> {
    let index = name.strip_prefix("column")?.parse::<usize>().ok()?.checked_sub(1)?;
    (!keys::is_object(lines) && memchr::memmem::find(lines, name.as_bytes()).is_none()).then_some(index)
}

/// The start of a source.
#[derive(Default)]
pub(in crate::query) struct Sample {
    pub text: Vec<u8>,
    is_all: bool,
}

impl Sample {
    /// More than a source has at the moment is waited for only while it is open whether a table starts.
    pub fn of(preview: &mut Preview) -> Self {
        let mut sample = Self::default();
        let reached = preview.scan(0..SAMPLE, &mut |glimpse| {
            match glimpse {
                Glimpse::Text(text) => sample.text.extend_from_slice(text),
                Glimpse::Lull if Dialect::is_unsettled(sample.lines()) => {}
                Glimpse::Lull => return ControlFlow::Break(()),
            }
            ControlFlow::Continue(())
        });
        sample.text.drain(..if sample.text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 });
        Self { is_all: reached == Reached::End, ..sample }
    }

    /// Its whole lines.
    pub fn lines(&self) -> &[u8] {
        if self.is_all {
            &self.text
        } else {
            &self.text[..memchr::memrchr(b'\n', &self.text).map_or(0, |at| at + 1)]
        }
    }
}
