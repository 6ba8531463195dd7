//! The options for fields, which all the programs share.

use std::time::Duration;

use anyhow::{Result, ensure};
use clap::ArgGroup;
use clap::builder::PossibleValuesParser;
use harc::{Condition, Fields, Query, RecordFormat, Stamps, Totals};

use super::cells::Style;

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Fields")]
#[command(group = ArgGroup::new("table").args(["fields", "count_by", "histogram", "list_fields"]))]
pub(in crate::cli) struct Asking {
    /// Only the records for which this holds: 'status >= 500 and request ~= /api'; also = != < <= > ~~= (a regex), in (a, b), exists(k), or, not
    #[arg(long = "where", value_name = "CONDITION")]
    pub conditions: Vec<String>,
    /// Print these fields of each record, in place of its line: ts,user.id,msg
    #[arg(long, value_name = "NAMES", value_parser = names)]
    pub(super) fields: Vec<Names>,
    /// Count the records for each value of these fields, the most frequent first
    #[arg(long, value_name = "NAMES", value_parser = names)]
    pub(super) count_by: Vec<Names>,
    /// Count the selected lines in each interval of this length: 30s, 5m, 1h, 1d, 1w
    #[arg(long, value_name = "INTERVAL", value_parser = interval)]
    pub histogram: Option<Duration>,
    /// Print the name of each field, how many records have it, and an example
    #[arg(long)]
    pub(super) list_fields: bool,
    /// How to print fields and counts [default: tsv]
    #[arg(long, value_name = "FORMAT", requires = "table")]
    pub(super) format: Option<Style>,
    /// What kind of records there are, if their content misleads
    #[arg(long, value_name = "KIND", value_parser = PossibleValuesParser::new(RecordFormat::NAMES))]
    input_format: Option<String>,
    /// Take each line that REGEX matches as a record, and its named groups as the fields: 'took (?<ms>\d+)ms'. Several are
    /// tried in order
    #[arg(long, value_name = "REGEX", conflicts_with = "input_format", allow_hyphen_values = true)]
    extract: Vec<String>,
    /// Take the JSON objects at this path as the records: resourceLogs.scopeLogs.logRecords
    #[arg(long, value_name = "PATH", conflicts_with_all = ["input_format", "extract"])]
    records: Option<String>,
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
        self.histogram.is_some() || !self.count_by.is_empty() || self.reader().is_some()
    }

    fn names_format(&self) -> bool {
        self.input_format.is_some() || !self.extract.is_empty() || self.records.is_some()
    }

    pub fn is_given(&self) -> bool {
        self.tabulates() || self.names_format() || !self.conditions.is_empty()
    }

    /// For the fields that are printed or listed.
    pub(super) fn reader(&self) -> Option<Fields> {
        if self.list_fields {
            Some(Fields::every())
        } else {
            (!self.fields.is_empty()).then(|| Fields::new(joined(&self.fields)))
        }
    }

    pub(super) fn totals(&self, stamps: &Stamps) -> Result<Option<Totals>> {
        let totals = Totals::new().by(joined(&self.count_by));
        Ok(match self.histogram {
            Some(interval) => Some(totals.per(interval, stamps)?),
            None => (!self.count_by.is_empty()).then_some(totals),
        })
    }

    /// `query`, with what these options ask.
    pub fn apply(&self, mut query: Query, follows: bool) -> Result<Query> {
        ensure!(
            !follows || !self.tabulates() || !self.fields.is_empty(),
            "--count-by, --histogram and --list-fields need the end of a file, so they do not go with --follow"
        );
        let reader = self.reader();
        if !self.conditions.is_empty() || self.names_format() && reader.is_none() && self.count_by.is_empty()
        {
            query = query.satisfying(Condition::all_of(&self.conditions)?);
        }
        let named = self.input_format.as_deref().map(RecordFormat::named);
        let format = named
            .or((!self.extract.is_empty()).then(|| RecordFormat::extracting_any(&self.extract)))
            .transpose()?;
        let format = format.or(self.records.as_ref().map(RecordFormat::json_at));
        Ok(reader.iter().fold(format.into_iter().fold(query, Query::records), Query::for_fields))
    }
}

fn joined(lists: &[Names]) -> impl Iterator<Item = &String> {
    lists.iter().flat_map(|names| &names.0)
}
