//! `cargo xtask dist`: release archives that depend on the commit alone.

mod archive;
mod deb;
mod licences;

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};

use crate::process::{Run, command, sha256_of};
use crate::project;
use crate::toolchain::Target;

const VERSION: &str = env!("CARGO_PKG_VERSION");
const SUMS: &str = "SHA256SUMS";
/// Each shell, and the name that it looks for.
const COMPLETIONS: [(&str, &str); 4] =
    [("bash", "udif.bash"), ("zsh", "_udif"), ("fish", "udif.fish"), ("powershell", "_udif.ps1")];

/// Paths and their content.
type Files = BTreeMap<String, Vec<u8>>;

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
        let files = gather(&target)?;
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
            outputs.extend([deb::package(&files, &target, time)?]);
        }
        let folder = project::target_dir().join("dist");
        fs::create_dir_all(&folder)?;
        outputs.iter().try_for_each(|(name, bytes)| publish(&folder, name, bytes))?;
        publish(&folder, SUMS, sums(&folder)?.as_bytes())
    }
}

fn commit_time() -> Result<u64> {
    let text = std::env::var("SOURCE_DATE_EPOCH").or_else(|_| {
        let mut git = command!("git", "log", "-1", "--format=%ct");
        git.current_dir(project::root()).text().context("install git, or set SOURCE_DATE_EPOCH")
    })?;
    text.trim().parse().context("SOURCE_DATE_EPOCH is not a number")
}

fn gather(target: &Target) -> Result<Files> {
    let binary = target.build()?;
    let mut files = Files::from([(target.binary_name().into(), fs::read(&binary)?)]);
    for name in ["README.md", "LICENSE-MIT", "LICENSE-APACHE"] {
        files.insert(name.into(), fs::read(project::root().join(name))?);
    }
    files.insert("LICENSES-THIRD-PARTY.txt".into(), licences::collect(target)?.into_bytes());

    let runnable = if target.is_host { binary } else { project::build_udif()? };
    for (shell, name) in COMPLETIONS {
        files.insert(
            format!("completions/{name}"),
            command!(runnable, "completions", shell).bytes()?,
        );
    }
    let pages = project::scratch()?;
    command!(runnable, "manual", pages.path()).bytes()?;
    for (folder, source) in [("man", pages.path()), ("docs", &project::root().join("docs"))] {
        for entry in fs::read_dir(source)? {
            let entry = entry?;
            files.insert(
                format!("{folder}/{}", entry.file_name().display()),
                fs::read(entry.path())?,
            );
        }
    }
    Ok(files)
}

/// Covers the other targets' files too.
fn sums(folder: &Path) -> Result<String> {
    let mut lines = BTreeMap::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        if name.starts_with("udif") {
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
