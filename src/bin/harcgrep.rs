//! Searches harc, gzip and plain files.

#[global_allocator]
static ALLOCATOR: harc::cli::Allocator = harc::cli::Allocator;

fn main() -> std::process::ExitCode {
    harc::cli::main(harc::cli::Program::Harcgrep)
}
