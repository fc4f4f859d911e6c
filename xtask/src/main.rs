//! Development tasks: `cargo xtask --help`.

mod bench;
mod corpus;
mod cross;
mod dist;
mod features;
mod fuzz;
mod interop;
mod process;
mod project;
mod real_apps;
mod toolchain;

use clap::Parser;

/// Development tasks for udif
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Check against Apple-made images, other people's programs, and what was released
    Interop(interop::Interop),
    /// Get the public images that `interop` reads, and check their hashes
    Corpus(corpus::Download),
    /// Measure speed, size and memory beside the peers
    Bench(bench::Bench),
    /// Build the release archives and the Debian, Python and npm packages, in target/dist
    Dist(dist::Dist),
    /// Build for Windows and aarch64, and run those builds under Wine and QEMU
    Cross(cross::Cross),
    /// Check that each feature of each crate builds alone
    Features,
    /// Fuzz the parsers, with libFuzzer and AddressSanitizer
    Fuzz(fuzz::Fuzz),
}

fn main() -> std::process::ExitCode {
    let result = match Task::parse() {
        Task::Interop(task) => task.run(),
        Task::Corpus(task) => task.run(),
        Task::Bench(task) => task.run(),
        Task::Dist(task) => task.run(),
        Task::Cross(task) => task.run(),
        Task::Features => features::run(),
        Task::Fuzz(task) => task.run(),
    };
    if let Err(error) = result {
        eprintln!("xtask: {error:#}");
        return std::process::ExitCode::FAILURE;
    }
    std::process::ExitCode::SUCCESS
}
