//! Other readers accept our sparse and encrypted images, and our bundles and floppy images match
//! Apple's own.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::checks::{Checks, Sandbox};
use super::corpus::named;
use super::readers::{mixed_disk, seven_zip_disk};
use crate::corpus::Sample;
use crate::process::{Run, command, require, sha256};

pub(super) fn check(checks: &mut Checks, corpus: &[Sample]) -> Result<()> {
    require("dmgwiz", "cargo install dmgwiz")?;
    command!("python3", "-c", "import pymodi").bytes().context("pip install libmodi-python")?;
    let disk = mixed_disk();
    let hash = sha256(&disk[..])?;
    let convert = |sandbox: &Sandbox<'_>, arguments: &str| {
        fs::write("disk.img", &disk)?;
        sandbox
            .udif("convert disk.img")
            .args(arguments.split(' '))
            .env("UDIF_PASSWORD", "pässword")
            .bytes()
    };

    checks.run("containers: libmodi reads our sparse image", |sandbox| {
        convert(sandbox, "ours.sparseimage")?;
        ensure!(
            sandbox.python("read_with_libmodi.py").arg("ours.sparseimage").text()?.trim() == hash,
            "other bytes"
        );
        Ok(())
    });
    for cipher in ["aes128", "aes256"] {
        checks.run(&format!("containers: dmgwiz decrypts {cipher}"), |sandbox| {
            convert(sandbox, &format!("ours.dmg --encrypt {cipher}"))?;
            command!("dmgwiz", "decrypt", "-p", "pässword", "ours.dmg", "plain.dmg").bytes()?;
            ensure!(seven_zip_disk("plain.dmg")? == hash, "other bytes");
            Ok(())
        });
    }
    checks.run("containers: a bundle's bands join to the disk", |sandbox| {
        convert(sandbox, "ours.sparsebundle")?;
        let mut joined = Vec::new();
        for number in 0..disk.len().div_ceil(8 << 20) {
            joined.extend(fs::read(format!("ours.sparsebundle/bands/{number:x}"))?);
            joined.resize(disk.len().min((number + 1) * (8 << 20)), 0);
        }
        ensure!(joined == disk, "other bytes");
        Ok(())
    });
    let bundle = named(corpus, "jieflib-plain.sparsebundle")?;
    checks.run_on(bundle, "containers: a bundle is laid out as Apple's", |sandbox| {
        bundle_layout(sandbox, bundle)
    });
    let floppy = named(corpus, "c2d-1440k.img")?;
    checks.run_on(floppy, "containers: a Disk Copy image is written again alike", |sandbox| {
        floppy.udif(sandbox, "convert").args(["ours.img", "--format", "DC42"]).bytes()?;
        let (ours, theirs) = (fs::read("ours.img")?, fs::read(&floppy.path)?);
        // Past the name's end, Disk Copy leaves whatever was in memory.
        let name_len = usize::from(theirs[0]);
        ensure!(
            ours[..=name_len] == theirs[..=name_len] && ours[64..] == theirs[64..],
            "{:?}, not {:?}",
            &ours[..84],
            &theirs[..84]
        );
        Ok(())
    });
    Ok(())
}

fn bundle_layout(sandbox: &Sandbox<'_>, apples: &Sample) -> Result<()> {
    apples.udif(sandbox, "convert").arg("ours.sparsebundle").bytes()?;
    let ours = Path::new("ours.sparsebundle");
    ensure!(fs::read_dir(ours)?.count() == fs::read_dir(&apples.path)?.count(), "other files");
    for name in ["Info.plist", "Info.bckup", "token", "lock"] {
        // That sample has the smallest bands, and ours have hdiutil's default.
        let expected =
            fs::read_to_string(apples.path.join(name))?.replace(">1048576<", ">8388608<");
        ensure!(fs::read_to_string(ours.join(name))? == expected, "{name} differs");
    }
    Ok(())
}
