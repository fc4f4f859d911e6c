//! AppleSingle, and an AppleDouble file that was named in place of the file it belongs to.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use udif_core::formats::apple_double::{self, PREFIX};
use udif_core::{Attribute, Error, Result};

use crate::options::Opening;
use crate::source::Source;

pub(super) fn open(source: &Source, opening: &Opening) -> Result<Option<Source>> {
    let Some(contents) = apple_double::parse(&source.disk)? else { return Ok(None) };
    let fork = contents
        .attributes
        .into_iter()
        .find(|attribute| attribute.name == Attribute::RESOURCE_FORK)
        .map(|attribute| attribute.value);
    if let Some(data) = contents.data_fork {
        return Ok(Some(source.with_forks("AppleSingle", data, fork)));
    }
    let file = source.companion(data_fork_path, opening).map_err(|_| {
        Error::invalid_input(
            "this is an AppleDouble file, which holds only another file's resource fork",
        )
        .with_hint("name that file instead")
    })?;
    Ok(Some(file.with_forks("AppleDouble", Arc::clone(&file.disk), fork)))
}

/// The path of the file that the AppleDouble file at `path` belongs to.
fn data_fork_path(path: &Path) -> PathBuf {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = name.strip_prefix(PREFIX).or(name.strip_prefix('%')).or(name.strip_suffix(".rsrc"));
    path.with_file_name(name.unwrap_or_default())
}
