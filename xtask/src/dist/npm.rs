//! The npm packages. `udif-cli` is a launcher, whose optional dependencies each carry one
//! platform's binary; npm installs only the one that fits. None has an install script.

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::archive::tar_gz;
use super::content::{Files, LICENCE, LICENCE_FILES, SUMMARY, VERSION};
use super::platform::{PLATFORMS, Platform};

const NAME: &str = "udif-cli";
const LAUNCHER: &str = include_str!("npm_launcher.js");

/// The launcher's package and this platform's, from the files of the archive.
pub(super) fn packages(
    files: &Files,
    binary: &str,
    platform: &Platform,
    time: u64,
) -> Result<Files> {
    let copy = |name: &str| (name.to_string(), files[name].clone());

    let binaries = PLATFORMS.iter().map(|platform| (name_for(platform), VERSION.into()));
    let launcher = json!({
        "bin": { "udif": "bin/udif.js" },
        "engines": { "node": ">=16" },
        "optionalDependencies": Map::from_iter(binaries),
    });
    // Nothing here depends on the target, so that each target's build writes the same package.
    let mut launcher_files = Files::from(["README.md", "LICENSE-APACHE", "LICENSE-MIT"].map(copy));
    launcher_files.insert("bin/udif.js".into(), LAUNCHER.into());

    // Yarn would otherwise keep the binary in a zip, where it cannot run.
    let carrier =
        json!({ "cpu": [platform.npm_cpu], "os": [platform.npm_os], "preferUnplugged": true });
    let mut carrier_files = Files::from(LICENCE_FILES.map(copy));
    carrier_files.insert(format!("bin/{binary}"), files[binary].clone());

    Ok(Files::from([
        pack(NAME, launcher, launcher_files, time)?,
        pack(&name_for(platform), carrier, carrier_files, time)?,
    ]))
}

fn name_for(platform: &Platform) -> String {
    format!("{NAME}-{}-{}", platform.npm_os, platform.npm_cpu)
}

fn pack(name: &str, mut manifest: Value, mut files: Files, time: u64) -> Result<(String, Vec<u8>)> {
    for (key, value) in
        [("name", name), ("version", VERSION), ("description", SUMMARY), ("license", LICENCE)]
    {
        manifest[key] = value.into();
    }
    manifest.sort_all_objects();
    files.insert("package.json".into(), format!("{manifest:#}\n").into_bytes());
    let files = files.into_iter().map(|(path, bytes)| (format!("package/{path}"), bytes)).collect();
    Ok((format!("{name}-{VERSION}.tgz"), tar_gz(&files, time)?))
}
