//! The one error type of all the crates.

use std::fmt::{self, Display};
use std::io;
use std::sync::Arc;

use crate::Remedy;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The image contradicts itself, fails a checksum or is cut short.
    Damaged,
    /// The input may be sound, but is not something that can be read or written.
    Unsupported,
    /// The caller asked for something that cannot be done.
    InvalidInput,
    /// A file, partition or volume that was asked for is not there.
    NotFound,
    /// An output exists, and replacing it was not allowed.
    AlreadyExists,
    /// The password is missing or wrong.
    Password,
    /// The input goes past one of the [`Limits`](crate::Limits).
    Limit,
    /// The [`Monitor`](crate::Monitor) was cancelled.
    Cancelled,
    /// The system or the network failed.
    Io,
}

/// A failure, shown as `file: place: cause`.
///
/// The text can hold names from an untrusted image: escape it before it reaches a terminal.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    file: Option<String>,
    place: Option<String>,
    cause: String,
    advice: Option<String>,
    remedy: Option<Remedy>,
    /// The advice and the remedy in one sentence, kept so that [`Error::hint`] can lend it.
    hint: Option<String>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// An error of the given kind.
    pub fn new(kind: ErrorKind, cause: impl Display) -> Self {
        Self(Box::new(Details {
            kind,
            file: None,
            place: None,
            cause: cause.to_string(),
            advice: None,
            remedy: None,
            hint: None,
            source: None,
        }))
    }

    /// An [`ErrorKind::Damaged`] error.
    pub fn damaged(cause: impl Display) -> Self {
        Self::new(ErrorKind::Damaged, cause)
    }

    /// An [`ErrorKind::Unsupported`] error.
    pub fn unsupported(cause: impl Display) -> Self {
        Self::new(ErrorKind::Unsupported, cause)
    }

    /// An [`ErrorKind::InvalidInput`] error.
    pub fn invalid_input(cause: impl Display) -> Self {
        Self::new(ErrorKind::InvalidInput, cause)
    }

    /// Names the file, unless a lower layer already has.
    #[must_use]
    pub fn in_file(mut self, file: impl Display) -> Self {
        if self.0.file.is_none() && self.0.kind != ErrorKind::Cancelled {
            self.0.file = Some(file.to_string());
        }
        self
    }

    /// Adds a place, in front of the narrower ones that lower layers gave, unless they began with it.
    #[must_use]
    pub fn at(mut self, place: impl Display) -> Self {
        let place = place.to_string();
        self.0.place = Some(match self.0.place.take() {
            Some(inner) if inner == place || inner.starts_with(&format!("{place}: ")) => inner,
            Some(inner) => format!("{place}: {inner}"),
            None => place,
        });
        self
    }

    /// Says what the user can do, in words that hold for any program.
    #[must_use]
    pub fn with_hint(mut self, advice: impl Display) -> Self {
        self.0.advice = Some(advice.to_string());
        self.compose_hint()
    }

    /// Names the setting or call that would get past this error.
    #[must_use]
    pub fn with_remedy(mut self, remedy: Remedy) -> Self {
        self.0.remedy = Some(remedy);
        self.compose_hint()
    }

    /// Records the lower-level error behind this one, for [`std::error::Error::source`].
    #[must_use]
    pub fn with_source(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(Arc::new(source));
        self
    }

    fn compose_hint(mut self) -> Self {
        self.0.hint = match (&self.0.advice, &self.0.remedy) {
            (Some(advice), Some(remedy)) => Some(format!("{advice}, or {remedy}")),
            (None, Some(remedy)) => Some(remedy.to_string()),
            (advice, None) => advice.clone(),
        };
        self
    }

    /// Whose fault the error is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file or URL at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// Where in the file the fault is.
    pub fn place(&self) -> Option<&str> {
        self.0.place.as_deref()
    }

    /// What went wrong, without file and place.
    pub fn message(&self) -> &str {
        &self.0.cause
    }

    /// What the user can do: the [`advice`](Self::advice) and the [`remedy`](Self::remedy) in one
    /// sentence, which names no program's flags.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// What the user can do without changing a setting, such as downloading the file again.
    pub fn advice(&self) -> Option<&str> {
        self.0.advice.as_deref()
    }

    /// The setting or call that would get past this error.
    pub fn remedy(&self) -> Option<&Remedy> {
        self.0.remedy.as_ref()
    }

    /// The system's own error, if that was the cause. Its text is already in this one's.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.source.as_ref()?.downcast_ref()
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for prefix in [self.file(), self.place()].into_iter().flatten() {
            write!(f, "{prefix}: ")?;
        }
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        // One of ours may have travelled through `Read` or `Write`.
        let error = match error.downcast::<Error>() {
            Ok(ours) => return ours,
            Err(error) => error,
        };
        let kind = match error.kind() {
            io::ErrorKind::NotFound => ErrorKind::NotFound,
            io::ErrorKind::AlreadyExists => ErrorKind::AlreadyExists,
            _ => ErrorKind::Io,
        };
        let mut ours = Self::new(kind, &error);
        if matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded) {
            ours = ours.with_hint("the disk is full: free some space, or write somewhere else");
        }
        ours.with_source(error)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match (error.io_error(), error.kind()) {
            (Some(inner), _) => inner.kind(),
            (None, ErrorKind::Damaged) => io::ErrorKind::InvalidData,
            (None, ErrorKind::Unsupported) => io::ErrorKind::Unsupported,
            (None, ErrorKind::InvalidInput) => io::ErrorKind::InvalidInput,
            (None, ErrorKind::NotFound) => io::ErrorKind::NotFound,
            (None, _) => io::ErrorKind::Other,
        };
        io::Error::new(kind, error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shows_the_innermost_file_and_places_from_wide_to_narrow() {
        let error = Error::damaged("bad").at("chunk 2").in_file("a").at("table 1").in_file("b");
        assert_eq!(error.to_string(), "a: table 1: chunk 2: bad");
    }

    #[test]
    fn a_place_that_two_layers_name_is_shown_once() {
        let error = Error::damaged("bad").at("chunk 2").at("chunk 2").at("a/b").at("a/b").at("a");
        assert_eq!(error.to_string(), "a: a/b: chunk 2: bad");
    }

    #[test]
    fn the_source_is_the_systems_error() {
        let error = Error::from(io::Error::from(io::ErrorKind::TimedOut)).in_file("a");
        let source = std::error::Error::source(&error).and_then(|e| e.downcast_ref::<io::Error>());
        assert_eq!(source.map(io::Error::kind), Some(io::ErrorKind::TimedOut));
    }

    #[test]
    fn the_hint_joins_advice_and_remedy() {
        let error = Error::damaged("cut").with_remedy(Remedy::AssumeRaw).with_hint("copy it again");
        assert_eq!(error.hint(), Some("copy it again, or take it as a raw disk"));
    }

    #[test]
    fn keeps_its_kind_through_io_error() {
        let error = Error::from(io::Error::from(Error::damaged("bad")));
        assert_eq!(error.kind(), ErrorKind::Damaged);
    }
}
