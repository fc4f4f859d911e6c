//! The rows about checking a signed app.

use anyhow::Result;

use super::measure::{Bencher, Entrant, Row};
use crate::project;

const IS_INTACT: &str = r#""$UDIF" check out | grep -F 'Big.app: signed ad hoc, intact'"#;
/// `create` always checks, so the baseline is the same files without the seal that has them hashed.
const UNSEALED: Entrant<'_> = (
    "not an app",
    r#""$UDIF" create signed/Big.app/Contents/Resources out -f UDZO"#,
    r#""$UDIF" verify out --against signed/Big.app/Contents/Resources"#,
);
const SIGNED: Entrant<'_> = ("signed app", r#""$UDIF" create signed out -f UDZO"#, IS_INTACT);

pub(super) const ROWS: &[Row] =
    &[("Create from a signed app", create), ("Check a signed app's image", check)];

/// Seals the workload's tree as an app's resources.
fn make_app(bencher: &Bencher) -> Result<()> {
    let script = project::root().join("xtask/src/bench/check_seal.py");
    let make = format!(
        r#"mkdir -p signed/Big.app/Contents; cp -a "$TREE" signed/Big.app/Contents/Resources
           python3 '{}' signed/Big.app"#,
        script.display()
    );
    bencher.shell(&format!("test -e signed || {{ {make}; }}")).map(drop)
}

fn create(bencher: &Bencher, row: &str) -> Result<()> {
    make_app(bencher)?;
    let proving = format!("{} --verify --check", SIGNED.1);
    let best = bencher.race(row, &[UNSEALED, SIGNED, ("--verify --check", &proving, IS_INTACT)])?;
    bencher.at_most("times as long with the checks", best[1].seconds / best[0].seconds, 1.15);
    bencher.at_most("times as long with --verify --check", best[2].seconds / best[1].seconds, 1.3);
    Ok(())
}

fn check(bencher: &Bencher, row: &str) -> Result<()> {
    make_app(bencher)?;
    bencher.shell(r#""$UDIF" create signed signed.dmg --force"#)?;
    let entrants = [
        (
            "check",
            r#""$UDIF" check signed.dmg > out"#,
            "grep -F 'Big.app: signed ad hoc, intact' out",
        ),
        ("verify", r#""$UDIF" verify signed.dmg > out"#, "grep -F OK out"),
    ];
    let best = bencher.race(row, &entrants)?;
    bencher.at_most("times as long", best[0].seconds / best[1].seconds, 3.0);
    bencher.at_most("MiB peak", best[0].peak_mib, 96.0);
    Ok(())
}
