//! The ways to get a [`Spec`].

use std::fs;
use std::path::Path;

use udif_core::support::Context;
use udif_core::{Error, Monitor, Result};

use super::json::Json;
use super::reader::{Reader, Spec, Tool};
use super::{appdmg, dmgbuild};
use crate::text;
use crate::tree::Scanner;

/// No settings file comes near this.
const LARGEST_FILE: u64 = 16 << 20;

impl Spec {
    /// Whether the file at `path` is meant as an appdmg JSON file, even if it has mistakes.
    pub fn recognises(path: impl AsRef<Path>) -> bool {
        let path = path.as_ref();
        let has_keys = |text: String| {
            let has = |key| text.contains(&format!("\"{key}\""));
            text.trim_start().starts_with('{') && has("title") && (has("contents") || has("icons"))
        };
        path.is_file()
            && (path.extension().is_some_and(|e| e.eq_ignore_ascii_case("json"))
                || read_text(path).is_ok_and(has_keys))
    }

    /// Reads an appdmg JSON file, and scans the items that it names. Its paths start from its own
    /// folder. The keys that dmgbuild adds to the form are taken too.
    pub fn read(path: impl AsRef<Path>, scanner: &Scanner, monitor: &Monitor) -> Result<Self> {
        read_json(&Reader::new(Tool::Appdmg, path.as_ref(), scanner, monitor))
    }

    /// Reads a JSON file as dmgbuild does: with its defaults, with paths that start from the
    /// working folder, and with a window height that includes the title bar.
    pub fn read_dmgbuild(
        path: impl AsRef<Path>,
        scanner: &Scanner,
        monitor: &Monitor,
    ) -> Result<Self> {
        read_json(&Reader::new(Tool::Dmgbuild, path.as_ref(), scanner, monitor))
    }

    /// Reads the variables that one of dmgbuild's Python settings files left, given as a JSON
    /// object. `volume_name` is required. `path` only names the file in messages: nothing is run.
    pub fn from_dmgbuild_variables(
        variables: &str,
        path: impl AsRef<Path>,
        scanner: &Scanner,
        monitor: &Monitor,
    ) -> Result<Self> {
        let reader = Reader::new(Tool::Dmgbuild, path.as_ref(), scanner, monitor);
        let read = || dmgbuild::read(&reader, &Json::parse_generated(variables)?.object()?);
        read().map(|spec| reader.with_inputs(spec)).in_path(reader.path)
    }
}

fn read_json(reader: &Reader<'_>) -> Result<Spec> {
    let read = || appdmg::read(reader, Json::parse(&read_text(reader.path)?)?);
    read().map(|spec| reader.with_inputs(spec)).in_path(reader.path)
}

pub(super) fn read_text(path: &Path) -> Result<String> {
    if fs::metadata(path)?.len() > LARGEST_FILE {
        return Err(Error::invalid_input("it is too large to be a settings file"));
    }
    let text = text::decode_unicode(&fs::read(path)?).map_err(|line| {
        Error::invalid_input("it is not UTF-8 or UTF-16")
            .at(format!("line {line}"))
            .with_hint("save it as UTF-8")
    })?;
    // Some old editors end a file with Ctrl-Z.
    Ok(text::with_line_feeds(text.trim_end_matches('\x1A')))
}
