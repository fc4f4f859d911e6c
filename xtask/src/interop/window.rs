//! Finder windows: the PyPI packages `ds_store` and `mac_alias` read ours, and we read Finder's.

use std::fs;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::checks::{Checks, Sandbox};
use crate::corpus::Sample;
use crate::process::{Run, command};
use crate::project;

const DATE: u64 = 1_600_000_000;

pub(super) fn check(checks: &mut Checks, corpus: &[Sample]) -> Result<()> {
    command!("python3", "-c", "import ds_store, mac_alias")
        .bytes()
        .context("pip install ds_store mac_alias")?;
    for name in ["Hello".to_string(), "日本語の長い名前".repeat(30)] {
        checks.run(
            &format!(
                "window: ds_store reads ours, in a volume of {} characters",
                name.chars().count()
            ),
            |s| ours(s, &name),
        );
    }
    checks.run("window: ds_store reads dmgbuild's list view, and our alias on APFS", list_on_apfs);
    checks.run("window: ds_store reads 3000 icons", many_icons);
    for sample in corpus.iter().filter(|sample| sample.has("window")) {
        checks.run_on(sample, &format!("window: we read that of {}", sample.name), |sandbox| {
            finders(sandbox, sample)
        });
    }
    Ok(())
}

fn records(sandbox: &Sandbox<'_>, mut cat: std::process::Command) -> Result<Value> {
    fs::write("store", cat.arg(".DS_Store").bytes()?)?;
    sandbox.python("read_window.py").arg("store").json()
}

fn ours(sandbox: &Sandbox<'_>, name: &str) -> Result<()> {
    let mut create = sandbox.udif("create --volume-name");
    create.arg(name).arg(project::root().join("testdata/hello.json")).arg("ours.dmg");
    create.env("SOURCE_DATE_EPOCH", DATE.to_string()).bytes()?;
    let id_of = |path| {
        Ok::<_, anyhow::Error>(
            command!("ifind", "-o", "40", "-n", path, "disk.img").text()?.trim().parse::<u32>()?,
        )
    };
    sandbox.udif("convert ours.dmg disk.img").bytes()?;

    // A whole number and a real differ here, as they do for Finder.
    let expected = json!({
        ".": {
            "bwsp": {
                "ContainerShowSidebar": false, "ShowPathbar": false, "ShowSidebar": false,
                "ShowStatusBar": false, "ShowTabView": false, "ShowToolbar": false,
                "WindowBounds": "{{100, 100}, {540, 302}}",
            },
            "icvp": {
                "arrangeBy": "none", "backgroundType": 2, "viewOptionsVersion": 1,
                "backgroundColorRed": 1.0, "backgroundColorGreen": 1.0, "backgroundColorBlue": 1.0,
                "gridOffsetX": 0.0, "gridOffsetY": 0.0, "gridSpacing": 100.0, "iconSize": 112.0, "textSize": 12.0,
                "labelOnBottom": true, "showIconPreview": true, "showItemInfo": false,
                "backgroundImageAlias": {
                    "volume": name, "mount_point": format!("/Volumes/{name}"), "path": "/.background/background.tiff",
                    "volume_date": DATE, "date": DATE,
                    "id": id_of("/.background/background.tiff")?, "folder_id": id_of("/.background")?,
                },
            },
            "vSrn": 1,
        },
        "Applications": { "Iloc": [410, 125] },
        "Hello.app": { "Iloc": [130, 125] },
    });
    let found = records(sandbox, sandbox.udif("cat ours.dmg"))?;
    ensure!(found == expected, "{found:#}");
    Ok(())
}

fn list_on_apfs(sandbox: &Sandbox<'_>) -> Result<()> {
    let settings = "filesystem, background, default_view = 'APFS', 'builtin-arrow', 'list-view'\n\
        list_columns, list_sort_by = ('size', 'name'), 'date-added'";
    fs::write("settings.py", settings)?;
    sandbox.udif("dmgbuild -s settings.py Listed ours.dmg").bytes()?;
    let found = &records(sandbox, sandbox.udif("cat ours.dmg"))?["."];
    let (alias, list) = (&found["icvp"]["backgroundImageAlias"], &found["lsvp"]);
    let facts = json!([
        alias["volume"],
        alias["path"],
        list["sortColumn"],
        list["columns"]["name"]["index"]
    ]);
    ensure!(
        facts == json!(["Listed", "/.background/background.tiff", "dateAdded", 1]),
        "{found:#}"
    );
    Ok(())
}

fn many_icons(sandbox: &Sandbox<'_>) -> Result<()> {
    let name = |number: usize| format!("{} {number:060}", ["item", "Item", "ITEM"][number % 3]);
    let item =
        |number| json!({ "type": "link", "path": "/", "name": name(number), "x": number, "y": 7 });
    fs::write(
        "many.json",
        json!({ "title": "Many", "contents": Vec::from_iter((0..3000).map(item)) }).to_string(),
    )?;
    sandbox.udif("create many.json ours.dmg").bytes()?;
    let found = records(sandbox, sandbox.udif("cat ours.dmg"))?;
    ensure!(
        (0..3000).all(|number| found[name(number)]["Iloc"] == json!([number, 7])),
        "an icon is missing"
    );
    Ok(())
}

fn finders(sandbox: &Sandbox<'_>, sample: &Sample) -> Result<()> {
    let theirs = records(sandbox, sample.udif(sandbox, "cat"))?;
    let ours = sample.udif(sandbox, "preview --json").arg("window.svg").json()?;
    let mut compared = 0;
    for icon in ours["icons"].as_array().context("no icons")? {
        let place = &theirs[icon["name"].as_str().unwrap_or_default()]["Iloc"];
        ensure!(place.is_null() || *place == json!([icon["x"], icon["y"]]), "{icon} is at {place}");
        compared += usize::from(!place.is_null());
    }
    // A `.DS_Store` may also place items that are long gone, or hidden by name or by Finder info.
    let listed = sample.udif(sandbox, "ls --json").json()?;
    let names = listed
        .as_array()
        .context("no list")?
        .iter()
        .filter(|item| !item["attributes"].to_string().contains("FinderInfo"))
        .filter_map(|item| item["name"].as_str());
    let placed =
        names.filter(|name| !name.starts_with('.') && !theirs[name]["Iloc"].is_null()).count();
    ensure!(compared >= placed, "we show {compared} of {placed} placed icons");
    let size = format!("{{{}, {}}}}}", ours["width"], ours["height"]);
    let bounds = theirs["."]["bwsp"]["WindowBounds"].as_str();
    ensure!(compared > 0 || bounds.is_some(), "the sample has nothing to compare");
    ensure!(
        bounds.is_none_or(|bounds| bounds.ends_with(&size)),
        "the window is {bounds:?}, not {size}"
    );
    Ok(())
}
