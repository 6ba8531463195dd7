//! What a query says when its result may not be what was meant, though nothing failed.

use std::fmt;
use std::mem::{Discriminant, discriminant};
use std::sync::{Arc, Mutex, PoisonError};

/// A reason to doubt a result. [`Query::on_warning`](crate::Query::on_warning) gets each kind at most once a source.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Warning {
    /// Some lines seem to have a stamp that was not read, so they got the time of the line before.
    #[non_exhaustive]
    UnreadStamp {
        /// The start of one of them.
        line: String,
    },
    /// A followed source has lines but no stamp so far, and they wait for one.
    #[non_exhaustive]
    NoStampYet {
        /// The start of one of them.
        line: String,
    },
    /// A stream has not yet shown whether its dates have the day or the month first, and its lines wait for that.
    #[non_exhaustive]
    OpenDateOrder {
        /// A stamp that could be either.
        stamp: String,
    },
    /// Stamps name a zone that has several meanings, is not known, or may be about something else, and were read as local time.
    #[non_exhaustive]
    UnknownZone {
        /// That name.
        name: String,
    },
    /// Times were asked for only where they can be had, and the stamps do not show whether the day or the month comes first.
    #[non_exhaustive]
    TimesLeftOut {
        /// A stamp that could be either.
        stamp: String,
    },
    /// The text's lines end in CR alone, so it counts as one line.
    CarriageReturns,
    /// The text is a tar, which is read as one text. `Bundles` gives its files.
    Tar,
    /// No line of the source is in the window. Of several sources, that is worth showing only if it holds for all:
    /// see [`WarningTally`](crate::WarningTally).
    EmptyWindow(super::Coverage),
    /// The query asks by field, and the source has lines, of which none is a record.
    NoRecords,
    /// Some of the fields that the query names occur in no record that was read. Of several sources or splits, that is
    /// worth showing only for a name that all of them lack, and only if one of them has records.
    #[non_exhaustive]
    MissingFields {
        /// Those fields.
        names: Vec<String>,
        /// Whether any record was read.
        has_records: bool,
    },
    /// Some JSON has more objects and arrays inside each other than are read, and was passed over.
    #[non_exhaustive]
    DeepRecord {
        /// How many are read.
        limit: usize,
        /// The records that have such JSON.
        affected: Affected,
    },
    /// A table has a quote that is not closed where its cell ends, and that line was taken to be no row.
    #[non_exhaustive]
    BrokenRow {
        /// The start of the first such line.
        line: String,
        /// All such lines.
        affected: Affected,
    },
    /// Some rows of a table have more cells than its header. They were read, but their cells may be under the wrong names.
    WideRow(Affected),
    /// Some records that could have changed the answer are cut short or malformed, and were passed over.
    BrokenRecord(Affected),
    /// Some lines are no records, and so were left out of a count, or by a condition that a record without fields satisfies.
    OtherLines(Affected),
    /// Some lines have several stamped records each. A query that does not ask by field gives such a line one time.
    ManyRecords(Affected),
    /// Some records have a value of another kind than it is compared with, such as `1500` against `1s`. Those
    /// comparisons were false, and the answer turned on that.
    #[non_exhaustive]
    OtherKind {
        /// The field, in the first such record.
        field: String,
        /// What it is compared with.
        operand: String,
        /// What its value would have to be, in words.
        wanted: &'static str,
        /// All such records, whatever the field.
        affected: Affected,
    },
    /// No value of a field is of the kind that it is compared with, as when `status = 5xx` meets only numbers.
    #[non_exhaustive]
    NoValueOfKind {
        /// The field.
        field: String,
        /// What it is compared with.
        operand: String,
        /// Whether that is a number, and the values have units or separators. Otherwise it is text, and they are numbers.
        is_number: bool,
    },
}

/// The lines or records of one source that a warning is about. A source that is followed tells of the first ones alone.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Affected {
    /// How many they are.
    pub count: u64,
    /// The number of the line at which the first starts, counted from 1.
    pub first_line: u64,
    /// Whether that is counted from the start of the bytes or the last lines that the query asks for, and not of the source.
    pub is_in_part: bool,
    /// The start of the first.
    pub example: String,
}

impl Affected {
    /// Writes a message that starts with the count, and goes on with what is said of `one` or of `several`.
    pub(super) fn tell(&self, f: &mut fmt::Formatter<'_>, one: &str, several: &str) -> fmt::Result {
        let Self { count, first_line, is_in_part, example } = self;
        let among = if *is_in_part { " of those read" } else { "" };
        match count {
            1 => write!(f, "1 {one}, at line {first_line}{among}: '{example}'"),
            _ => write!(f, "{count} {several}, the first at line {first_line}{among}: '{example}'"),
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnreadStamp { line } => write!(
                f,
                "some lines seem to have a time stamp that was not read, and got the time of the line before, such as '{line}'"
            ),
            Self::NoStampYet { line } => {
                write!(f, "waiting for a time stamp: none was found in lines such as '{line}'")
            }
            Self::OpenDateOrder { stamp } => {
                write!(f, "waiting for a date that shows whether '{stamp}' has the day or the month first")
            }
            Self::TimesLeftOut { stamp } => {
                write!(
                    f,
                    "no times are given, since no date shows whether '{stamp}' has the day or the month first"
                )
            }
            Self::UnknownZone { name } => {
                write!(
                    f,
                    "the time zone '{name}' has several meanings, is not known or may not be that of the stamps, which were read as local time"
                )
            }
            Self::Tar => {
                f.write_str("it is a tar and is read as one text, so packed files in it are not searched")
            }
            Self::CarriageReturns => f.write_str("its lines end in CR alone, so it counts as one line"),
            Self::EmptyWindow(coverage) => coverage.fmt(f),
            Self::NoRecords => f.write_str("no line is a record with fields"),
            Self::MissingFields { names, .. } => {
                let names =
                    Vec::from_iter(names.iter().map(|name| format!("'{}'", excerpt(name.as_bytes()))));
                write!(f, "no record that was read has the field {}", names.join(" or "))
            }
            Self::DeepRecord { limit, affected } => {
                write!(f, "JSON that is nested more than {limit} deep was passed over in ")?;
                affected.tell(f, "record", "records")
            }
            Self::BrokenRow { affected, .. } => affected.tell(
                f,
                "line with a quote that is not closed was passed over",
                "lines with a quote that is not closed were passed over",
            ),
            Self::WideRow(affected) => affected.tell(
                f,
                "row has more cells than the header and may be misread",
                "rows have more cells than the header and may be misread",
            ),
            Self::BrokenRecord(affected) => affected.tell(
                f,
                "record that is cut short or malformed was passed over",
                "records that are cut short or malformed were passed over",
            ),
            Self::OtherLines(affected) => affected.tell(
                f,
                "line is no record and was left out",
                "lines are no records and were left out",
            ),
            Self::OtherKind { field, operand, wanted, affected } => {
                let (field, operand) = (excerpt(field.as_bytes()), excerpt(operand.as_bytes()));
                write!(f, "'{field}' must be {wanted} to compare with '{operand}'; ")?;
                affected.tell(
                    f,
                    "record has a value of another kind, for which the comparison is false",
                    "records have values of another kind, for which comparisons are false",
                )
            }
            Self::NoValueOfKind { field, operand, is_number } => {
                let (field, operand) = (excerpt(field.as_bytes()), excerpt(operand.as_bytes()));
                match is_number {
                    true => write!(f, "no value of '{field}' is a plain number, so none equals {operand}"),
                    false => {
                        write!(f, "every value of '{field}' is a number, but '{operand}' compares as text")
                    }
                }
            }
            Self::ManyRecords(affected) => affected.tell(
                f,
                "line has several stamped records and was taken or left as a whole",
                "lines have several stamped records each and were taken or left as a whole",
            ),
        }
    }
}

pub(super) type Listener = Arc<dyn Fn(Warning) + Send + Sync>;

/// Passes on the warnings of one source, each kind once.
#[derive(Clone, Default)]
pub(crate) struct Warner {
    listener: Option<Listener>,
    said: Arc<Mutex<Vec<Discriminant<Warning>>>>,
}

impl Warner {
    pub(super) fn new(listener: Option<Listener>) -> Self {
        Self { listener, said: Arc::default() }
    }

    pub fn warn(&self, warning: Warning) {
        let Some(listener) = &self.listener else { return };
        let mut said = self.said.lock().unwrap_or_else(PoisonError::into_inner);
        if !said.contains(&discriminant(&warning)) {
            said.push(discriminant(&warning));
            listener(warning);
        }
    }
}

/// The start of a line, in a form that is safe on a terminal.
pub(super) fn excerpt(line: &[u8]) -> String {
    const LONGEST: usize = 120;
    let text = String::from_utf8_lossy(line[..line.len().min(4 * LONGEST)].trim_ascii_end());
    let shown = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.to_string() };
    text.chars().take(LONGEST).map(shown).chain(text.chars().nth(LONGEST).map(|_| "...".into())).collect()
}
