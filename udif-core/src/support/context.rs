//! Saying where an error arose.

use std::fmt::Display;
use std::path::Path;

use crate::{Error, Result};

/// Adds a file or place to the error of a result.
pub trait Context<T> {
    /// Names the file at fault.
    fn in_file(self, file: impl Display) -> Result<T>;
    /// Names the host file at fault.
    fn in_path(self, path: &Path) -> Result<T>;
    /// Adds a place, which is worked out only on failure.
    fn at<P: Display>(self, place: impl FnOnce() -> P) -> Result<T>;
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    fn in_file(self, file: impl Display) -> Result<T> {
        self.map_err(|error| error.into().in_file(file))
    }

    fn in_path(self, path: &Path) -> Result<T> {
        self.in_file(path.display())
    }

    fn at<P: Display>(self, place: impl FnOnce() -> P) -> Result<T> {
        self.map_err(|error| error.into().at(place()))
    }
}
