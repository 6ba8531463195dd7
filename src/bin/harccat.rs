//! `harc -dcf`.

#[global_allocator]
static ALLOCATOR: harc::cli::Allocator = harc::cli::Allocator;

fn main() -> std::process::ExitCode {
    harc::cli::main(harc::cli::Program::Harccat)
}
