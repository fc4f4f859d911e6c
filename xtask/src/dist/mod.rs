//! `cargo xtask dist`: release archives and packages that depend on the commit alone.

mod archive;
mod content;
mod deb;
mod licences;
mod npm;
mod platform;
mod wheel;

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};

use self::content::{Files, VERSION};
use self::platform::Platform;
use crate::process::{Run, command, sha256_of};
use crate::project;
use crate::toolchain::Target;

const SUMS: &str = "SHA256SUMS";

#[derive(Debug, clap::Args)]
pub(crate) struct Dist {
    /// The target triple [default: this system]
    #[arg(long, value_name = "T")]
    target: Option<String>,
}

impl Dist {
    pub(crate) fn run(self) -> Result<()> {
        let target = Target::new(self.target.as_deref())?;
        let time = commit_time()?;
        let binary = target.build()?;
        let runnable = if target.is_host { binary.clone() } else { project::build_udif()? };
        let folder = project::target_dir().join("dist");
        fs::create_dir_all(&folder)?;
        for (name, bytes) in packages(&target, &binary, &runnable, time)? {
            publish(&folder, &name, &bytes)?;
        }
        publish(&folder, SUMS, sums(&folder)?.as_bytes())
    }
}

/// Every archive and package for `target`, by file name. `runnable` is a build for this system.
pub(crate) fn packages(
    target: &Target,
    binary: &Path,
    runnable: &Path,
    time: u64,
) -> Result<Files> {
    let files = content::gather(target, binary, runnable)?;
    let name = format!("udif-{VERSION}-{}", target.triple);
    let in_folder =
        files.iter().map(|(path, bytes)| (format!("{name}/{path}"), bytes.clone())).collect();

    let mut outputs = Files::new();
    if target.is_windows() {
        outputs.insert(format!("{name}.zip"), archive::zip(&in_folder)?);
    } else {
        outputs.insert(format!("{name}.tar.gz"), archive::tar_gz(&in_folder, time)?);
    }
    if target.is_linux() {
        outputs.extend([deb::package(&files, target, time)?]);
    }
    if let Some(platform) = Platform::of(target) {
        outputs.extend([wheel::package(&files, target.binary_name(), platform)?]);
        outputs.extend(npm::packages(&files, target.binary_name(), platform, time)?);
    } else {
        println!("note  no wheel or npm package is made for {}", target.triple);
    }
    Ok(outputs)
}

fn commit_time() -> Result<u64> {
    let text = std::env::var("SOURCE_DATE_EPOCH").or_else(|_| {
        let mut git = command!("git", "log", "-1", "--format=%ct");
        git.current_dir(project::root()).text().context("install git, or set SOURCE_DATE_EPOCH")
    })?;
    text.trim().parse().context("SOURCE_DATE_EPOCH is not a number")
}

/// The checksums of every package in the folder, those of other targets included.
fn sums(folder: &Path) -> Result<String> {
    let mut lines = BTreeMap::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        // A build with `--profile dist` leaves its own `udif` here too.
        if name.starts_with("udif-") || name.starts_with("udif_") {
            lines.insert(name.clone(), format!("{}  {name}\n", sha256_of(&folder.join(&name))?));
        }
    }
    Ok(lines.into_values().collect())
}

fn publish(folder: &Path, name: &str, bytes: &[u8]) -> Result<()> {
    let mut file = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    file.write_all(bytes)?;
    file.persist(folder.join(name))?;
    println!("{}", folder.join(name).display());
    Ok(())
}
