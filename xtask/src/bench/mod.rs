//! `cargo xtask bench`: we and the peers in turn, on one workload, with every output checked.

mod containers;
mod disks;
mod files;
mod limits;
mod measure;
mod server;

use std::path::PathBuf;

use anyhow::Result;

use self::measure::Bencher;
use crate::process::{Run, command, require};
use crate::project;

#[derive(Debug, clap::Args)]
pub(crate) struct Bench {
    /// Run only the rows whose name holds one of these texts
    filter: Vec<String>,

    /// Runs of each command; the fastest counts
    #[arg(long, default_value_t = 3)]
    runs: usize,

    /// Where the workload is laid out and kept [default: target/workload]
    #[arg(long, value_name = "DIR")]
    workload: Option<PathBuf>,
}

impl Bench {
    pub(crate) fn run(self) -> Result<()> {
        let packages = [
            ("7zz", "7zip"),
            ("dmg2img", "dmg2img"),
            ("genisoimage", "genisoimage"),
            ("lbzip2", "lbzip2"),
            ("pigz", "pigz"),
            ("qemu-img", "qemu-utils"),
            ("time", "time"),
            ("xz", "xz-utils"),
        ];
        for (program, package) in packages {
            require(program, &format!("apt-get install {package}"))?;
        }
        require("fstool", "cargo install fstool")?;
        let workload = self.workload.unwrap_or(project::target_dir().join("workload"));
        command!("bash", project::shared("bench/make-workload")?, workload).shown()?;
        let workload = workload.canonicalize()?;
        let udif = project::build_udif()?;
        let example = "build --quiet --release --locked --package udif-cli --package udif-write --example bare_codec";
        project::cargo().args(example.split(' ')).shown()?;

        let scratch = project::scratch()?;
        std::env::set_current_dir(&scratch)?;
        let bencher = Bencher::new(udif, workload, self.runs, self.filter)?;
        [disks::run, files::run, containers::run, limits::run]
            .iter()
            .try_for_each(|run| run(&bencher))
    }
}
