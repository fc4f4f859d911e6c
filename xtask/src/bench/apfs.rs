//! The rows about writing APFS.

use anyhow::Result;

use super::files::{WE_CREATE, create_from_many_files};
use super::measure::{Bencher, Row};

const OPTION: &str = "--filesystem APFS";

pub(super) const ROWS: &[Row] =
    &[("Create UDZO on APFS", beside_hfs), ("Create APFS from many files", many_files)];

fn beside_hfs(bencher: &Bencher, row: &str) -> Result<()> {
    let (_, hfs_line, check) = WE_CREATE;
    let apfs_line = format!("{hfs_line} {OPTION}");
    let times = bencher.race(row, &[("APFS", &apfs_line, check), ("HFS+", hfs_line, check)])?;
    bencher.at_most("times as long", times[0].over(&times[1]), 1.05);
    bencher.at_most("times the size", times[0].size_ratio(&times[1])?, 1.01);
    Ok(())
}

fn many_files(bencher: &Bencher, row: &str) -> Result<()> {
    create_from_many_files(bencher, row, OPTION)
}
