//! Prints what `--range`, `--lines`, `--tail`, times and fields select, once or as files grow.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use harc::{Query, Source, Workers};

use super::args::Args;
use crate::cli::doubts::Doubts;
use crate::cli::fields::Tabulator;
use crate::cli::files::Sink;
use crate::cli::follow::{self, Event};
use crate::cli::report::{Flaws, Notes, Severity};

pub(super) fn print(
    query: &Query,
    source: Source,
    workers: &Workers,
    out: &mut Sink,
    tabulator: &mut Option<Tabulator>,
) -> Result<()> {
    let (mut texts, mut out) = (query.run(source.past_cuts(), workers)?, BufWriter::new(out));
    let mut errors = Vec::new();
    loop {
        if !texts.is_ready() {
            out.flush()?;
            tabulator.iter_mut().try_for_each(Tabulator::flush)?;
        }
        match texts.next() {
            Some(Ok(text)) if let Some(tabulator) = tabulator => tabulator.add(&text)?,
            Some(Ok(text)) => text.write_to(&mut out)?,
            Some(Err(error)) => errors.push(error),
            None => break,
        }
    }
    out.flush()?;
    Flaws::check(errors)
}

pub(super) fn follow(
    paths: &[PathBuf],
    args: &Args,
    query: Query,
    workers: &Workers,
    doubts: &Doubts,
    tabulator: &mut Option<Tabulator>,
    mut report: impl FnMut(&Path, Notes),
) -> Result<()> {
    // Several files take turns only at the ends of lines.
    let query = if paths.len() > 1 { query.by_line() } else { query };
    let mut out = Sink::stdout()?;
    for (index, event) in follow::events(paths, [&args.narrow(query.clone()), &query], workers, doubts)? {
        let mut notes = Notes::default();
        match event {
            Event::Text(text) if let Some(tabulator) = tabulator => {
                tabulator.add(&text)?;
                tabulator.flush()?;
            }
            Event::Text(text) => text.write_to(&mut out)?,
            Event::Awaited(error) => notes.add(Severity::Remark, format_args!("{error}; waiting for it")),
            Event::Failed(error) => notes.failure(&error),
        }
        report(&paths[index], notes);
    }
    Ok(())
}
