//! Manual pages and shell completions, made from the argument definitions.

use std::io::Write;

use anyhow::Result;
use clap::{Command, ValueEnum};
use clap_complete::Shell;

use super::files::Sink;
use super::report::Program;

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(super) enum Document {
    Man,
    Bash,
    Zsh,
    Fish,
}

pub(super) fn print(program: Program, command: Command, document: Document) -> Result<u8> {
    let mut command = command.name(program.name()).version(env!("CARGO_PKG_VERSION"));
    let mut text = Vec::new();
    let mut complete = |shell| clap_complete::generate(shell, &mut command, program.name(), &mut text);
    match document {
        Document::Bash => complete(Shell::Bash),
        Document::Zsh => complete(Shell::Zsh),
        Document::Fish => complete(Shell::Fish),
        Document::Man => clap_mangen::Man::new(command).render(&mut text)?,
    }
    Sink::stdout()?.write_all(&text)?;
    Ok(0)
}
