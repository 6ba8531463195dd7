//! Which options the user typed, so that a refusal can name those and no others.

use anyhow::{Result, bail};
use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command};

pub(super) struct Typed {
    /// The id and the spelling of each, in the order of the command line.
    options: Vec<(String, String)>,
}

impl Typed {
    pub fn new(command: &Command, matches: &ArgMatches) -> Self {
        let mut typed = Vec::from_iter(command.get_arguments().filter(|arg| {
            !arg.is_positional()
                && matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine)
        }));
        typed.sort_by_key(|arg| matches.index_of(arg.get_id().as_str()));
        let options = typed.into_iter().map(|arg| {
            let spelling = match (arg.get_short(), arg.get_long()) {
                (Some(short), Some(long)) => format!("-{short} (--{long})"),
                (Some(short), None) => format!("-{short}"),
                (None, long) => format!("--{}", long.unwrap_or_default()),
            };
            (arg.get_id().to_string(), spelling)
        });
        Self { options: options.collect() }
    }

    /// The spelling of the first that was typed of the options with these ids.
    pub fn first(&self, ids: &[impl AsRef<str>]) -> Option<&str> {
        let is_wanted = |id: &String| ids.iter().any(|wanted| wanted.as_ref() == id);
        self.options.iter().find(|(id, _)| is_wanted(id)).map(|(_, spelling)| &spelling[..])
    }

    /// Fails if one of `these` was typed with one of `those`. `why` goes on from "options that", and `advice` ends the message.
    pub fn keep_apart(
        &self,
        these: &[impl AsRef<str>],
        why: &str,
        those: &[&str],
        advice: &str,
    ) -> Result<()> {
        match self.first(these).zip(self.first(those)) {
            Some((this, that)) => bail!("options that {why}, as {this} does, do not go with {that}{advice}"),
            None => Ok(()),
        }
    }
}

/// The ids of all the options of `A`.
pub(super) fn ids_of<A: Args>() -> Vec<String> {
    A::augment_args(Command::default()).get_arguments().map(|arg| arg.get_id().to_string()).collect()
}
