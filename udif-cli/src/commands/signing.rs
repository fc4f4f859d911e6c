//! The flags that say how to sign, for every command that does.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use udif_core::{Context, Error, Limits, Result};
use udif_write::{Entitlements, Identity, Signed, Signing};
use zeroize::Zeroizing;

use crate::password::Passwords;

/// Keys, chains and entitlements have a few kilobytes.
const LONGEST_FILE: usize = 1 << 20;

#[derive(Clone, Debug, Default, Args)]
pub(crate) struct SigningArgs {
    /// Sign with the key and certificates in a .p12 or PEM file; repeat it if they are in several
    /// files [default: ad hoc]
    #[arg(long, value_name = "FILE", help_heading = "Signing")]
    identity: Vec<PathBuf>,

    /// The file with the identity's password [default: $UDIF_IDENTITY_PASSWORD, or ask]
    #[arg(
        long,
        value_name = "FILE",
        requires = "identity",
        help_heading = "Signing",
        hide_short_help = true
    )]
    identity_password_file: Option<PathBuf>,

    /// Entitlements for the app's own program, or for each program whose path ends with PATH, which
    /// may be a pattern [default: keep each program's]
    #[arg(long, value_name = "[PATH=]FILE", help_heading = "Signing")]
    pub(crate) entitlements: Vec<PathBuf>,

    /// The time-stamp service, or none [default: Apple's for a Developer ID, else none]
    #[arg(
        long,
        value_name = "URL",
        requires = "identity",
        help_heading = "Signing",
        hide_short_help = true
    )]
    pub(crate) timestamp: Option<String>,
}

impl SigningArgs {
    /// Whether any of the flags was given. Each implies signing.
    pub(crate) fn is_given(&self) -> bool {
        !self.identity.is_empty() || !self.entitlements.is_empty()
    }

    /// Reads the files that the flags name, and asks for a password if need be.
    pub(crate) fn signing(&self, limits: &Limits) -> Result<Signing> {
        self.signing_with(self.identity(limits)?)
    }

    pub(crate) fn identity(&self, limits: &Limits) -> Result<Option<Identity>> {
        if self.identity.is_empty() {
            return Ok(None);
        }
        let files: Vec<_> = self.identity.iter().map(|path| read(path)).collect::<Result<_>>()?;
        let name =
            Vec::from_iter(self.identity.iter().map(|path| path.to_string_lossy())).join(", ");
        let passwords = Passwords::for_identity(self.identity_password_file.clone());
        let contents = Vec::from_iter(files.iter().map(|bytes| &bytes[..]));
        Identity::parse(&contents, || passwords.for_opening(&name), limits).map(Some).in_file(&name)
    }

    /// Like [`signing`](Self::signing), for an identity that is at hand.
    pub(crate) fn signing_with(&self, identity: Option<Identity>) -> Result<Signing> {
        let mut signing = identity.map_or_else(Signing::ad_hoc, Signing::with_identity);
        if let Some(url) = &self.timestamp {
            signing = signing
                .time_stamp(Some(url.as_str()).filter(|url| !url.eq_ignore_ascii_case("none")));
        }
        for (pattern, file) in self.entitlements.iter().map(|value| split(value)) {
            let entitlements = Entitlements::parse(&read(file)?).in_path(file)?;
            signing = match pattern {
                Some(pattern) => signing.entitlements_for(pattern, entitlements)?,
                None => signing.entitlements(entitlements),
            };
        }
        Ok(signing)
    }

    /// The files that no output may replace.
    pub(crate) fn files(&self) -> Vec<&Path> {
        let secrets =
            self.identity.iter().chain(&self.identity_password_file).map(PathBuf::as_path);
        secrets.chain(self.entitlements.iter().map(|value| split(value).1)).collect()
    }
}

/// Reads a small file, which may be a pipe, into a buffer that never moves and is wiped.
fn read(path: &Path) -> Result<Zeroizing<Vec<u8>>> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(2 * LONGEST_FILE));
    let file = File::open(path).in_path(path)?;
    if file.take(LONGEST_FILE as u64 + 1).read_to_end(&mut bytes).in_path(path)? > LONGEST_FILE {
        return Err(
            Error::invalid_input("it is too large for what it should hold").in_file(path.display())
        );
    }
    Ok(bytes)
}

/// `PATH=FILE` in its two parts, unless it all names a file.
pub(crate) fn split(value: &Path) -> (Option<&str>, &Path) {
    match value.to_str().and_then(|text| text.split_once('=')) {
        Some((pattern, file)) if !value.exists() => (Some(pattern), Path::new(file)),
        _ => (None, value),
    }
}

/// `ad hoc`, or `as` and the signer's name.
pub(crate) fn manner(signed: &Signed) -> String {
    signed.signer.as_ref().map_or("ad hoc".into(), |name| format!("as {name}"))
}

pub(crate) fn signed_json(signed: &Signed) -> Value {
    json!({ "signer": signed.signer, "items": signed.items, "kept": signed.kept })
}
