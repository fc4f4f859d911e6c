//! The row about files in an ISO 9660 volume, which is what the workload's disk holds.

use anyhow::Result;

use super::disks::make_input;
use super::files::FOLDER_IS_TREE;
use super::measure::{Bencher, Row};

pub(super) const ROWS: &[Row] = &[("Extract ISO 9660 from UDZO", extract)];

fn extract(bencher: &Bencher, row: &str) -> Result<()> {
    make_input(bencher, "UDZO")?;
    // 7-Zip must have gone on from the disk to its files, and got them all.
    let has_all_files =
        r#"test "$(find out -type f | wc -l)" -ge "$(find "$TREE" -type f | wc -l)""#;
    let entrants = [
        ("udif", r#""$UDIF" extract in.dmg out"#, FOLDER_IS_TREE),
        // 7-Zip refuses links that lead out of the folder, and says so by its status.
        ("7zz x", "7zz x -oout in.dmg || test $? = 2", has_all_files),
    ];
    let times = bencher.versus(row, 3.5, &entrants)?;
    bencher.at_most("MiB peak", times[0].peak_mib, 96.0);
    Ok(())
}
