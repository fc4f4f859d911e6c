//! The rows about archives and packages.

use anyhow::Result;

use super::files::WE_CREATE;
use super::measure::{Bencher, Row};
use crate::project;

pub(super) const ROWS: &[Row] =
    &[("Create from a zip", zip), ("Create from a tar.gz", tar_gz), ("Extract a package", package)];

fn package(bencher: &Bencher, row: &str) -> Result<()> {
    let script = project::root().join("testdata/package.py");
    bencher.shell(&format!(r#"python3 '{}' "$TREE" tree.pkg"#, script.display()))?;
    let has_files = r#"diff -r --no-dereference out/Payload "$TREE""#;
    let by_bsdtar =
        "mkdir -p out/Payload; bsdtar -xOf tree.pkg Payload | bsdtar -xf - -C out/Payload";
    let entrants =
        [("udif", r#""$UDIF" extract tree.pkg out"#, has_files), ("bsdtar", by_bsdtar, has_files)];
    bencher.versus(row, 1.0, &entrants).map(drop)
}

fn zip(bencher: &Bencher, row: &str) -> Result<()> {
    bencher.shell(r#"here=$PWD; cd "$TREE"; zip -qry "$here/tree.zip" ."#)?;
    against_the_folder(bencher, row, "tree.zip")
}

fn tar_gz(bencher: &Bencher, row: &str) -> Result<()> {
    bencher.shell(r#"tar cf - -C "$TREE" . | pigz > tree.tar.gz"#)?;
    against_the_folder(bencher, row, "tree.tar.gz")
}

fn against_the_folder(bencher: &Bencher, row: &str, archive: &str) -> Result<()> {
    let (_, from_folder, image_is_tree) = WE_CREATE;
    // An archive of one app would get a window, which the folder does not.
    let from_archive = format!(r#""$UDIF" create {archive} out --unpack --plain -f UDZO"#);
    let entrants =
        [(archive, &*from_archive, image_is_tree), ("the folder", from_folder, image_is_tree)];
    let times = bencher.race(row, &entrants)?;
    bencher.at_most("times as long", times[0].over(&times[1]), 1.3);
    bencher.at_most("MiB peak", times[0].peak_mib, 128.0);
    bencher.shell(&format!("rm {archive}")).map(drop)
}
