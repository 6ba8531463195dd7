//! Prints a finished table for people: in aligned columns under a header, or as a bar for each interval.

use std::io::{self, Write};

use harc::{Unit, Value};
use unicode_width::UnicodeWidthStr;

use super::cells::for_terminal;

/// With a time and a count before it, the longest bar fits in 80 columns.
const LONGEST_BAR: f64 = 40.0;
/// A longer cell is printed whole, but does not widen its column.
const WIDEST: usize = 80;
const GAP: &str = "  ";

/// A number with its unit. A long fraction is rounded, since `--format` is there for every digit.
fn number(text: &str, unit: Option<Unit>) -> String {
    let places = text.split_once('.').map_or(0, |(whole, fraction)| match whole.trim_start_matches('-') {
        "0" => fraction.len() - fraction.trim_start_matches('0').len() + 3,
        _ => 3,
    });
    let is_long = text.split_once('.').is_some_and(|(_, fraction)| fraction.len() > places);
    let rounded = text.parse::<f64>().ok().filter(|_| is_long).map(|number| format!("{number:.places$}"));
    let suffix = match unit {
        Some(Unit::Seconds) => "s",
        Some(Unit::Bytes) => "B",
        _ => "",
    };
    format!("{}{suffix}", rounded.as_deref().unwrap_or(text))
}

/// A name, and what the numbers under it count.
pub(super) type Column<'a> = (&'a str, Option<Unit>);

pub(super) struct Aligned<'a> {
    columns: &'a [Column<'a>],
    rows: &'a [Vec<Value<'a>>],
    /// How many of the first columns say which group a row is.
    keys: usize,
    widths: Vec<usize>,
    /// Whether each column has only numbers that were worked out, which are set to the right.
    are_numbers: Vec<bool>,
}

impl<'a> Aligned<'a> {
    pub fn new(columns: &'a [Column], keys: usize, rows: &'a [Vec<Value>]) -> Self {
        let is_number = |column: usize| {
            column >= keys && rows.iter().all(|row| matches!(row[column], Value::Number(_) | Value::Null))
        };
        let are_numbers = (0..columns.len()).map(is_number).collect();
        let mut aligned = Self { columns, rows, keys, widths: Vec::new(), are_numbers };
        let width = |column: usize| {
            let cells = rows.iter().map(|row| aligned.cell(column, row[column]).width().min(WIDEST));
            cells.fold(aligned.name(column).width(), usize::max)
        };
        aligned.widths = (0..columns.len()).map(width).collect();
        aligned
    }

    fn cell(&self, column: usize, value: Value) -> String {
        match value {
            Value::Number(_) if self.are_numbers[column] => {
                number(&value.to_string(), self.columns[column].1)
            }
            Value::Null if column >= self.keys => "-".into(),
            _ => for_terminal(value.text().unwrap_or_default()),
        }
    }

    /// The cells of these columns on one line.
    fn line(&self, columns: impl Iterator<Item = usize>, cell: impl Fn(usize) -> String) -> String {
        let padded = columns.map(|column| {
            let text = cell(column);
            let padding = " ".repeat(self.widths[column].saturating_sub(text.width()));
            if self.are_numbers[column] { padding + &text } else { text + &padding }
        });
        Vec::from_iter(padded).join(GAP)
    }

    /// Whether it is only a count over time, whose drawing needs no header.
    fn is_bare_count(&self) -> bool {
        matches!(self.columns, [_, ("count", _)])
    }

    fn name(&self, column: usize) -> String {
        for_terminal(self.columns[column].0.as_bytes())
    }

    pub fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let columns = 0..self.widths.len();
        writeln!(out, "{}", self.line(columns.clone(), |column| self.name(column)).trim_end())?;
        for row in self.rows {
            writeln!(
                out,
                "{}",
                self.line(columns.clone(), |column| self.cell(column, row[column])).trim_end()
            )?;
        }
        Ok(())
    }

    /// Draws the first statistic of a [series](harc::Totals::series), group by group and all to one scale. Anything
    /// above zero has a bar, however small its share.
    pub fn draw(mut self, out: &mut impl Write) -> io::Result<()> {
        if self.is_bare_count() {
            self.widths[1] = self.rows.iter().map(|row| row[1].to_string().len()).max().unwrap_or(0);
        }
        let length = |row: &[Value]| row[self.keys].to_string().parse::<f64>().unwrap_or(0.0);
        let longest = self.rows.iter().map(|row| length(row)).fold(f64::MIN_POSITIVE, f64::max);
        let columns = || [0].into_iter().chain(self.keys..self.widths.len());
        let mut last_title = None;
        for row in self.rows {
            let title =
                (1..self.keys).map(|key| format!("{} = {}", self.name(key), self.cell(key, row[key])));
            let title = Vec::from_iter(title).join(", ");
            if last_title.as_ref() != Some(&title) {
                if !title.is_empty() {
                    writeln!(out, "{}{title}", if last_title.is_some() { "\n" } else { "" })?;
                }
                if !self.is_bare_count() {
                    writeln!(out, "{}", self.line(columns(), |column| self.name(column)).trim_end())?;
                }
                last_title = Some(title);
            }
            let bar = "█".repeat((length(row) / longest * LONGEST_BAR).ceil() as usize);
            let cells = self.line(columns(), |column| self.cell(column, row[column]));
            writeln!(out, "{}", format!("{cells}{GAP}{bar}").trim_end())?;
        }
        Ok(())
    }
}
