//! Development tasks: `cargo xtask --help`.

mod bench;
mod interop;
mod process;
mod project;

use clap::Parser;

/// Development tasks for udif
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Check against the corpus of Apple-made images, and against other people's readers
    Interop(interop::Interop),
    /// Measure speed, size and memory beside the peers
    Bench(bench::Bench),
}

fn main() -> std::process::ExitCode {
    let result = match Task::parse() {
        Task::Interop(task) => task.run(),
        Task::Bench(task) => task.run(),
    };
    if let Err(error) = result {
        eprintln!("xtask: {error:#}");
        return std::process::ExitCode::FAILURE;
    }
    std::process::ExitCode::SUCCESS
}
