//! `cargo xtask features`: each crate builds with no feature, and with each one alone.

use anyhow::{Context, Result};
use serde_json::Value;

use crate::process::Run;
use crate::project::cargo;

pub(crate) fn run() -> Result<()> {
    let metadata = cargo().args(["metadata", "--no-deps", "--format-version", "1"]).bytes()?;
    let metadata: Value = serde_json::from_slice(&metadata)?;
    for package in metadata["packages"].as_array().context("no packages")? {
        let name = package["name"].as_str().context("no name")?;
        let features = package["features"].as_object().context("no features")?;
        if features.is_empty() {
            continue;
        }
        for feature in features.keys().map(String::as_str).chain([""]) {
            let mut check = cargo();
            check.args(["clippy", "--quiet", "--locked", "--no-default-features"]);
            check.args(["--package", name, "--features", feature, "--", "-D", "warnings"]);
            check.shown().with_context(|| format!("{name} with [{feature}]"))?;
        }
        println!("ok    {name} builds with each feature alone, and with none");
    }
    Ok(())
}
