//! Prints what `--range`, `--lines`, `--tail`, `--since` and `--until` select, once or as files grow.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use harc::{Query, Source, Workers};

use super::args::Args;
use crate::cli::doubts::Doubts;
use crate::cli::files::Sink;
use crate::cli::follow::{self, Event};
use crate::cli::report::{Flaws, Notes, Severity};

pub(super) fn print(query: &Query, source: Source, workers: &Workers, out: &mut Sink) -> Result<()> {
    let (mut texts, mut out) = (query.run(source.past_cuts(), workers)?, BufWriter::new(out));
    let mut errors = Vec::new();
    loop {
        if !texts.is_ready() {
            out.flush()?;
        }
        match texts.next() {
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
    mut report: impl FnMut(&Path, Notes),
) -> Result<()> {
    // Several files take turns only at the ends of lines.
    let query = if paths.len() > 1 { query.by_line() } else { query };
    let mut out = Sink::stdout()?;
    for (index, event) in follow::events(paths, [&args.narrow(query.clone()), &query], workers, doubts)? {
        let mut notes = Notes::default();
        match event {
            Event::Text(text) => text.write_to(&mut out)?,
            Event::Awaited(error) => notes.add(Severity::Remark, format_args!("{error}; waiting for it")),
            Event::Failed(error) => notes.failure(&error),
        }
        report(&paths[index], notes);
    }
    Ok(())
}
