//! The command-line programs. Public only so that their `main` functions can reach it; not a stable interface.

mod allocator;
mod analyze;
mod args;
mod content;
mod convert;
mod extract;
mod feed;
mod grep;
mod gzip;
mod input;
mod list;
mod manual;
mod names;
mod output;
mod report;
mod run;
mod sink;
mod sys;
mod verify;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::{CommandFactory, FromArgMatches};

use crate::pipeline::Engine;
use crate::simd::{Kernel, OVERRIDE};
pub use allocator::Allocator;

/// Which program is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Program {
    /// `harc`.
    Harc,
    /// `harc -d`.
    Unharc,
    /// `harc -dcf`.
    Harccat,
    /// `harcgrep`.
    Harcgrep,
}

impl Program {
    fn name(self) -> &'static str {
        match self {
            Self::Harc => "harc",
            Self::Unharc => "unharc",
            Self::Harccat => "harccat",
            Self::Harcgrep => "harcgrep",
        }
    }

    /// The exit code for an error: gzip's or grep's.
    fn failure(self) -> u8 {
        if self == Self::Harcgrep { 2 } else { 1 }
    }
}

/// Runs `program` with the process's arguments.
pub fn main(program: Program) -> ExitCode {
    sys::prepare_process();
    allocator::exit_with(program.failure());
    let code = check_kernel().and_then(|()| match program {
        Program::Harcgrep => parse(program, None).map_or_else(Ok, grep::run),
        Program::Harc => parse(program, None).map_or_else(Ok, |args| run::run(program, args)),
        Program::Unharc => parse(program, Some("-d")).map_or_else(Ok, |args| run::run(program, args)),
        Program::Harccat => parse(program, Some("-dcf")).map_or_else(Ok, |args| run::run(program, args)),
    });
    ExitCode::from(code.unwrap_or_else(|error| {
        report::say(program, format_args!("{error:#}"));
        program.failure()
    }))
}

/// The arguments, after `implied`; or, once help or a usage error is printed, the exit code.
fn parse<A: CommandFactory + FromArgMatches>(program: Program, implied: Option<&str>) -> Result<A, u8> {
    let version = format!("{} (kernel: {})", env!("CARGO_PKG_VERSION"), Kernel::chosen().name());
    let words =
        [program.name()].into_iter().chain(implied).map(OsString::from).chain(std::env::args_os().skip(1));
    let matches = A::command().name(program.name()).version(&*version.leak()).try_get_matches_from(words);
    matches
        .and_then(|matches| A::from_arg_matches(&matches))
        .map_err(|error| if error.print().is_err() || error.use_stderr() { program.failure() } else { 0 })
}

/// The library passes over a kernel that it cannot run. Someone who names one wants to know.
fn check_kernel() -> Result<()> {
    let wanted = std::env::var_os(OVERRIDE).unwrap_or_default();
    let names = || Kernel::available().into_iter().map(Kernel::name).collect::<Vec<_>>().join(", ");
    ensure!(
        wanted.is_empty() || wanted == Kernel::chosen().name(),
        "{OVERRIDE} is {wanted:?}, but this CPU can run only: {}",
        names()
    );
    Ok(())
}

/// Workers for `-j`: no more than there are CPUs for, or room for in the address space.
fn engine(threads: Option<usize>) -> Engine {
    let cpus = crate::Options::new().thread_count();
    let engine =
        Engine::new(threads.filter(|&threads| threads > 0).map_or(cpus, |threads| threads.min(cpus)));
    // The program, its libraries and the main stack take their share first.
    engine.within(sys::memory_limit().map_or(usize::MAX, |limit| limit.saturating_sub(48 << 20)))
}
