//! What a job says when it goes on, but the result may not be what the user meant.

use std::fmt::{self, Display};

use crate::Remedy;

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// Something that the input has, or that was asked for, is not in the output.
    Dropped,
    /// The output differs from the input in a name, a size or a mode.
    Changed,
    /// The input is unusual or partly damaged, and was read all the same.
    Irregular,
    /// Something could not be checked.
    Unchecked,
    /// A setting has no effect.
    NoEffect,
    /// The output will probably not serve its purpose, as when it is empty.
    Suspicious,
    /// The Finder window will not look as intended.
    Window,
    /// An app has a fault, or is given one.
    App,
    /// It came as plain text, through [`Monitor::warn`](crate::Monitor::warn).
    Other,
}

/// A warning, shown as `file: message`. It reaches the caller through its
/// [`Monitor`](crate::Monitor).
///
/// The text can hold names from an untrusted image: escape it before it reaches a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What the warning is about.
    pub kind: WarningKind,
    /// The file, URL or item that it concerns.
    pub file: Option<String>,
    /// What happened, without the file.
    pub message: String,
    /// The setting that would avoid it.
    pub remedy: Option<Remedy>,
}

impl Warning {
    /// A warning of the given kind.
    pub fn new(kind: WarningKind, message: impl Display) -> Self {
        Self { kind, file: None, message: message.to_string(), remedy: None }
    }

    /// Names the file, URL or item that the warning concerns.
    #[must_use]
    pub fn in_file(mut self, file: impl Display) -> Self {
        self.file = Some(file.to_string());
        self
    }

    /// Names the setting that would avoid the warning.
    #[must_use]
    pub fn with_remedy(mut self, remedy: impl Into<Option<Remedy>>) -> Self {
        self.remedy = remedy.into();
        self
    }
}

impl Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{file}: ")?;
        }
        f.write_str(&self.message)
    }
}
