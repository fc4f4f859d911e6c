//! Apple-made images: we read them as others do, and write their tables as Apple did.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use super::checks::{Checks, Sandbox};
use crate::process::{Run, sha256_of};
use crate::project;

const UDIF_KINDS: [&str; 6] = ["UDZO", "UDBZ", "ULFO", "ULMO", "UDCO", "UDRO"];

/// One row of the manifest.
#[derive(Clone)]
pub(super) struct Sample {
    pub(super) name: String,
    pub(super) kind: String,
    features: String,
    password: String,
    size: String,
    pub(super) sha256: String,
    pub(super) path: PathBuf,
}

impl Sample {
    pub(super) fn has(&self, feature: &str) -> bool {
        self.features.split(',').any(|found| found == feature)
    }

    pub(super) fn is_plain_udif(&self) -> bool {
        UDIF_KINDS.contains(&self.kind.as_str()) && self.password.is_empty()
    }

    /// Our command `verb`, on this image.
    pub(super) fn udif(&self, sandbox: &Sandbox<'_>, verb: &str) -> Command {
        let mut command = sandbox.udif(verb);
        command.arg(&self.path).env("UDIF_PASSWORD", &self.password);
        command
    }
}

pub(super) fn manifest() -> Result<Vec<Sample>> {
    manifest_in("corpus")
}

/// The samples of a shared folder that has a `manifest.tsv` and `images`.
pub(super) fn manifest_in(folder: &str) -> Result<Vec<Sample>> {
    let images = project::shared(&format!("{folder}/images"))?.canonicalize()?;
    let parse = |row: &str| {
        let fields: Vec<String> = row.split('\t').map(String::from).collect();
        let [name, kind, features, password, size, sha256] =
            fields.first_chunk().with_context(|| format!("short manifest row: {row}"))?.clone();
        Ok(Sample { path: images.join(&name), name, kind, features, password, size, sha256 })
    };
    fs::read_to_string(project::shared(&format!("{folder}/manifest.tsv"))?)?
        .lines()
        .skip(1)
        .map(parse)
        .collect()
}

pub(super) fn check(checks: &mut Checks, corpus: &[Sample]) -> Result<()> {
    for sample in corpus {
        let name = &sample.name;
        if sample.has("expect-refusal") {
            checks
                .run(&format!("corpus: {name} is refused"), |sandbox| is_refused(sandbox, sample));
        } else {
            checks.run(&format!("corpus: {name} decodes"), |sandbox| decodes(sandbox, sample));
        }
        if sample.is_plain_udif() {
            checks.run(&format!("corpus: {name} is rewritten alike"), |s| rewrites(s, sample));
            checks.run(&format!("corpus: {name} cut short is refused"), |s| cut_short(s, sample));
        }
    }
    Ok(())
}

/// The decoded disk must have the size and hash that the manifest gives.
pub(super) fn gives_its_disk(sandbox: &Sandbox<'_>, sample: &Sample) -> Result<()> {
    sample.udif(sandbox, "convert").arg("disk.img").bytes()?;
    let disk = sandbox.path("disk.img");
    ensure!(disk.metadata()?.len().to_string() == sample.size, "wrong size");
    ensure!(sha256_of(&disk)? == sample.sha256, "wrong hash");
    Ok(())
}

fn decodes(sandbox: &Sandbox<'_>, sample: &Sample) -> Result<()> {
    gives_its_disk(sandbox, sample)?;
    let report = sample.udif(sandbox, "verify --json").json()?;
    let info = sample.udif(sandbox, "info --json").json()?;
    // APFS has checksums of its own, whatever holds it.
    let has_checksum = UDIF_KINDS.contains(&sample.kind.as_str())
        || sample.kind == "DC42"
        || info["volumes"][0]["file_system"] == "APFS";
    ensure!((report["images"][0]["checksums_checked"] != 0) == has_checksum, "checked: {report}");
    let expected = match sample.kind.as_str() {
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
    sandbox.udif("convert disk.img ours.dmg --verify --format").arg(&sample.kind).bytes()?;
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
