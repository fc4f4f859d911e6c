//! The rows about LZMA and LZFSE, each at its default level, beside each peer at its fastest.

use anyhow::{Result, ensure};

use super::disks::{IMAGE_IS_DISK, SEVEN_ZIP_DECODES, WE_DECODE, WE_VERIFY, make_input};
use super::measure::{Bencher, Row};
use crate::process::require;

pub(super) const ROWS: &[Row] = &[
    ("Raw to ULMO", to_ulmo),
    ("Verify ULMO", verify_ulmo),
    ("Raw to ULFO", to_ulfo),
    ("ULFO to raw", from_ulfo),
    ("Every format", every_format),
];

const WE_WRITE_ULMO: &str = r#""$UDIF" convert "$DISK" out -f ULMO"#;
const XZ_WRITES: &str = r#"xz -6 -T"$(nproc)" --block-size=1MiB < "$DISK""#;
/// 7-Zip is fastest as one process for each core.
const SEVEN_ZIP_WRITES: &str = r#"for part in part.*; do
    7zz a -txz -mx5 -mmt1 -ms=1m -md=1m -mf=off "out.$part.xz" "$part" > /dev/null &
done; wait; cat out.part.* > out"#;
const XZ_IS_DISK: &str = r#"xz -d -T0 < out | cmp - "$DISK""#;

fn require_fast_xz(bencher: &Bencher) -> Result<()> {
    // As 5.8.0, the version is written 50080002.
    let version = bencher.shell("xz --robot --version | sed -n s/XZ_VERSION=//p")?;
    let is_new = version.trim().parse::<u32>()? >= 50_080_000;
    ensure!(is_new, "xz 5.8 or later must be first on the PATH; conda-forge has it");
    Ok(())
}

fn to_ulmo(bencher: &Bencher, row: &str) -> Result<()> {
    require_fast_xz(bencher)?;
    bencher.shell(r#"split -n "$(nproc)" "$DISK" part."#)?;
    // Both outputs take minutes to make, so they are kept for the row that verifies them.
    let entrants = [
        ("udif", WE_WRITE_ULMO, &*format!("{IMAGE_IS_DISK}; ln -f out ulmo.dmg")),
        ("xz -6", &format!("{XZ_WRITES} > out"), &format!("{XZ_IS_DISK}; ln -f out in.xz")),
        ("7zz -mx5", SEVEN_ZIP_WRITES, XZ_IS_DISK),
    ];
    let times = bencher.versus(row, 1.2, &entrants)?;
    bencher.at_most("times the size of xz's", times[0].size_ratio(&times[1])?, 1.01);
    bencher.shell("rm part.*").map(drop)
}

fn verify_ulmo(bencher: &Bencher, row: &str) -> Result<()> {
    require_fast_xz(bencher)?;
    bencher
        .shell(&format!("test -e ulmo.dmg || {{ {WE_WRITE_ULMO} --force; mv out ulmo.dmg; }}"))?;
    bencher.shell(&format!("ln -f ulmo.dmg in.dmg; test -e in.xz || {XZ_WRITES} > in.xz"))?;
    let xz = ("xz -t", r#"xz -t -T"$(nproc)" in.xz && echo OK > out.log"#, WE_VERIFY.2);
    bencher.versus(row, 1.0, &[WE_VERIFY, xz]).map(drop)
}

/// Writes the disk as `out` with Apple's reference encoder, which uses one core.
const LZFSE_WRITES: &str = r#"lzfse -encode -i "$DISK" -o out"#;

fn require_lzfse() -> Result<()> {
    require("lzfse", "build the `lzfse` program of Apple's lzfse repository")
}

fn to_ulfo(bencher: &Bencher, row: &str) -> Result<()> {
    require_lzfse()?;
    let entrants = [
        ("udif", r#""$UDIF" convert "$DISK" out -f ULFO"#, IMAGE_IS_DISK),
        ("lzfse", LZFSE_WRITES, r#"lzfse -decode -i out | cmp - "$DISK""#),
    ];
    let times = bencher.versus(row, 2.0, &entrants)?;
    // The reference is given the same chunks for its size, since it finds more in one long stream.
    let in_chunks = r#"split -b 1M --filter='lzfse -encode | wc -c' "$DISK""#;
    let mut reference = 0.0;
    for size in bencher.shell(in_chunks)?.lines() {
        reference += size.trim().parse::<f64>()?;
    }
    bencher.at_most("times the size", times[0].size.unwrap_or(u64::MAX) as f64 / reference, 1.001);
    Ok(())
}

fn from_ulfo(bencher: &Bencher, row: &str) -> Result<()> {
    require_lzfse()?;
    make_input(bencher, "ULFO")?;
    bencher.shell(&format!("{LZFSE_WRITES}; mv out in.lzfse"))?;
    let reference = ("lzfse", "lzfse -decode -i in.lzfse -o out", WE_DECODE.2);
    bencher.versus(row, 2.0, &[WE_DECODE, reference, SEVEN_ZIP_DECODES]).map(drop)
}

/// The figures from which a user chooses a format.
fn every_format(bencher: &Bencher, row: &str) -> Result<()> {
    let choices = ["UDRO", "UDCO", "UDZO", "ULFO", "UDBZ", "ULMO -l0", "ULMO", "ULMO -l9"];
    let lines = choices.map(|choice| format!(r#""$UDIF" convert "$DISK" out -f {choice}"#));
    let check = r#""$UDIF" verify out --against "$DISK""#;
    let entrants: Vec<_> =
        choices.iter().zip(&lines).map(|(choice, line)| (*choice, line.as_str(), check)).collect();
    bencher.race(row, &entrants).map(drop)
}
