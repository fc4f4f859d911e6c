//! `cargo xtask fuzz`: libFuzzer runs each target of `xtask/fuzz` in turn, under AddressSanitizer.
//!
//! Our crates forbid `unsafe`, but they feed C libraries and crates that use it. So the C code is
//! instrumented too, and overflow checks are on.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::process::{Run, command, require};
use crate::project::{self, cargo};
use crate::toolchain::Target;

const RUST_FLAGS: [&str; 8] = [
    "-Zsanitizer=address",
    "-Cdebug-assertions",
    "-Cpasses=sancov-module",
    "-Cllvm-args=-sanitizer-coverage-level=4",
    "-Cllvm-args=-sanitizer-coverage-inline-8bit-counters",
    "-Cllvm-args=-sanitizer-coverage-pc-table",
    "-Cllvm-args=-sanitizer-coverage-trace-compares",
    // Decoders skip their checksums in this mode, so that changed data gets past them.
    "--cfg=fuzzing",
];
const C_FLAGS: &str = "-fsanitize=address,fuzzer-no-link";
const LIBFUZZER_FLAGS: [&str; 5] = [
    "-timeout=30",
    "-malloc_limit_mb=512",
    "-rss_limit_mb=2048",
    "-use_value_profile=1",
    "-print_final_stats=1",
];

#[derive(Debug, clap::Args)]
pub(crate) struct Fuzz {
    /// Names from xtask/fuzz/src/targets.rs [default: all]
    targets: Vec<String>,

    /// How long to run each, by the clock
    #[arg(long, default_value_t = 600)]
    seconds: u64,
}

impl Fuzz {
    pub(crate) fn run(self) -> Result<()> {
        require("clang", "apt-get install clang")?;
        let home = project::target_dir().join("fuzz");
        let known = write_seeds(&home.join("corpus"))?;
        for target in &self.targets {
            ensure!(known.contains(target), "there is no target {target}; there are {known:?}");
        }
        let fuzzer = build(&home)?;
        let mut failed = Vec::new();
        for target in known {
            let is_wanted = self.targets.is_empty() || self.targets.contains(&target);
            if is_wanted && !fuzz(&fuzzer, &home, &target, self.seconds)? {
                failed.push(target);
            }
        }
        ensure!(failed.is_empty(), "faults were found in {}", failed.join(", "));
        Ok(())
    }
}

/// Adds the tests' fixtures to the corpus, which has a folder for each target. Returns their names.
fn write_seeds(corpus: &Path) -> Result<BTreeSet<String>> {
    let test = "test --quiet --workspace --test read -- --ignored write_seeds";
    cargo().args(test.split(' ')).env("UDIF_FUZZ_CORPUS", corpus).bytes()?;
    fs::read_dir(corpus)?.map(|item| Ok(item?.file_name().display().to_string())).collect()
}

/// Builds the one binary that holds every target, and returns its path.
fn build(home: &Path) -> Result<PathBuf> {
    let package = project::root().join("xtask/fuzz");
    // Start from the workspace's lock file, to fuzz the versions that are shipped.
    fs::copy(project::root().join("Cargo.lock"), package.join("Cargo.lock"))?;
    // Naming the target keeps the flags away from build scripts.
    let triple = Target::new(None)?.triple;
    let mut cargo = cargo();
    cargo.current_dir(package).args(["build", "--quiet", "--release", "--target", &triple]);
    cargo.arg("--target-dir").arg(home);
    // A stable compiler takes `-Z` flags only with this variable.
    cargo.env("RUSTC_BOOTSTRAP", "1").env("CARGO_ENCODED_RUSTFLAGS", RUST_FLAGS.join("\x1F"));
    cargo.env("CC", "clang").env("CFLAGS", C_FLAGS).shown()?;
    Ok(home.join(triple).join("release/parsers"))
}

/// Runs one target, prints its runs and processor time, and returns whether it found nothing.
fn fuzz(fuzzer: &Path, home: &Path, target: &str, seconds: u64) -> Result<bool> {
    let log_path = home.join(format!("{target}.log"));
    let timed = r#"TIMEFORMAT='stat::processor_seconds: %0U user, %0S system'; time "$@""#;
    let mut run = command!("bash", "-c", timed, "bash", fuzzer, home.join("corpus").join(target));
    run.args(LIBFUZZER_FLAGS).arg(format!("-max_total_time={seconds}"));
    run.arg(format!("-artifact_prefix={}-", home.join(target).display()));
    run.env("UDIF_FUZZ_TARGET", target).env("RAYON_NUM_THREADS", "1");
    let is_clean = run.stderr(File::create(&log_path)?).status()?.success();

    let log = String::from_utf8_lossy(&fs::read(&log_path)?).into_owned();
    let figure = |name: &str| {
        let (_, rest) = log.rsplit_once(&format!("stat::{name}: "))?;
        rest.lines().next()
    };
    let no_figures = || format!("the fuzzer did not run; see {}", log_path.display());
    let runs = figure("number_of_executed_units").with_context(no_figures)?;
    let time = figure("processor_seconds").with_context(no_figures)?;
    let verdict = if is_clean { "ok  " } else { "FAIL" };
    println!("{verdict}  {target}: {runs} runs; seconds: {time}; log: {}", log_path.display());
    Ok(is_clean)
}
