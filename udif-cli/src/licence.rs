//! `--eula`, which `create` and `resources` share.

use std::path::{Path, PathBuf};

use clap::Args;
use udif_core::Result;
use udif_write::Licence;

use crate::session::Session;

const DEFAULT_LANGUAGE: &str = "en";

#[derive(Debug, Args)]
pub(crate) struct LicenceArgs {
    /// A licence for macOS to show before opening: text or RTF. Repeat it as LANG=FILE for more
    /// languages; the first is the default
    #[arg(long, value_name = "[LANG=]FILE", help_heading = "Licence")]
    eula: Vec<PathBuf>,
}

impl LicenceArgs {
    pub(crate) fn read(&self, session: &Session) -> Result<Option<Licence>> {
        if self.eula.is_empty() {
            return Ok(None);
        }
        let mut licence = Licence::new();
        for value in &self.eula {
            let (language, path) = language_and_file(value);
            licence = licence.with_file(language, path, &session.monitor)?;
        }
        Ok(Some(licence))
    }

    /// The files that were named, which no output may replace.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        self.eula.iter().map(|value| language_and_file(value).1)
    }
}

/// Splits `LANG=FILE`, unless a file has that very name.
fn language_and_file(value: &Path) -> (&str, &Path) {
    match value.to_str().and_then(|text| text.split_once('=')) {
        Some((language, path)) if !value.exists() => (language, Path::new(path)),
        _ => (DEFAULT_LANGUAGE, value),
    }
}
