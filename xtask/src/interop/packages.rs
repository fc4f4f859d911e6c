//! The packages that `cargo xtask dist` writes, around the binary under test: pip, npm and dpkg
//! unpack them offline, and the command that they install does its job.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::checks::Checks;
use crate::corpus::Sample;
use crate::process::{Run, command, require};
use crate::toolchain::Target;
use crate::{dist, project};

const DATE: u64 = 1_700_000_000;

pub(super) fn check(checks: &mut Checks, _: &[Sample]) -> Result<()> {
    for program in ["npm", "dpkg-deb", "groff"] {
        require(program, ".ci/install")?;
    }
    let (target, udif) = (Target::new(None)?, project::build_udif()?);
    let packages = dist::packages(&target, &udif, &udif, DATE)?;
    let save = |extension: &str| -> Result<Vec<PathBuf>> {
        let mut paths = Vec::new();
        for (name, bytes) in packages.iter().filter(|(name, _)| name.ends_with(extension)) {
            fs::write(name, bytes)?;
            paths.push(std::path::absolute(name)?);
        }
        ensure!(!paths.is_empty(), "there is no {extension} package");
        Ok(paths)
    };

    checks.run(
        "packages: a later copy of the binary, in another folder, packs to the same bytes",
        |sandbox| {
            let copy = sandbox.path("udif");
            fs::copy(&udif, &copy)?;
            ensure!(dist::packages(&target, &copy, &copy, DATE)? == packages, "they differ");
            Ok(())
        },
    );
    checks.run("packages: pip installs the wheel, and removes it", |_| wheel(&save(".whl")?));
    checks.run("packages: npm installs the launcher and the binary", |_| npm(&save(".tgz")?));
    checks.run("packages: the .deb holds the command and its man pages", |_| {
        command!("dpkg-deb", "--extract").args(save(".deb")?).arg("root").bytes()?;
        does_its_job(Path::new("root/usr/bin/udif"))?;
        man_page(Path::new("root/usr/share/man/man1/udif-create.1.gz"))
    });
    Ok(())
}

fn does_its_job(udif: &Path) -> Result<()> {
    let app = project::root().join("testdata/Hello.app");
    command!(udif, "create", app, "Hello.dmg", "--verify").bytes()?;
    command!(udif, "exec", "hdiutil", "verify", "Hello.dmg").bytes()?;
    let status = command!(udif, "exec", "sh", "-c", "exit 7").status()?;
    ensure!(status.code() == Some(7), "the status was lost: {status}");
    Ok(())
}

fn wheel(wheels: &[PathBuf]) -> Result<()> {
    let pip = |arguments: &str| {
        let mut pip = command!("python3", "-m", "pip", "--python", "venv/bin/python");
        pip.arg("--disable-pip-version-check").args(arguments.split(' '));
        pip
    };
    command!("python3", "-m", "venv", "--without-pip", "venv").bytes()?;
    // By name, so that pip must find the wheel's tags fit for this machine.
    let folder = wheels[0].parent().context("no folder")?;
    pip("install --no-index udif-cli --find-links").arg(folder).bytes()?;
    let udif = Path::new("venv/bin/udif");
    does_its_job(udif)?;
    // pip does not check the hashes in a wheel's RECORD, but this does.
    command!("python3", "-m", "wheel", "unpack").args(wheels).bytes()?;
    pip("uninstall --yes udif-cli").bytes()?;
    ensure!(!udif.exists(), "the command is still there");
    Ok(())
}

fn npm(tarballs: &[PathBuf]) -> Result<()> {
    let npm = |arguments: &str| -> Command {
        let mut npm = command!("npm", "--offline", "--ignore-scripts", "--cache", "cache");
        npm.args(arguments.split(' '));
        npm
    };
    fs::write("package.json", "{}")?;
    npm("install --no-audit --no-fund").args(tarballs).bytes()?;
    does_its_job(Path::new("node_modules/.bin/udif"))?;
    let version = npm("exec -- udif --version").text()?;
    ensure!(version.trim().ends_with(env!("CARGO_PKG_VERSION")), "{version}");

    for item in fs::read_dir("node_modules")? {
        let item = item?;
        if item.file_name().to_string_lossy().starts_with("udif-cli-") {
            fs::remove_dir_all(item.path())?;
        }
    }
    let output = command!("node_modules/.bin/udif", "--version").output()?;
    let message = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.code() == Some(2) && message.contains("optional"), "{message}");
    Ok(())
}

fn man_page(page: &Path) -> Result<()> {
    fs::write("page.1", command!("gzip", "-dc", page).bytes()?)?;
    let output = command!("groff", "-man", "-ww", "-Tascii", "-P-cbou", "page.1").output()?;
    ensure!(output.stderr.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8_lossy(&output.stdout);
    let (_, examples) = text.split_once("\nEXAMPLES\n").context("it has no examples")?;
    let commands = examples.lines().filter(|line| line.trim().starts_with("udif create "));
    ensure!(commands.count() >= 3, "each example needs a line of its own:\n{examples}");
    Ok(())
}
