//! `cargo xtask bench`: udif and its peers in turn, on one workload, with every output checked.

mod apfs;
mod apps;
mod archives;
mod codecs;
mod containers;
mod disks;
mod figure;
mod files;
mod iso;
mod limits;
mod measure;
mod server;
mod workload;

use anyhow::{Result, ensure};

use self::measure::{Bencher, Row};
use self::workload::Workload;
use crate::process::require;
use crate::project;

/// Each group's name and rows.
const GROUPS: &[(&str, &[Row])] = &[
    ("apfs", apfs::ROWS),
    ("apps", apps::ROWS),
    ("archives", archives::ROWS),
    ("codecs", codecs::ROWS),
    ("containers", containers::ROWS),
    ("disks", disks::ROWS),
    ("files", files::ROWS),
    ("iso", iso::ROWS),
    ("limits", limits::ROWS),
];

/// The programs that the rows run, and their Debian packages.
const PROGRAMS: &[(&str, &str)] = &[
    ("7zz", "7zip"),
    ("bgzip", "tabix"),
    ("bsdtar", "libarchive-tools"),
    ("dmg2img", "dmg2img"),
    ("genisoimage", "genisoimage"),
    ("lbzip2", "lbzip2"),
    ("pigz", "pigz"),
    ("qemu-img", "qemu-utils"),
    ("time", "time"),
    ("xz", "xz-utils"),
    ("zip", "zip"),
];

#[derive(Debug, clap::Args)]
pub(crate) struct Bench {
    /// A group of rows, or a part of a row's name [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,

    /// Print the groups and their rows, and run nothing
    #[arg(long)]
    list: bool,

    /// How many times each command gets its turn
    #[arg(long, default_value_t = 5)]
    runs: usize,

    /// The software to work on
    #[arg(long, default_value = "universal")]
    workload: Workload,
}

impl Bench {
    pub(crate) fn run(self) -> Result<()> {
        let rows = select(&self.names)?;
        if self.list {
            rows.iter().for_each(|(group, (row, _))| println!("{group:12}{row}"));
            return Ok(());
        }
        for (program, package) in PROGRAMS {
            require(program, &format!("apt-get install {package}"))?;
        }
        let udif = project::build_udif()?;
        let folder = project::target_dir().join(format!("workloads/{:?}", self.workload));
        self.workload.lay_out(&folder, &udif)?;
        let bencher = Bencher::new(udif, folder.canonicalize()?, self.runs)?;

        let scratch = project::scratch()?;
        std::env::set_current_dir(&scratch)?;
        let mut failures = Vec::new();
        for (_, row) in &rows {
            if let Err(error) = bencher.run_row(row) {
                failures.push(format!("FAIL  {}: {error:#}", row.0));
            }
        }
        failures.iter().for_each(|failure| println!("{failure}"));
        ensure!(failures.is_empty(), "{} of {} rows failed", failures.len(), rows.len());
        println!("bench: {} rows gave the right output and met their targets", rows.len());
        Ok(())
    }
}

/// The rows that `names` ask for, each with its group.
fn select(names: &[String]) -> Result<Vec<(&'static str, Row)>> {
    let is_group = |name: &str| GROUPS.iter().any(|(group, _)| *group == name);
    let asks_for = |name: &str, (group, (row, _)): &(&str, Row)| {
        if is_group(name) { name == *group } else { row.contains(name) }
    };
    let mut rows = Vec::new();
    for (group, members) in GROUPS {
        rows.extend(members.iter().map(|row| (*group, *row)));
    }
    for name in names {
        let is_known = rows.iter().any(|row| asks_for(name, row));
        ensure!(is_known, "no group or row matches {name:?}; --list shows them all");
    }
    rows.retain(|row| names.is_empty() || names.iter().any(|name| asks_for(name, row)));
    Ok(rows)
}
