//! The flags that say how to sign, for every command that does.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use udif_core::{Context, Limit, Result};
use udif_write::{Entitlements, Signed, Signing};

use crate::session::Session;

#[derive(Clone, Debug, Default, Args)]
pub(crate) struct SigningArgs {
    /// A property list of entitlements for the app's own program, or for the programs whose paths
    /// end with PATH, which may be a pattern [default: keep each program's]
    #[arg(long, value_name = "[PATH=]FILE", help_heading = "Signing")]
    entitlements: Vec<PathBuf>,
}

impl SigningArgs {
    /// Whether any of the flags was given. Each implies signing.
    pub(crate) fn is_given(&self) -> bool {
        !self.entitlements.is_empty()
    }

    /// Reads the files that the flags name.
    pub(crate) fn signing(&self, session: &Session) -> Result<Signing> {
        let mut signing = Signing::ad_hoc();
        for (pattern, file) in self.entitlements.iter().map(|value| split(value)) {
            let entitlements = Entitlements::parse(&read(session, file)?).in_path(file)?;
            signing = match pattern {
                Some(pattern) => signing.entitlements_for(pattern, entitlements)?,
                None => signing.entitlements(entitlements),
            };
        }
        Ok(signing)
    }

    /// The files that no output may replace.
    pub(crate) fn files(&self) -> Vec<&Path> {
        self.entitlements.iter().map(|value| split(value).1).collect()
    }
}

/// A small file, which may be a pipe.
fn read(session: &Session, path: &Path) -> Result<Vec<u8>> {
    let (mut bytes, most) = (Vec::new(), session.limits.get(Limit::XmlSize));
    File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes)).in_path(path)?;
    Ok(bytes)
}

/// `PATH=FILE` in its two parts, unless it all names a file.
fn split(value: &Path) -> (Option<&str>, &Path) {
    match value.to_str().and_then(|text| text.split_once('=')) {
        Some((pattern, file)) if !value.exists() => (Some(pattern), Path::new(file)),
        _ => (None, value),
    }
}

pub(crate) fn signed_json(signed: &Signed) -> Value {
    json!({ "items": signed.items, "kept": signed.kept })
}
