//! What the caller has chosen about an extraction.

use std::path::PathBuf;

use udif_core::{Limits, Monitor};

/// The Unicode form in which names are written to the host.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NameForm {
    /// Exactly as the volume has them, which on HFS+ is with accents decomposed. A name that is too
    /// long for the host in that form is composed.
    #[default]
    Stored,
    /// With accents composed (NFC), as they are usually typed on Linux and Windows. The targets of
    /// links within the volume are composed to match.
    Composed,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Settings {
    pub(super) paths: Vec<String>,
    pub(super) overwrite: bool,
    pub(super) protected: Vec<PathBuf>,
    pub(super) host_attributes: bool,
    pub(super) apple_double: bool,
    pub(super) name_form: NameForm,
    pub(super) limits: Limits,
    pub(super) monitor: Monitor,
}
