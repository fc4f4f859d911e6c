//! Apple-made images: we read them as others do, and write their tables as Apple did.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use super::checks::{Checks, Sandbox};
use crate::corpus::Sample;
use crate::corpus::listing::{hash_of, listing};
use crate::process::{Run, sha256_of};

const UDIF_KINDS: [&str; 6] = ["UDZO", "UDBZ", "ULFO", "ULMO", "UDCO", "UDRO"];

impl Sample {
    pub(super) fn is_plain_udif(&self) -> bool {
        UDIF_KINDS.contains(&self.kind) && self.password.is_empty() && !self.is_other_volume()
    }

    /// Our command `verb`, on this image.
    pub(super) fn udif(&self, sandbox: &Sandbox<'_>, verb: &str) -> Command {
        let mut command = sandbox.udif(verb);
        command.arg(&self.path).env("UDIF_PASSWORD", self.password);
        command
    }
}

pub(super) fn check(checks: &mut Checks, corpus: &[Sample]) -> Result<()> {
    for sample in corpus.iter().filter(|sample| !sample.is_other_volume()) {
        let name = &sample.name;
        if sample.has("expect-refusal") {
            checks.run_on(sample, &format!("corpus: {name} is refused"), |sandbox| {
                is_refused(sandbox, sample)
            });
        } else {
            checks.run_on(sample, &format!("corpus: {name} decodes"), |sandbox| {
                decodes(sandbox, sample)
            });
        }
        if sample.is_plain_udif() {
            checks.run_on(sample, &format!("corpus: {name} is rewritten alike"), |s| {
                rewrites(s, sample)
            });
            checks.run_on(sample, &format!("corpus: {name} cut short is refused"), |s| {
                cut_short(s, sample)
            });
        }
    }
    Ok(())
}

/// The decoded disk must have the size and hash that the index gives.
pub(super) fn gives_its_disk(sandbox: &Sandbox<'_>, sample: &Sample) -> Result<()> {
    sample.udif(sandbox, "convert").arg("disk.img").bytes()?;
    let disk = sandbox.path("disk.img");
    ensure!(disk.metadata()?.len().to_string() == sample.disk_size, "wrong size");
    ensure!(sha256_of(&disk)? == sample.disk_sha256, "wrong hash");
    Ok(())
}

/// `folder` must hold the files that other readers found in the sample's volume.
pub(super) fn holds_its_files(folder: &str, sample: &Sample) -> Result<()> {
    let found = listing(Path::new(folder))?;
    let first = Vec::from_iter(found.iter().take(20));
    ensure!(hash_of(&found)? == sample.tree_sha256, "other files, which start with {first:#?}");
    Ok(())
}

fn decodes(sandbox: &Sandbox<'_>, sample: &Sample) -> Result<()> {
    gives_its_disk(sandbox, sample)?;
    let report = sample.udif(sandbox, "verify --json").json()?;
    let info = sample.udif(sandbox, "info --json").json()?;
    // APFS has checksums of its own, whatever holds it.
    let has_checksum = UDIF_KINDS.contains(&sample.kind)
        || sample.kind == "DC42"
        || info["volumes"][0]["file_system"] == "APFS";
    ensure!((report["images"][0]["checksums_checked"] != 0) == has_checksum, "checked: {report}");
    let expected = match sample.kind {
        "sparseimage" => "UDSP",
        "sparsebundle" => "UDSB",
        "ISO-hybrid" => "UDRW",
        kind => kind,
    };
    let format = &info["format"];
    ensure!(format == expected, "named {format}");
    Ok(())
}

fn is_refused(sandbox: &Sandbox<'_>, sample: &Sample) -> Result<()> {
    let output = sample.udif(sandbox, "convert").arg("disk.img").output()?;
    let message = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.code() == Some(2) && message.contains("resource fork"), "{message}");
    ensure!(!sandbox.path("disk.img").exists(), "an output was left");
    Ok(())
}

fn rewrites(sandbox: &Sandbox<'_>, sample: &Sample) -> Result<()> {
    let outline = |info: Value| -> Vec<String> {
        let keys = ["name", "id", "descriptor", "first_sector", "sector_count"];
        let tables = info["tables"].as_array().into_iter().flatten();
        tables.map(|table| keys.map(|key| table[key].to_string()).join(" ")).collect()
    };
    sample.udif(sandbox, "convert").arg("disk.img").bytes()?;
    sandbox.udif("convert disk.img ours.dmg --verify --format").arg(sample.kind).bytes()?;
    let theirs = outline(sample.udif(sandbox, "info --json").json()?);
    let ours = outline(sandbox.udif("info --json ours.dmg").json()?);
    ensure!(!ours.is_empty() && ours == theirs, "ours {ours:#?}, theirs {theirs:#?}");
    Ok(())
}

fn cut_short(sandbox: &Sandbox<'_>, sample: &Sample) -> Result<()> {
    let bytes = fs::read(&sample.path)?;
    let spread = (1..24).map(|part| bytes.len() * part / 24 / 512 * 512);
    let near_end = [1, 100, 512, 513, 1024].map(|lost| bytes.len() - lost);
    // Fewer than three sectors of an uncompressed image say nothing about what it was.
    for len in spread.chain(near_end).filter(|&len| len >= 1536) {
        fs::write("cut.dmg", &bytes[..len])?;
        let output = sandbox.udif("convert cut.dmg disk.img").output()?;
        if output.status.code() != Some(1) || sandbox.path("disk.img").exists() {
            bail!("at {len} bytes: {}: {}", output.status, String::from_utf8_lossy(&output.stderr));
        }
    }
    Ok(())
}

pub(super) fn named<'a>(corpus: &'a [Sample], name: &str) -> Result<&'a Sample> {
    corpus
        .iter()
        .find(|sample| sample.name == name)
        .with_context(|| format!("the corpus has no {name}"))
}
