//! `dmgbuild`, which electron-builder also runs.

mod python;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Parser;
use serde_json::{Value, json};
use udif_core::{Context, Format, Result};
use udif_write::{Scanner, Spec};

use super::jobs::{creating, with_extension};
use super::session::{in_session, parse};
use crate::global::GlobalArgs;
use crate::output::{OutputArgs, report};
use crate::session::{Session, Status};

/// Make an image as dmgbuild does. This is udif, standing in for it
#[derive(Debug, Parser)]
#[command(name = "dmgbuild", version = concat!("2.0.0 (udif ", env!("CARGO_PKG_VERSION"), ")"))]
#[command(args_override_self = true, infer_long_args = true)]
struct Dmgbuild {
    /// The volume's name, unless the settings give one
    volume_name: String,

    /// The image to write or replace, unless the settings name one
    #[arg(value_name = "OUT.dmg")]
    target: PathBuf,

    /// A .json file, or else a Python file, which python3 runs
    #[arg(short, long, value_name = "FILE")]
    settings: Option<PathBuf>,

    /// An entry of the dictionary `defines`, for a Python file
    #[arg(short = 'D', value_name = "KEY=VALUE", value_parser = parse_define)]
    defines: Vec<(String, String)>,

    /// Do not look for a NAME@2x file beside the background
    #[arg(long)]
    no_hidpi: bool,

    /// Has no effect, as nothing is attached
    #[arg(long, value_name = "N")]
    detach_retries: Option<u32>,
}

/// Splits at the first `=`, and drops spaces and one pair of quotes around the value.
fn parse_define(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("write it as KEY=VALUE")?;
    let value = value.trim();
    let unquoted = |quote| value.strip_prefix(quote)?.strip_suffix(quote);
    Ok((key.trim().into(), unquoted('"').or(unquoted('\'')).unwrap_or(value).into()))
}

pub(super) fn main(global: GlobalArgs, arguments: &[OsString]) -> Status {
    let command: Dmgbuild = parse(arguments);
    in_session(global, &[], |session| command.run(session).map(|()| Status::Success))
}

impl Dmgbuild {
    fn run(self, session: &Session) -> Result<()> {
        if self.detach_retries.is_some() {
            session.warn_unused("--detach-retries", "nothing is attached");
        }
        // The settings file may change the working folder.
        let settings = self.settings.as_deref().map(std::path::absolute).transpose()?;
        let (spec, target) = self.read_settings(session)?;
        let target = with_extension(&target, spec.format.unwrap_or(Format::Udzo));
        let output =
            OutputArgs { force: true, ..OutputArgs::default() }.output(session, &target)?;
        let job = creating(session, spec)?
            .window(move |layout| Ok(layout.finds_retina_picture(!self.no_hidpi)));
        report(session, &target, &job.run(output.protect(settings))?)
    }

    /// The settings, and the output's path, which a Python file can change.
    fn read_settings(&self, session: &Session) -> Result<(Spec, PathBuf)> {
        let scanner = |target: &Path| Scanner::new().limits(session.limits).skip_image(target);
        let is_json = |path: &Path| path.extension().is_some_and(|extension| extension == "json");
        let python_file = self.settings.as_deref().filter(|path| !is_json(path));
        if python_file.is_none() && !self.defines.is_empty() {
            session.warn_unused("-D", "only a Python settings file reads it");
        }
        let mut variables = json!({ "volume_name": self.volume_name });
        match (python_file, &self.settings) {
            (Some(path), _) => {
                variables["filename"] = self.target.to_string_lossy().into();
                variables["defines"] = Value::from_iter(self.defines.iter().cloned());
                variables = python::evaluate(path, &variables)?;
                // dmgbuild runs the file in its own process, so an `os.chdir` there holds for all paths.
                if let Some(folder) = variables["working_folder"].as_str() {
                    std::env::set_current_dir(folder).in_file(folder)?;
                }
                let mistaken = variables["mistaken"].as_array().into_iter().flatten();
                for name in mistaken.filter_map(Value::as_str) {
                    let variable = format!("{}: {name}", path.display());
                    session.warn_unused(&variable, "dmgbuild has no such setting");
                }
            }
            (None, Some(path)) => {
                let spec = Spec::read_dmgbuild(path, &scanner(&self.target), &session.monitor)?;
                return Ok((spec, self.target.clone()));
            }
            (None, None) => {}
        }
        let target = variables["filename"].as_str().map_or(self.target.clone(), PathBuf::from);
        let origin = python_file.unwrap_or(Path::new("the command line"));
        let variables = variables.to_string();
        let spec =
            Spec::from_dmgbuild_variables(&variables, origin, &scanner(&target), &session.monitor)?;
        Ok((spec, target))
    }
}
