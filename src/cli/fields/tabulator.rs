//! Prints fields or counts, in place of the selected lines.

use std::io::{self, BufWriter, IsTerminal, Write};

use anyhow::Result;
use harc::{FieldList, Fields, Run, Stamps, Table, Text, Totals, Value};

use super::args::Asking;
use super::cells::Rows;
use crate::cli::files::Sink;

/// With a time and a count before it, the longest bar fits in 80 columns.
const LONGEST_BAR: u128 = 40;

enum Job {
    Print(Fields),
    List(Fields, FieldList),
    /// A run has the totals while it adds to them.
    Total {
        totals: Option<Totals>,
        draws_bars: bool,
    },
    /// There was too much to list. That has been said, and no part of the list is printed.
    Refused,
}

pub(in crate::cli) struct Tabulator {
    job: Job,
    rows: Rows<BufWriter<Sink>>,
}

impl Tabulator {
    /// `None` if lines are to be printed as they are.
    pub fn new(asking: &Asking, stamps: &Stamps) -> Result<Option<Self>> {
        let is_terminal = io::stdout().is_terminal();
        let job = match (asking.totals(stamps)?, asking.reader()) {
            (totals @ Some(_), _) => Job::Total {
                totals,
                draws_bars: is_terminal && asking.histogram.is_some() && asking.format.is_none(),
            },
            (_, Some(fields)) if asking.list_fields => Job::List(fields, FieldList::new()),
            (_, Some(fields)) => Job::Print(fields),
            _ => return Ok(None),
        };
        let out = BufWriter::with_capacity(128 << 10, Sink::stdout()?);
        let mut rows = Rows::new(out, asking.format.unwrap_or_default(), is_terminal);
        if let Job::Print(fields) = &job {
            rows.start(fields.names().iter().map(String::as_str))?;
        }
        Ok(Some(Self { job, rows }))
    }

    /// Has `run` add to the totals, if there are any.
    pub fn attach<'a>(&mut self, run: Run<'a>) -> Run<'a> {
        let totals = if let Job::Total { totals, .. } = &mut self.job { totals.take() } else { None };
        totals.into_iter().fold(run, Run::totalling)
    }

    pub fn has_refused(&self) -> bool {
        matches!(self.job, Job::Refused)
    }

    pub fn add(&mut self, text: &Text) -> Result<()> {
        match &mut self.job {
            Job::Print(fields) => fields.read(text, |record| Ok(self.rows.write(record.values())?)),
            Job::List(fields, list) => {
                let listed = fields.read(text, |record| {
                    list.add(record);
                    Ok(())
                });
                listed.inspect_err(|_| self.job = Job::Refused)
            }
            Job::Total { .. } | Job::Refused => Ok(()),
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.rows.out.flush()
    }

    /// Prints what has been counted. Totals that have passed a limit are not printed: the run has said so.
    pub fn finish(&mut self, run: Run) -> io::Result<()> {
        let rows = &mut self.rows;
        match (&self.job, run.into_totals().and_then(|totals| totals.table().ok())) {
            (Job::List(_, list), _) => {
                rows.start(["field", "count", "example"].into_iter())?;
                for (name, count, example) in list.sorted() {
                    rows.write([
                        Value::Text(name),
                        Value::Number(count.to_string().as_bytes()),
                        rows.spelt(example),
                    ])?;
                }
            }
            (Job::Total { draws_bars: true, .. }, Some(table)) => draw(&table, &mut rows.out)?,
            (_, Some(table)) => {
                rows.start(table.columns().iter().map(String::as_str))?;
                for row in table.rows() {
                    let values = Vec::from_iter(row.map(|value| rows.spelt(value)));
                    rows.write(values)?;
                }
            }
            (_, None) => {}
        }
        self.flush()
    }
}

/// An interval with anything in it has a bar, however small its share.
fn draw(histogram: &Table, out: &mut impl Write) -> io::Result<()> {
    let intervals = || {
        histogram
            .rows()
            .filter_map(|mut row| Some((row.next()?, row.last()?.to_string().parse::<u64>().ok()?)))
    };
    let most = intervals().map(|(_, count)| count).max().unwrap_or(0).max(1);
    for (time, count) in intervals() {
        let bar = "█".repeat((u128::from(count) * LONGEST_BAR).div_ceil(most.into()) as usize);
        writeln!(out, "{}", format!("{time}  {count:>0$}  {bar}", most.to_string().len()).trim_end())?;
    }
    Ok(())
}
