//! Takes the selected texts of all files, and prints their fields or counts.

use std::io::{self, BufWriter, IsTerminal, Write};

use anyhow::Result;
use harc::{Counts, FieldList, Fields, Histogram, Stamps, Text, Value};

use super::args::Asking;
use super::cells::Rows;
use crate::cli::files::Sink;

/// With a time and a count before it, the longest bar fits in 80 columns.
const LONGEST_BAR: u128 = 40;

enum Job {
    Print(Fields),
    Count(Fields, Counts),
    List(Fields, FieldList),
    Histogram {
        histogram: Histogram,
        draws_bars: bool,
    },
    /// There was too much to count. That has been said, and no part of the count is printed.
    Refused,
}

pub(in crate::cli) struct Tabulator {
    job: Job,
    rows: Rows<BufWriter<Sink>>,
    /// Whether there has been any record or line.
    pub has_any: bool,
}

impl Tabulator {
    /// `None` if lines are to be printed as they are.
    pub fn new(asking: &Asking, stamps: &Stamps) -> Result<Option<Self>> {
        let is_terminal = io::stdout().is_terminal();
        let job = match (asking.histogram, asking.reader()) {
            (Some(interval), _) => Job::Histogram {
                histogram: Histogram::new(interval, stamps)?,
                draws_bars: is_terminal && asking.format.is_none(),
            },
            (_, Some(fields)) if asking.list_fields => Job::List(fields, FieldList::new()),
            (_, Some(fields)) if asking.fields.is_empty() => Job::Count(fields, Counts::new()),
            (_, Some(fields)) => Job::Print(fields),
            _ => return Ok(None),
        };
        let out = BufWriter::with_capacity(128 << 10, Sink::stdout()?);
        let mut rows = Rows::new(out, asking.format.unwrap_or_default(), is_terminal);
        if let Job::Print(fields) = &job {
            rows.start(fields.names().iter().map(String::as_str))?;
        }
        Ok(Some(Self { job, rows, has_any: false }))
    }

    pub fn has_refused(&self) -> bool {
        matches!(self.job, Job::Refused)
    }

    pub fn add(&mut self, text: &Text) -> Result<()> {
        let Self { job, rows, has_any } = self;
        let counted = match job {
            Job::Print(fields) => {
                return fields.read(text, |record| {
                    *has_any = true;
                    Ok(rows.write(record.values())?)
                });
            }
            Job::Count(fields, counts) => fields.read(text, |record| {
                *has_any = true;
                counts.add(record)
            }),
            Job::List(fields, list) => fields.read(text, |record| {
                *has_any = true;
                list.add(record);
                Ok(())
            }),
            Job::Histogram { histogram, .. } => {
                *has_any = true;
                text.time()
                    .map_or(Err(harc::Error::NoStamps), |time| histogram.add(time, text.record_count()))
            }
            Job::Refused => Ok(()),
        };
        Ok(counted.inspect_err(|_| *job = Job::Refused)?)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.rows.out.flush()
    }

    /// Prints what has been counted.
    pub fn finish(&mut self) -> io::Result<()> {
        let rows = &mut self.rows;
        match &self.job {
            Job::Print(_) | Job::Refused => {}
            Job::Count(fields, counts) => {
                let names = fields.names().iter().map(|name| if name == "count" { "count_" } else { name });
                rows.start(names.chain(["count"]))?;
                for (values, count) in counts.sorted() {
                    let (values, count) = (
                        Vec::from_iter(values.into_iter().map(|value| rows.spelt(value))),
                        count.to_string(),
                    );
                    rows.write(values.into_iter().chain([Value::Number(count.as_bytes())]))?;
                }
            }
            Job::List(_, list) => {
                rows.start(["field", "count", "example"].into_iter())?;
                for (name, count, example) in list.sorted() {
                    rows.write([
                        Value::Text(name),
                        Value::Number(count.to_string().as_bytes()),
                        rows.spelt(example),
                    ])?;
                }
            }
            Job::Histogram { histogram, draws_bars: true } => draw(histogram, &mut rows.out)?,
            Job::Histogram { histogram, .. } => {
                rows.start(["time", "count"].into_iter())?;
                for (time, count) in histogram.intervals() {
                    rows.write([Value::Text(time.as_bytes()), Value::Number(count.to_string().as_bytes())])?;
                }
            }
        }
        self.flush()
    }
}

/// An interval with anything in it has a bar, however small its share.
fn draw(histogram: &Histogram, out: &mut impl Write) -> io::Result<()> {
    let most = histogram.intervals().map(|(_, count)| count).max().unwrap_or(0).max(1);
    for (time, count) in histogram.intervals() {
        let bar = "█".repeat((u128::from(count) * LONGEST_BAR).div_ceil(most.into()) as usize);
        writeln!(out, "{}", format!("{time}  {count:>0$}  {bar}", most.to_string().len()).trim_end())?;
    }
    Ok(())
}
