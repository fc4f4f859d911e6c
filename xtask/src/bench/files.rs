//! The rows about files in volumes.

use std::fs;

use anyhow::Result;

use super::measure::{Bencher, Entrant, Row};
use super::server::Server;
use crate::process::require;

pub(super) const FOLDER_IS_TREE: &str = r#"diff -r --no-dereference out "$TREE""#;
const IMAGE_IS_TREE: &str = r#""$UDIF" verify out --against "$TREE""#;
pub(super) const WE_CREATE: Entrant<'_> =
    ("udif", r#""$UDIF" create "$TREE" out -f UDZO"#, IMAGE_IS_TREE);
const FSTOOL_CREATES: &str =
    r#"fstool create -t hfs+ -o out.img "$TREE"; fstool convert out.img out.dmg; mv out.dmg out"#;

pub(super) const ROWS: &[Row] = &[
    ("Extract everything", extract),
    ("One file by URL", one_file_by_url),
    ("Create UDZO", create),
    ("Create with a window", window),
    ("Create from many files", many_files),
];

fn require_fstool() -> Result<()> {
    require("fstool", "cargo install fstool")
}

fn make_peer_image(bencher: &Bencher) -> Result<()> {
    require_fstool()?;
    let make = format!("rm -rf out*; {FSTOOL_CREATES}; mv out peer.dmg");
    bencher.shell(&format!("test -e peer.dmg || {{ {make}; }}")).map(drop)
}

fn extract(bencher: &Bencher, row: &str) -> Result<()> {
    make_peer_image(bencher)?;
    let entrants = [
        ("udif", r#""$UDIF" extract peer.dmg out"#, FOLDER_IS_TREE),
        // 7-Zip refuses links that lead upwards, and says so by its status.
        ("7zz x", "7zz x -oout peer.dmg || test $? = 2", "find out -type f | grep -c ."),
    ];
    let times = bencher.versus(row, 3.5, &entrants)?;
    bencher.at_most("MiB peak", times[0].peak_mib, 96.0);
    Ok(())
}

fn one_file_by_url(bencher: &Bencher, row: &str) -> Result<()> {
    println!("{row}");
    make_peer_image(bencher)?;
    let image = fs::read("peer.dmg")?;
    let image_len = image.len();
    let server = Server::start(image)?;
    bencher.shell(&format!(
        r#"file=$(find "$TREE" -type f -size +2k -size -16k -printf '%P\n' | sort | tail -1)
           "$UDIF" cat {} "$file" | cmp - "$TREE/$file""#,
        server.url
    ))?;
    bencher.at_most("% of the image sent", 100.0 * server.sent() as f64 / image_len as f64, 2.0);
    Ok(())
}

fn create(bencher: &Bencher, row: &str) -> Result<()> {
    require_fstool()?;
    let entrants = [WE_CREATE, ("fstool", FSTOOL_CREATES, "7zz t -tdmg out")];
    let times = bencher.versus(row, 4.5, &entrants)?;
    bencher.at_most("times the size", times[0].size_ratio(&times[1])?, 1.0);
    let items: f64 = bencher.shell(r#"find "$TREE" | wc -l"#)?.trim().parse()?;
    bencher.at_most("MiB peak", times[0].peak_mib, memory_allowed(items));
    Ok(())
}

fn memory_allowed(items: f64) -> f64 {
    64.0 + (items / 1024.0).floor()
}

fn window(bencher: &Bencher, row: &str) -> Result<()> {
    let testdata = crate::project::root().join("testdata");
    for picture in ["background.png", "background@2x.png"] {
        fs::copy(testdata.join(picture), picture)?;
    }
    let line = format!("{} --background background.png --app-drop-link 400 200", WE_CREATE.1);
    let times = bencher.race(row, &[("with a window", &line, IMAGE_IS_TREE), WE_CREATE])?;
    bencher.at_most("times as long", times[0].over(&times[1]), 1.05);
    Ok(())
}

fn many_files(bencher: &Bencher, row: &str) -> Result<()> {
    create_from_many_files(bencher, row, "")
}

/// Time must grow linearly with the files, and memory by at most 1 KiB for each.
pub(super) fn create_from_many_files(bencher: &Bencher, row: &str, options: &str) -> Result<()> {
    for (top, count) in [("few", 20_000), ("many", 200_000)] {
        for number in 0..count {
            let folder = format!("{top}/folder {}", number / 500);
            fs::create_dir_all(&folder)?;
            fs::write(format!("{folder}/file {number}.txt"), number.to_string().repeat(20))?;
        }
    }
    let [few, many] =
        ["few", "many"].map(|top| format!(r#""$UDIF" create {top} out -f UDZO {options}"#));
    let entrants = [
        ("20,000", &*few, r#""$UDIF" verify out --against few"#),
        ("200,000", &*many, r#""$UDIF" verify out --against many"#),
    ];
    let times = bencher.race(row, &entrants)?;
    bencher.at_most("times as long", times[1].over(&times[0]), 12.0);
    bencher.at_most("MiB peak", times[1].peak_mib, memory_allowed(200_000.0));
    bencher.shell("rm -r few many").map(drop)
}
