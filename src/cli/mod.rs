//! The command-line programs. Public only so that their `main` functions can reach it; not a stable interface.
//!
//! They use only the library's public items, as `harc::`.

mod allocator;
mod archiver;
mod doubts;
mod fields;
mod files;
mod globs;
mod grep;
mod logs;
mod manual;
mod reading;
mod report;
mod sys;
mod typed;

use std::env::ArgsOs;
use std::ffi::OsString;
use std::iter::Skip;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::{ArgMatches, Command, CommandFactory, FromArgMatches};
use harc::Workers;

pub use allocator::Allocator;
pub use report::Program;
use typed::Typed;

/// Runs `program` with the process's arguments.
// Inlined, each program links only its own side, and has that much less to load.
#[inline]
pub fn main(program: Program) -> ExitCode {
    match program {
        Program::Harcgrep => run(program, search),
        _ => run(program, archive),
    }
}

fn search(program: Program, words: Skip<ArgsOs>) -> Result<u8> {
    let parsed = parse(program, std::convert::identity, grep::spell_out(words));
    parsed.map_or_else(Ok, |(args, matches, typed)| grep::run(args, &matches, &typed))
}

fn archive(program: Program, words: Skip<ArgsOs>) -> Result<u8> {
    let parsed = parse(program, |command| archiver::adapt(program, command), words);
    parsed.map_or_else(Ok, |(args, matches, typed)| archiver::start(program, args, &matches, &typed))
}

fn run(program: Program, job: fn(Program, Skip<ArgsOs>) -> Result<u8>) -> ExitCode {
    sys::prepare_process();
    allocator::exit_with(program.failure());
    let code = check_kernel().and_then(|()| job(program, std::env::args_os().skip(1)));
    ExitCode::from(code.unwrap_or_else(|error| {
        report::say(program, format_args!("{error:#}"));
        program.failure()
    }))
}

/// The arguments; or, once help or a usage error is printed, the exit code.
fn parse<A: CommandFactory + FromArgMatches>(
    program: Program,
    adapt: impl FnOnce(Command) -> Command,
    words: impl IntoIterator<Item = OsString>,
) -> Result<(A, ArgMatches, Typed), u8> {
    let version = format!("{} (kernel: {})", env!("CARGO_PKG_VERSION"), Workers::kernel());
    let words = [program.name().into()].into_iter().chain(words);
    let mut command = adapt(A::command()).name(program.name()).version(&*version.leak());
    let parsed = command.try_get_matches_from_mut(words).and_then(|matches| {
        let typed = Typed::new(&command, &matches);
        Ok((A::from_arg_matches(&matches)?, matches, typed))
    });
    parsed.map_err(|error| {
        let printed = error.print().is_ok() && sys::standard(sys::Direction::Out).is_ok();
        if printed && !error.use_stderr() { 0 } else { program.failure() }
    })
}

/// The library passes over a kernel that it cannot run. Someone who names one wants to know.
fn check_kernel() -> Result<()> {
    let wanted = std::env::var_os(Workers::KERNEL_VARIABLE).unwrap_or_default();
    ensure!(
        wanted.is_empty() || wanted == Workers::kernel(),
        "{} is {wanted:?}, but this CPU can run only: {}",
        Workers::KERNEL_VARIABLE,
        Workers::kernels().join(", ")
    );
    Ok(())
}
