//! The rows about signed apps.

use anyhow::Result;

use super::files::WE_CREATE;
use super::measure::{Bencher, Row};
use crate::process::require;
use crate::project;

const IS_INTACT: &str = r#""$UDIF" check out --json | grep -F '"intact": true'"#;

pub(super) const ROWS: &[Row] = &[
    ("Create, check and sign", create),
    ("Check an image and a zip", check),
    ("Sign in place", sign),
    ("Create from a tiny app", tiny),
];

fn create(bencher: &Bencher, row: &str) -> Result<()> {
    let flags = ["", "--verify --check", "--sign", "--verify --check --sign"];
    let lines = flags.map(|flags| format!("{} {flags}", WE_CREATE.1));
    let entrants: Vec<_> = flags.iter().zip(&lines).map(|(a, b)| (*a, &**b, IS_INTACT)).collect();
    let times = bencher.race(row, &entrants)?;
    for (index, target) in [(1, 1.2), (2, 1.25), (3, 1.45)] {
        let what = format!("times as long with {}", flags[index]);
        bencher.at_most(&what, times[index].over(&times[0]), target);
    }
    bencher.at_most("MiB peak with --sign", times[2].peak_mib, 96.0);
    Ok(())
}

fn check(bencher: &Bencher, row: &str) -> Result<()> {
    bencher.shell(
        r#""$UDIF" create "$TREE" app.dmg --force; rm -f app.zip
           here=$PWD; cd "$TREE"; zip -qry "$here/app.zip" ."#,
    )?;
    let is_intact = r#"grep -F '"intact": true' out"#;
    let entrants = [
        ("check of the image", r#""$UDIF" check app.dmg --json > out"#, is_intact),
        ("check of the zip", r#""$UDIF" check app.zip --json > out"#, is_intact),
        ("verify of the image", r#""$UDIF" verify app.dmg > out"#, "grep -F OK out"),
    ];
    let times = bencher.race(row, &entrants)?;
    bencher.at_most("times as long for the zip", times[1].over(&times[0]), 1.5);
    bencher.at_most("times as long as verify", times[0].over(&times[2]), 3.0);
    bencher.at_most("MiB peak", times[0].peak_mib.max(times[1].peak_mib), 96.0);
    Ok(())
}

fn sign(bencher: &Bencher, row: &str) -> Result<()> {
    require("rcodesign", "cargo install apple-codesign")?;
    // Links are a copy that costs no time. udif replaces files, and rcodesign writes a new app.
    let entrants = [
        ("udif", r#"cp -al "$TREE" out; "$UDIF" sign out/*.app"#, IS_INTACT),
        (
            "rcodesign",
            r#"mkdir out; rcodesign sign "$TREE"/*.app out/Signed.app 2> /dev/null"#,
            "test -s out/Signed.app/Contents/_CodeSignature/CodeResources",
        ),
    ];
    let times = bencher.versus(row, 3.0, &entrants)?;
    bencher.at_most("MiB peak", times[0].peak_mib, 96.0);
    Ok(())
}

fn tiny(bencher: &Bencher, row: &str) -> Result<()> {
    let app = project::root().join("testdata/Hello.app");
    let line = format!(r#""$UDIF" create '{}' out -f UDZO"#, app.display());
    let has_window = r#""$UDIF" cat out .DS_Store > /dev/null"#;
    let times = bencher.race(row, &[("udif", &line, has_window)])?;
    bencher.at_most("ms", 1000.0 * times[0].seconds(), 40.0);
    Ok(())
}
