//! Prints fields or counts, in place of the selected lines.

use std::io::{self, BufWriter, IsTerminal, Write};

use anyhow::Result;
use harc::{FieldList, Fields, Patterns, Run, Stamps, Text, Totals, Value};

use super::aligned::{Aligned, Column};
use super::args::Asking;
use super::cells::Rows;
use crate::cli::doubts::Doubts;
use crate::cli::files::Sink;

enum Job {
    Print(Fields),
    List(Fields, FieldList),
    /// A run has these two while it adds to them.
    Total(Option<Totals>),
    FindPatterns(Option<Box<Patterns>>),
    /// There was too much to list. That has been said, and no part of the list is printed.
    Refused,
}

/// How a finished table is shown.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Look {
    /// In the format for programs.
    Rows,
    Aligned,
    Bars,
}

pub(in crate::cli) struct Tabulator {
    job: Job,
    rows: Rows<BufWriter<Sink>>,
    look: Look,
    /// How many of a table's first columns say which group a row is.
    keys: usize,
}

impl Tabulator {
    /// `None` if lines are to be printed as they are.
    pub fn new(asking: &Asking, stamps: &Stamps) -> Result<Option<Self>> {
        let is_terminal = io::stdout().is_terminal();
        let job = match (asking.totals(stamps)?, asking.patterns(stamps)?, asking.reader()) {
            (totals @ Some(_), ..) => Job::Total(totals),
            (_, Some(patterns), _) => Job::FindPatterns(Some(patterns.into())),
            (.., Some(fields)) if asking.list_fields.is_some() => Job::List(fields, FieldList::new()),
            (.., Some(fields)) => Job::Print(fields),
            _ => return Ok(None),
        };
        let out = BufWriter::with_capacity(128 << 10, Sink::stdout()?);
        let mut rows = Rows::new(out, asking.format.unwrap_or_default(), is_terminal);
        if let Job::Print(fields) = &job {
            rows.start(fields.names().iter().map(String::as_str))?;
        }
        let look = match asking.histogram {
            _ if !is_terminal || asking.format.is_some() => Look::Rows,
            Some(_) => Look::Bars,
            None => Look::Aligned,
        };
        Ok(Some(Self {
            job,
            rows,
            look,
            keys: asking.keys().count() + usize::from(asking.histogram.is_some()),
        }))
    }

    /// Has `run` add to the totals or the patterns, if there are any.
    pub fn attach<'a>(&mut self, run: Run<'a>) -> Run<'a> {
        match &mut self.job {
            Job::Total(totals) => totals.take().into_iter().fold(run, Run::totalling),
            Job::FindPatterns(patterns) => {
                patterns.take().into_iter().fold(run, |run, patterns| run.finding_patterns(*patterns))
            }
            _ => run,
        }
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
            Job::Total(_) | Job::FindPatterns(_) | Job::Refused => Ok(()),
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.rows.out.flush()
    }

    /// Prints what has been counted. Totals that have passed a limit are not printed: the run has said so.
    pub fn finish(&mut self, run: Run, doubts: &Doubts) -> Result<()> {
        let table = match &self.job {
            Job::List(_, list) => {
                let fields = Vec::from_iter(
                    list.sorted().map(|(name, count, example)| (name, count.to_string(), example)),
                );
                let rows = fields.iter().map(|(name, count, example)| {
                    vec![Value::Text(name), Value::Number(count.as_bytes()), self.rows.spelt(*example)]
                });
                let rows = Vec::from_iter(rows);
                let columns = ["field", "count", "example"].map(|name| (name, None));
                print(&mut self.rows, self.look, &columns, 1, &rows)?;
                None
            }
            Job::Total(_) => {
                let totals = run.into_totals().filter(|totals| !totals.is_over_limit());
                totals.map(|totals| if self.look == Look::Bars { totals.series() } else { totals.table() })
            }
            Job::FindPatterns(_) => run.into_patterns().map(Patterns::into_table),
            Job::Print(_) | Job::Refused => None,
        };
        let Some(table) = table.transpose()? else { return Ok(self.flush()?) };
        let columns =
            Vec::from_iter(table.columns().iter().enumerate().map(|(i, name)| (&name[..], table.unit(i))));
        let rows = Vec::from_iter(table.rows().map(Vec::from_iter));
        print(&mut self.rows, self.look, &columns, self.keys, &rows)?;
        self.flush()?;
        table.remarks().iter().for_each(|remark| doubts.say(format_args!("warning: {remark}")));
        Ok(())
    }
}

/// A null in one of the first columns, the `keys`, is spelt out. In any other it is left empty.
fn print(
    out: &mut Rows<impl Write>,
    look: Look,
    columns: &[Column],
    keys: usize,
    rows: &[Vec<Value>],
) -> io::Result<()> {
    match look {
        Look::Aligned => Aligned::new(columns, keys, rows).print(&mut out.out),
        Look::Bars => Aligned::new(columns, keys, rows).draw(&mut out.out),
        Look::Rows => {
            out.start(columns.iter().map(|&(name, _)| name))?;
            rows.iter().try_for_each(|row| {
                let values =
                    row.iter().enumerate().map(|(i, &value)| if i < keys { out.spelt(value) } else { value });
                out.write(Vec::from_iter(values))
            })
        }
    }
}
