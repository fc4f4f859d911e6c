//! electron-builder from npm, unmodified, makes DMGs on this system under `udif exec`. 7-Zip and
//! the Python package `ds_store` then check each one.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::checks::{Checks, Sandbox};
use crate::corpus::Sample;
use crate::corpus::listing::{listing, same};
use crate::process::{Run, command, require};
use crate::project;
use crate::real_apps::FIFTYONE;

const IMAGE: &str = "dist/Hello.dmg";
const LICENCE: &str = "You may say hello.";

/// What Finder's `backgroundType` means.
const COLOUR: u32 = 1;
const PICTURE: u32 = 2;

/// What one build made.
struct Built {
    /// From `udif info --json`.
    info: Value,
    /// The records of `.DS_Store`, as `ds_store` reads them.
    window: Value,
}

pub(super) fn check(checks: &mut Checks, _: &[Sample]) -> Result<()> {
    require("electron-builder", ".ci/install")?;
    require("7zz", "apt-get install 7zip")?;
    checks.run("electron-builder: the defaults", |sandbox| {
        let built = build(sandbox, json!({}))?;
        built.is("UDZO", "HFS+")?;
        built.has_window(PICTURE, 540, 380)
    });
    checks.run("electron-builder: a colour", |sandbox| {
        let window = json!({ "width": 600, "height": 350 });
        let built = build(sandbox, json!({ "backgroundColor": "#ff0000", "window": window }))?;
        let view = &built.window["."]["icvp"];
        let colour = ["Red", "Green", "Blue"].map(|part| &view[format!("backgroundColor{part}")]);
        ensure!(json!(colour) == json!([1.0, 0.0, 0.0]), "the colour is {colour:?}");
        built.has_window(COLOUR, 600, 350)
    });
    checks.run("electron-builder: a Retina background", retina_background);
    checks.run("electron-builder: a licence", |sandbox| {
        fs::create_dir("build")?;
        fs::write("build/license_en.txt", LICENCE)?;
        fs::write("build/licenseButtons_en.json", json!({ "agree": "Gladly" }).to_string())?;
        ensure!(build(sandbox, json!({}))?.info["licence"] == true, "there is no licence");
        // Python's own parser reads the resources back.
        sandbox.udif(&format!("resources {IMAGE} --export resources.xml")).bytes()?;
        let print = "import plistlib; print(plistlib.load(open('resources.xml', 'rb')))";
        let resources = command!("python3", "-c", print).text()?;
        ensure!(resources.contains(LICENCE) && resources.contains("Gladly"), "{resources}");
        Ok(())
    });
    checks.run("electron-builder: ULFO", |sandbox| {
        build(sandbox, json!({ "format": "ULFO" }))?.is("ULFO", "HFS+")
    });
    checks.run("electron-builder: APFS", |sandbox| {
        let built = build(sandbox, json!({ "filesystem": "APFS" }))?;
        built.is("UDZO", "APFS")?;
        built.has_window(PICTURE, 540, 380)
    });
    checks.run("electron-builder: signing makes a real app sound for Apple silicon", signed);
    Ok(())
}

fn signed(sandbox: &Sandbox<'_>) -> Result<()> {
    let app = FIFTYONE.unpack_app(Path::new("in"))?;
    ensure!(!app.join("Contents/_CodeSignature").exists(), "the app has a seal already");
    write_package(json!({}), "in/FiftyOne.app/Contents/Resources/icon.icns")?;
    let line = "exec --sign electron-builder --mac dmg --arm64 --publish never --prepackaged";
    sandbox.udif(line).arg(&app).env("NO_UPDATE_NOTIFIER", "1").bytes()?;
    sandbox.udif(&format!("check {IMAGE}")).bytes()?;
    // 7-Zip refuses some of a framework's links.
    sandbox.udif(&format!("extract {IMAGE} files")).bytes()?;
    ensure!(Path::new("files/Hello.app/Contents/_CodeSignature").exists(), "the app has no seal");
    super::signing::verify(sandbox, Path::new("files/Hello.app")).map(drop)
}

fn write_package(mut dmg: Value, icon: &str) -> Result<()> {
    dmg["artifactName"] = "Hello.dmg".into();
    let package = json!({
        "name": "hello", "productName": "Hello", "version": "1.2.3", "description": "Says hello",
        "build": {
            "appId": "org.example.hello",
            "electronVersion": "30.0.0",
            "mac": { "icon": icon },
            "dmg": dmg,
        },
    });
    Ok(fs::write("package.json", package.to_string())?)
}

fn retina_background(sandbox: &Sandbox<'_>) -> Result<()> {
    let testdata = project::root().join("testdata");
    fs::create_dir("build")?;
    for name in ["background.png", "background@2x.png"] {
        fs::copy(testdata.join(name), Path::new("build").join(name))?;
    }
    let built = build(sandbox, json!({}))?;
    built.has_window(PICTURE, 540, 280)?;
    let picture = built.background().context("there is no picture")?;
    let pages = command!("tiffinfo", format!("files{picture}")).text()?;
    for size in ["Width: 540 Image Length: 280", "Width: 1080 Image Length: 560"] {
        ensure!(pages.contains(size), "no page has {size}:\n{pages}");
    }
    Ok(())
}

/// Builds with these `dmg` settings, and checks what every result must hold.
fn build(sandbox: &Sandbox<'_>, dmg: Value) -> Result<Built> {
    let app = project::root().join("testdata/Hello.app");
    command!("cp", "-R", app, "Hello.app").bytes()?;
    write_package(dmg, "Hello.app/Contents/Resources/Hello.icns")?;
    // With an app that is already packaged, it has no Electron to download.
    let line = "exec electron-builder --mac dmg --x64 --prepackaged Hello.app --publish never";
    sandbox.udif(line).env("NO_UPDATE_NOTIFIER", "1").bytes()?;
    ensure!(Path::new(&format!("{IMAGE}.blockmap")).exists(), "electron-builder did not finish");

    extract_with_seven_zip()?;
    same(&listing(Path::new("files/Hello.app"))?, &listing(Path::new("Hello.app"))?)?;
    let icon = fs::read("Hello.app/Contents/Resources/Hello.icns")?;
    ensure!(fs::read("files/.VolumeIcon.icns")? == icon, "the volume's icon differs");
    let link = sandbox.udif(&format!("ls -l {IMAGE}")).text()?;
    ensure!(link.contains("Applications -> /Applications"), "{link}");

    let info = sandbox.udif(&format!("info --json {IMAGE}")).json()?;
    ensure!(info["volumes"][0]["name"] == "Hello 1.2.3", "{}", info["volumes"]);
    let window = sandbox.python("read_window.py").arg("files/.DS_Store").json()?;
    let places = json!([window["Hello.app"]["Iloc"], window["Applications"]["Iloc"]]);
    ensure!(places == json!([[130, 220], [410, 220]]), "the icons are at {places}");
    Ok(Built { info, window })
}

/// Puts the volume's root in the folder `files`.
fn extract_with_seven_zip() -> Result<()> {
    // 7-Zip refuses to make a link to an absolute path.
    command!("7zz", "x", "-oseven", "-xr!Applications", IMAGE).bytes()?;
    // It adds a folder for an HFS+ volume, and none for a lone APFS one.
    let root = ["seven/Hello 1.2.3", "seven"].into_iter().find(|root| Path::new(root).exists());
    Ok(fs::rename(root.context("7-Zip found no files")?, "files")?)
}

impl Built {
    fn is(&self, format: &str, file_system: &str) -> Result<()> {
        let found = json!([self.info["format"], self.info["volumes"][0]["file_system"]]);
        ensure!(found == json!([format, file_system]), "it is {found}");
        Ok(())
    }

    /// The path that the window's alias names.
    fn background(&self) -> Option<&str> {
        self.window["."]["icvp"]["backgroundImageAlias"]["path"].as_str()
    }

    fn has_window(&self, background_type: u32, width: u32, height: u32) -> Result<()> {
        let root = &self.window["."];
        let bounds = root["bwsp"]["WindowBounds"].as_str().unwrap_or_default();
        ensure!(bounds.ends_with(&format!("{{{width}, {height}}}}}")), "the window is {bounds}");
        ensure!(root["icvp"]["backgroundType"] == background_type, "{}", root["icvp"]);
        let has_picture =
            self.background().is_some_and(|path| Path::new(&format!("files{path}")).is_file());
        ensure!(has_picture == (background_type == PICTURE), "picture: {:?}", self.background());
        Ok(())
    }
}
