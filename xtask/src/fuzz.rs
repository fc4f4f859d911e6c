//! `cargo xtask fuzz`: each target of `xtask/fuzz` in turn, seeded from the tests' fixtures.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;

use anyhow::Result;

use crate::process::{Run, require};
use crate::project::{self, cargo};

#[derive(Debug, clap::Args)]
pub(crate) struct Fuzz {
    /// Names from xtask/fuzz/src/targets.rs [default: all]
    targets: Vec<OsString>,

    /// How long to run each
    #[arg(long, default_value_t = 600)]
    seconds: u64,
}

impl Fuzz {
    pub(crate) fn run(self) -> Result<()> {
        require("cargo-fuzz", "cargo install cargo-fuzz")?;
        let home = project::target_dir().join("fuzz");
        let corpus = home.join("corpus");
        let seed = "test --quiet --workspace --test read -- --ignored write_seeds";
        cargo().args(seed.split(' ')).env("UDIF_FUZZ_CORPUS", &corpus).bytes()?;
        let all = fs::read_dir(&corpus)?
            .map(|item| Ok(item?.file_name()))
            .collect::<Result<BTreeSet<_>>>()?;
        for target in if self.targets.is_empty() { Vec::from_iter(all) } else { self.targets } {
            // Our crates forbid `unsafe`, so overflow checks find more than a sanitizer would.
            let run =
                "fuzz run --fuzz-dir xtask/fuzz --sanitizer none --debug-assertions --target-dir";
            let mut fuzz = cargo();
            fuzz.args(run.split(' ')).arg(&home).arg("parsers").arg(corpus.join(&target));
            fuzz.args([
                "--",
                "-timeout=10",
                "-rss_limit_mb=512",
                "-use_value_profile=1",
                "-print_final_stats=1",
            ]);
            fuzz.arg(format!("-max_total_time={}", self.seconds));
            fuzz.arg(format!("-artifact_prefix={}-", home.join(&target).display()));
            fuzz.env("UDIF_FUZZ_TARGET", &target).env("RAYON_NUM_THREADS", "1").shown()?;
        }
        Ok(())
    }
}
