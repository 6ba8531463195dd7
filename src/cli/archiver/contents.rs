//! `harc -l --inside`: the files of a bundle, each with its size and the time of its last change.

use std::io::{self, IsTerminal, Seek, SeekFrom, Write};

use anyhow::Result;
use harc::{Error, Log};
use serde_json::json;

use super::args::Args;
use super::list::local;
use crate::cli::files::Sink;
use crate::cli::logs;

/// The list so far.
#[derive(Default)]
pub(super) struct Contents {
    files: usize,
    bytes: u64,
}

fn row(size: impl std::fmt::Display, time: &str) -> String {
    format!("{size:>14}  {time:<19}  ")
}

impl Contents {
    pub fn add(&mut self, args: &Args, log: &mut Log, out: &mut Sink) -> Result<()> {
        let mut source = log.source()?;
        // A file in a bundle that comes through a pipe has to be read past in any case.
        let size = match log.is_stream() {
            false => source.seek(SeekFrom::End(0)),
            true => io::copy(&mut source, &mut io::sink()),
        };
        let size = size.map_err(Error::from)?;
        let time = |format| log.modified().and_then(|time| local(time, format));
        if args.json {
            let object =
                json!({"file": log.name().to_string_lossy(), "size": size, "modified": time("%FT%T%:z")});
            return Ok(writeln!(out, "{object}")?);
        }
        let mut text = Vec::new();
        if self.files == 0 && !args.quiet {
            writeln!(text, "{}name", row("size", "modified"))?;
        }
        text.extend(row(size, &time("%FT%T").unwrap_or("-".into())).bytes());
        text.extend(logs::printed(log.name(), out.file.is_terminal()));
        text.push(b'\n');
        self.files += usize::from(!args.quiet);
        self.bytes = self.bytes.saturating_add(size);
        Ok(out.write_all(&text)?)
    }

    pub fn finish(self) -> Result<()> {
        if self.files > 1 {
            writeln!(Sink::stdout()?, "{}(total of {} files)", row(self.bytes, ""), self.files)?;
        }
        Ok(())
    }
}
