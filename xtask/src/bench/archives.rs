//! The rows about archives as the source.

use anyhow::Result;

use super::files::WE_CREATE;
use super::measure::{Bencher, Row};

pub(super) const ROWS: &[Row] = &[("Create from a zip", zip), ("Create from a tar.gz", tar_gz)];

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
    let from_archive = format!(r#""$UDIF" create {archive} out --unpack -f UDZO"#);
    let entrants =
        [(archive, &*from_archive, image_is_tree), ("the folder", from_folder, image_is_tree)];
    let best = bencher.race(row, &entrants)?;
    bencher.at_most("times as long", best[0].seconds / best[1].seconds, 1.35);
    bencher.at_most("MiB peak", best[0].peak_mib, 128.0);
    bencher.shell(&format!("rm {archive}")).map(drop)
}
