//! The options for fields, which all the programs share.

use std::time::Duration;

use anyhow::{Result, ensure};
use clap::builder::PossibleValuesParser;
use clap::{ArgGroup, ValueEnum};
use harc::{Condition, Fields, Patterns, Query, RecordFormat, Stamps, Totals};

use super::cells::Style;
use crate::cli::typed::Typed;

/// The options that print a table in place of lines. All but the first need the end of a file.
pub(in crate::cli) const TABLES: [&str; 6] =
    ["fields", "count_by", "stats", "histogram", "list_fields", "find_patterns"];

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Fields")]
#[command(group = ArgGroup::new("table").args(TABLES).multiple(true))]
#[command(group = ArgGroup::new("one_table").args(["fields", "count_by", "list_fields", "find_patterns"]).conflicts_with("summary"))]
#[command(group = ArgGroup::new("summary").args(["stats", "histogram"]).multiple(true))]
pub(in crate::cli) struct Asking {
    /// Only the records for which this holds: 'status >= 500 and request ~= /api'; also = != < <= > ~~= (a regex), in (a, b), exists(k), or, not
    #[arg(long = "where", value_name = "CONDITION")]
    pub conditions: Vec<String>,
    /// Print these fields of each record, in place of its line: ts,user.id,msg. Every line has @file, @line, @time, @level, @message, @pattern, @host, @program, @pid, and its words @1, @2 ...
    #[arg(long, value_name = "NAMES", value_parser = names)]
    pub(super) fields: Vec<Names>,
    /// Count the records for each value of these fields, the most frequent first
    #[arg(long, value_name = "NAMES", value_parser = names)]
    pub(super) count_by: Vec<Names>,
    /// Print each kind of message once, with its count, its first and last time, and an example
    #[arg(long = "patterns")]
    find_patterns: bool,
    /// With --patterns, only those that were first seen at this time or later
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, requires = "find_patterns")]
    new_since: Option<String>,
    /// Print these statistics of the records: 'count, sum(bytes), min(ms), max(ms), avg(ms), p99(ms), distinct(user)'
    #[arg(long, value_name = "LIST")]
    stats: Vec<String>,
    /// With --stats or --histogram, make a group for each value of these fields
    #[arg(long, value_name = "NAMES", value_parser = names, requires = "summary")]
    by: Vec<Names>,
    /// Print only the N most frequent groups or patterns
    #[arg(long, value_name = "N")]
    top: Option<usize>,
    /// Count the selected lines in each interval of this length: 30s, 5m, 1h, 1d, 1w
    #[arg(long, value_name = "INTERVAL", value_parser = interval)]
    pub histogram: Option<Duration>,
    /// Print the name of each field, how many records have it, and an example; =all adds those that every line has
    #[arg(long, value_name = "WHICH", num_args = 0..=1, require_equals = true, default_missing_value = "own", hide_possible_values = true)]
    pub(super) list_fields: Option<Listed>,
    /// How to print fields and counts [default: tsv]
    #[arg(long, value_name = "FORMAT", requires = "table")]
    pub(super) format: Option<Style>,
    /// What kind of records there are, if their content misleads
    #[arg(long, value_name = "KIND", value_parser = PossibleValuesParser::new(RecordFormat::NAMES))]
    input_format: Option<String>,
    /// Take each line that REGEX matches as a record, and add its named groups as fields: 'took (?<ms>\d+)ms'. Several are
    /// tried in order
    // An alias keeps a short form that a later option shares.
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true, aliases = ["extr", "extra", "extrac"])]
    extract: Vec<String>,
    /// Apply --extract to the value of this field, in place of the whole line
    #[arg(long, value_name = "FIELD", requires = "extract")]
    extract_from: Option<String>,
    /// Take the JSON objects at this path as the records: resourceLogs.scopeLogs.logRecords
    #[arg(long, value_name = "PATH", conflicts_with = "input_format")]
    records: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Listed {
    Own,
    All,
}

#[derive(Clone, Debug)]
pub(super) struct Names(Vec<String>);

/// Names with commas between them. One that has a comma is quoted as in JSON.
fn names(mut text: &str) -> Result<Names, String> {
    let mut names = Vec::new();
    loop {
        text = text.trim_start();
        let len = if text.starts_with('"') {
            let mut strings = serde_json::Deserializer::from_str(text).into_iter::<String>();
            names.push(strings.next().and_then(Result::ok).ok_or("a quoted name is no JSON string")?);
            strings.byte_offset()
        } else {
            let name = text.split(',').next().filter(|name| !name.is_empty()).ok_or("a name is empty")?;
            names.push(name.trim_end().into());
            name.len()
        };
        text = match text[len..].trim_start() {
            "" => return Ok(Names(names)),
            rest => rest.strip_prefix(',').ok_or("a comma must follow a quoted name")?,
        };
    }
}

fn interval(text: &str) -> Result<Duration, String> {
    const UNITS: [(char, u64); 5] = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400), ('w', 604_800)];
    let add = |sum: u64, part: &str| {
        let (number, seconds) =
            UNITS.iter().find_map(|&(unit, seconds)| Some((part.strip_suffix(unit)?, seconds)))?;
        sum.checked_add(number.parse::<u64>().ok()?.checked_mul(seconds)?)
    };
    let seconds = text.split_inclusive(char::is_alphabetic).try_fold(0, add);
    seconds
        .map(Duration::from_secs)
        .ok_or_else(|| "expected an interval such as 30s, 5m, 1h30m, 1d or 1w".into())
}

impl Asking {
    /// Whether something else is printed in place of lines.
    pub fn tabulates(&self) -> bool {
        self.has_totals() || self.find_patterns || self.reader().is_some()
    }

    fn has_totals(&self) -> bool {
        self.histogram.is_some() || !self.count_by.is_empty() || !self.stats.is_empty()
    }

    /// The fields that records are grouped by.
    pub(super) fn keys(&self) -> impl Iterator<Item = &String> {
        joined(&self.count_by).chain(joined(&self.by))
    }

    /// Whether the times of lines may be wanted, where they have any.
    pub fn may_read_times(&self) -> bool {
        let mut texts = self
            .keys()
            .chain(joined(&self.fields))
            .chain(&self.conditions)
            .chain(&self.stats)
            .chain(&self.extract_from);
        self.find_patterns
            || self.list_fields == Some(Listed::All)
            || texts.any(|text| text.contains("@time"))
    }

    /// Refuses what clap cannot see to be wrong.
    pub fn check(&self, typed: &Typed) -> Result<()> {
        typed.keep_apart(&TABLES[1..], "need the end of a file", &["follow"], "")?;
        ensure!(
            self.top.is_none()
                || self.find_patterns
                || !self.stats.is_empty() && self.histogram.is_none()
                || self.keys().next().is_some(),
            "--top keeps the most frequent groups or patterns, so it needs --by, --count-by or --patterns"
        );
        Ok(())
    }

    fn names_format(&self) -> bool {
        self.input_format.is_some() || !self.extract.is_empty() || self.records.is_some()
    }

    pub fn is_given(&self) -> bool {
        self.tabulates() || self.names_format() || !self.conditions.is_empty()
    }

    /// For the fields that are printed or listed.
    pub(super) fn reader(&self) -> Option<Fields> {
        if self.list_fields.is_some() {
            Some(Fields::every())
        } else {
            (!self.fields.is_empty()).then(|| Fields::new(joined(&self.fields)))
        }
    }

    pub(super) fn totals(&self, stamps: &Stamps) -> Result<Option<Totals>> {
        let mut totals = self.top.into_iter().fold(Totals::new().by(self.keys()), Totals::top);
        if !self.stats.is_empty() {
            totals = totals.measuring(&self.stats.join(", "))?;
        }
        if let Some(interval) = self.histogram {
            totals = totals.per(interval, stamps)?;
        }
        Ok(self.has_totals().then_some(totals))
    }

    pub(super) fn patterns(&self, stamps: &Stamps) -> Result<Option<Patterns>> {
        if !self.find_patterns {
            return Ok(None);
        }
        let patterns = self.top.into_iter().fold(Patterns::new(stamps)?, Patterns::top);
        Ok(Some(self.new_since.as_deref().into_iter().try_fold(patterns, Patterns::new_since)?))
    }

    /// `query`, with what these options ask.
    pub fn apply(&self, mut query: Query) -> Result<Query> {
        let reader = self.reader();
        if !self.conditions.is_empty() || self.names_format() && reader.is_none() && self.count_by.is_empty()
        {
            query = query.satisfying(Condition::all_of(&self.conditions)?);
        }
        let named = self.input_format.as_deref().map(RecordFormat::named).transpose()?;
        let mut format = named.or(self.records.as_ref().map(RecordFormat::json_at));
        if !self.extract.is_empty() {
            format =
                Some(format.unwrap_or_default().with_groups(&self.extract, self.extract_from.as_deref())?);
        }
        if self.list_fields == Some(Listed::All) {
            query = query.with_line_fields();
        }
        Ok(reader.iter().fold(format.into_iter().fold(query, Query::records), Query::for_fields))
    }
}

fn joined(lists: &[Names]) -> impl Iterator<Item = &String> {
    lists.iter().flat_map(|names| &names.0)
}
