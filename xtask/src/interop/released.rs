//! The promises to users of each release: its images still open, and its flags and JSON fields
//! still exist. `xtask/tests/released_api` holds the same promise for the libraries.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use super::checks::{Checks, Sandbox};
use crate::corpus::Sample;
use crate::process::{Run, sha256_of};
use crate::project;

pub(super) fn check(checks: &mut Checks, _: &[Sample]) -> Result<()> {
    let mut releases = BTreeSet::new();
    for item in fs::read_dir(project::root().join("testdata/released"))? {
        releases.insert(item?.path());
    }
    releases.retain(|path| path.is_dir());
    ensure!(!releases.is_empty(), "no release is recorded");
    releases.iter().try_for_each(|folder| check_release(checks, folder))
}

fn check_release(checks: &mut Checks, folder: &Path) -> Result<()> {
    let release = format!("released: {}", folder.file_name().unwrap_or_default().display());
    for row in fs::read_to_string(folder.join("manifest.tsv"))?.lines().skip(1) {
        let [name, password, hash] = Vec::from_iter(row.split('\t'))[..] else {
            bail!("bad manifest row: {row}")
        };
        checks.run(&format!("{release}: {name} opens"), |sandbox| {
            opens(sandbox, &folder.join("images").join(name), password, hash)
        });
    }
    let interface: Value = serde_json::from_slice(&fs::read(folder.join("interface.json"))?)?;
    for (command, flags) in interface["flags"].as_object().context("no flags")? {
        checks.run(&format!("{release}: {command} keeps its flags"), |sandbox| {
            ensure!(!takes(sandbox, command, "--no-such-flag")?, "any flag seems to exist");
            for flag in strings(flags)? {
                ensure!(takes(sandbox, command, flag)?, "{flag} is gone");
            }
            Ok(())
        });
    }
    let image = folder.join("images/licence.dmg");
    for (line, fields) in interface["json"].as_object().context("no JSON samples")? {
        checks.run(&format!("{release}: `{line}` keeps its JSON fields"), |sandbox| {
            prints_fields(sandbox, &image, line, &strings(fields)?)
        });
    }
    checks.run(&format!("{release}: the exit statuses are 0, 1 and 2"), |sandbox| {
        let mut bytes = fs::read(&image)?;
        fs::write("sound.dmg", &bytes)?;
        bytes[4000] ^= 1;
        fs::write("damaged.dmg", &bytes)?;
        for (name, expected) in [("sound.dmg", 0), ("damaged.dmg", 1), ("missing.dmg", 2)] {
            let status = sandbox.udif("verify").arg(name).output()?.status;
            ensure!(status.code() == Some(expected), "{name}: {status}");
        }
        Ok(())
    });
    Ok(())
}

fn strings(list: &Value) -> Result<Vec<&str>> {
    let items = list.as_array().context("not a list")?;
    items.iter().map(|item| item.as_str().context("not a string")).collect()
}

fn opens(sandbox: &Sandbox<'_>, image: &Path, password: &str, hash: &str) -> Result<()> {
    let run = |verb: &str, rest: &[&str]| {
        sandbox.udif(verb).arg(image).args(rest).env("UDIF_PASSWORD", password).bytes()
    };
    run("convert", &["disk.img"])?;
    ensure!(sha256_of(Path::new("disk.img"))? == hash, "it decodes to other bytes");
    run("verify", &[])?;
    run("extract", &["files"])?;
    ensure!(Path::new("files/Hello.app/Contents/MacOS/hello").is_file(), "the app is missing");
    Ok(())
}

/// Asks the parser and not the help, which leaves out a deprecated flag.
fn takes(sandbox: &Sandbox<'_>, command: &str, flag: &str) -> Result<bool> {
    let output = sandbox.udif(command).args([flag, "--help"]).output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(!complaint.contains("unrecognized subcommand"), "{complaint}");
    Ok(!complaint.contains(&format!("unexpected argument '{flag}'")))
}

fn prints_fields(sandbox: &Sandbox<'_>, image: &Path, line: &str, fields: &[&str]) -> Result<()> {
    fs::copy(image, "IMAGE")?;
    if line.starts_with("create files") {
        sandbox.udif("extract IMAGE files").bytes()?;
    }
    let mut found = BTreeSet::new();
    collect_paths(&sandbox.udif(line).arg("--json").json()?, "", &mut found);
    let missing = Vec::from_iter(fields.iter().filter(|field| !found.contains(**field)));
    ensure!(missing.is_empty(), "gone: {missing:?}");
    Ok(())
}

/// Adds the path of every field, as `jq` writes it: `.tables[].name`.
fn collect_paths(value: &Value, prefix: &str, paths: &mut BTreeSet<String>) {
    match value {
        Value::Array(items) => {
            items.iter().for_each(|item| collect_paths(item, &format!("{prefix}[]"), paths));
        }
        Value::Object(fields) => {
            for (name, field) in fields {
                let path = format!("{prefix}.{name}");
                collect_paths(field, &path, paths);
                paths.insert(path);
            }
        }
        _ => {}
    }
}
