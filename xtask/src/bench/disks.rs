//! The rows about whole disks.

use anyhow::Result;

use super::measure::{Bencher, Entrant, MIB, Row};

pub(super) const IMAGE_IS_DISK: &str = r#"7zz x -tdmg -so out | cmp - "$DISK""#;
const GZIP_IS_DISK: &str = r#"pigz -d < out | cmp - "$DISK""#;
pub(super) const OUTPUT_IS_DISK: &str = r#"cmp out "$DISK""#;
pub(super) const WE_DECODE: Entrant<'_> =
    ("udif", r#""$UDIF" convert in.dmg out -f raw"#, OUTPUT_IS_DISK);
pub(super) const WE_VERIFY: Entrant<'_> =
    ("udif", r#""$UDIF" verify in.dmg > out.log"#, "grep -q OK out.log");
pub(super) const SEVEN_ZIP_DECODES: Entrant<'_> =
    ("7zz x", "7zz x -tdmg -so in.dmg > out", OUTPUT_IS_DISK);

pub(super) const ROWS: &[Row] = &[
    ("Raw to UDZO", to_udzo),
    ("UDZO to raw", from_udzo),
    ("Verify UDZO", verify),
    ("Raw to UDBZ", to_udbz),
    ("UDBZ to raw", from_udbz),
    ("Ten times the disk, UDZO", |bencher, row| ten_times(bencher, row, "UDZO", 64.0)),
    ("Ten times the disk, UDBZ", |bencher, row| ten_times(bencher, row, "UDBZ", 64.0)),
    ("Ten times the disk, ULMO", |bencher, row| ten_times(bencher, row, "ULMO", 128.0)),
    ("A sparse 1 TiB disk", sparse),
];

pub(super) fn make_input(bencher: &Bencher, format: &str) -> Result<()> {
    bencher.shell(&format!(r#"rm -f in.dmg; "$UDIF" convert "$DISK" in.dmg -f {format}"#)).map(drop)
}

fn to_udzo(bencher: &Bencher, row: &str) -> Result<()> {
    let entrants = [
        ("udif", r#""$UDIF" convert "$DISK" out -f UDZO"#, IMAGE_IS_DISK),
        ("bgzip -l 5", r#"bgzip -@"$(nproc)" -l 5 < "$DISK" > out"#, GZIP_IS_DISK),
        ("pigz -6", r#"pigz -6 < "$DISK" > out"#, GZIP_IS_DISK),
    ];
    let times = bencher.versus(row, 2.0, &entrants)?;
    bencher.at_least("times as fast as pigz", times[2].over(&times[0]), 4.0);
    bencher.at_most("times the size of pigz's", times[0].size_ratio(&times[2])?, 1.0);
    Ok(())
}

fn from_udzo(bencher: &Bencher, row: &str) -> Result<()> {
    make_input(bencher, "UDZO")?;
    let entrants = [
        WE_DECODE,
        ("dmg2img", "dmg2img -s in.dmg out", OUTPUT_IS_DISK),
        ("qemu-img", "qemu-img convert -f dmg -O raw in.dmg out", OUTPUT_IS_DISK),
        SEVEN_ZIP_DECODES,
    ];
    let times = bencher.race(row, &entrants)?;
    bencher.at_least("times as fast as dmg2img", times[1].over(&times[0]), 4.5);
    Ok(())
}

fn verify(bencher: &Bencher, row: &str) -> Result<()> {
    make_input(bencher, "UDZO")?;
    let entrants = [
        WE_VERIFY,
        ("7zz t", "7zz t -tdmg in.dmg > out.log", "grep -q 'Everything is Ok' out.log"),
    ];
    bencher.versus(row, 7.0, &entrants).map(drop)
}

fn to_udbz(bencher: &Bencher, row: &str) -> Result<()> {
    let entrants = [
        ("udif", r#""$UDIF" convert "$DISK" out -f UDBZ"#, IMAGE_IS_DISK),
        ("lbzip2 -9", r#"lbzip2 -9 < "$DISK" > out"#, r#"lbzip2 -d < out | cmp - "$DISK""#),
    ];
    let times = bencher.versus(row, 2.0, &entrants)?;
    bencher.at_most("times the size", times[0].size_ratio(&times[1])?, 1.02);
    Ok(())
}

fn from_udbz(bencher: &Bencher, row: &str) -> Result<()> {
    make_input(bencher, "UDBZ")?;
    bencher.versus(row, 2.0, &[WE_DECODE, SEVEN_ZIP_DECODES]).map(drop)
}

fn ten_times(bencher: &Bencher, row: &str, format: &str, mib_allowed: f64) -> Result<()> {
    bencher.shell(r#"for n in {1..10}; do cat "$DISK"; done > big.img"#)?;
    let once = format!(r#""$UDIF" convert "$DISK" out -f {format}"#);
    let ten = format!(r#""$UDIF" convert big.img out -f {format}"#);
    // The race below decodes and checks the images that this one keeps.
    let entrants =
        [("the disk once", &*once, "ln -f out in.dmg"), ("ten times", &ten, "ln -f out big.dmg")];
    let there = bencher.race(row, &entrants)?;
    bencher.at_most("times as long", there[1].over(&there[0]), 12.0);

    // Gigabytes of output time the page cache and the disk, so growth is judged without any.
    let entrants = [
        WE_VERIFY,
        ("ten times", r#""$UDIF" verify big.dmg > out.log"#, WE_VERIFY.2),
        ("ten times, to a file", r#""$UDIF" convert big.dmg out -f raw"#, "cmp out big.img"),
        ("a copy of that file", "cp --reflink=never big.img out", "cmp out big.img"),
    ];
    let back = bencher.race("  and decoded", &entrants)?;
    bencher.shell("rm big.img big.dmg")?;
    bencher.at_most("times as long", back[1].over(&back[0]), 12.0);
    let peak = there.iter().chain(&back).map(|run| run.peak_mib).fold(0.0, f64::max);
    bencher.at_most("MiB peak", peak, mib_allowed);
    Ok(())
}

fn sparse(bencher: &Bencher, row: &str) -> Result<()> {
    println!("{row}");
    bencher.shell(
        r#"truncate -s 1T sparse.img
           dd if="$DISK" of=sparse.img bs=1M count=1 skip=9 seek=500000 conv=notrunc"#,
    )?;
    let both = bencher
        .once(r#""$UDIF" convert sparse.img out.dmg; "$UDIF" convert out.dmg out -f raw"#)?;
    both.print("to UDZO and back");
    bencher.shell("qemu-img compare -f raw -F raw out sparse.img")?;
    let used: f64 = bencher.shell("du -B1 out | cut -f1")?.trim().parse()?;
    bencher.at_most("seconds", both.seconds(), 10.0);
    bencher.at_most("MiB on disk", used / MIB, 2.0);
    Ok(())
}
