//! The project's folders, and building `udif`.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::process::Run;

pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is in the workspace")
}

pub(crate) fn target_dir() -> PathBuf {
    root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// Where `.ci/install` puts the tools that it does not install as Debian packages.
pub(crate) fn tools_dir() -> Result<PathBuf> {
    let cache = env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
    let cache = cache.or(env::home_dir().map(|home| home.join(".cache")));
    Ok(cache.context("cannot find the home folder; set XDG_CACHE_HOME")?.join("udif-ci"))
}

/// A file or folder that may be kept beside the project: the benchmark's workloads, or a corpus.
pub(crate) fn shared(path: &str) -> Result<PathBuf> {
    let base = env::var_os("UDIF_SHARED").map_or_else(|| root().join("../shared"), PathBuf::from);
    let path = base.join(path);
    ensure!(path.exists(), "{} is missing; set UDIF_SHARED to the shared folder", path.display());
    Ok(path)
}

/// A `cargo` command that runs in the workspace's root.
pub(crate) fn cargo() -> Command {
    cargo_at(&env::var_os("CARGO").unwrap_or("cargo".into()))
}

/// A command for the given Cargo binary, which runs in the workspace's root.
pub(crate) fn cargo_at(program: &OsStr) -> Command {
    let mut command = Command::new(program);
    command.current_dir(root());
    // `cargo run` set these for xtask. Passed on, they would rerun build scripts that watch them.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(&name);
        }
    }
    command
}

/// Builds the optimised `udif`, and returns its path. `UDIF_BINARY` names another one to use.
pub(crate) fn build_udif() -> Result<PathBuf> {
    if let Some(path) = env::var_os("UDIF_BINARY") {
        return Ok(std::path::absolute(path)?);
    }
    cargo().args(["build", "--quiet", "--release", "--locked", "--package", "udif-cli"]).shown()?;
    Ok(target_dir().join("release").join(format!("udif{}", env::consts::EXE_SUFFIX)))
}

/// A scratch folder on the same file system as the build.
pub(crate) fn scratch() -> Result<tempfile::TempDir> {
    std::fs::create_dir_all(target_dir())?;
    Ok(tempfile::Builder::new().prefix("scratch-").tempdir_in(target_dir())?)
}
