//! Keeping an output apart from the files that it is made of.

use std::path::{Path, PathBuf};

use udif_core::{Error, ErrorKind, Result};
use udif_read::{Archive, OpenOptions};

/// Fails if the output at `path` is one of the `inputs`, holds one, or lies within one. An image that
/// an earlier run left in a source folder is no input.
pub(super) fn refuse_if_input(inputs: &[PathBuf], path: &Path) -> Result<()> {
    let Ok(old) = path.canonicalize() else { return Ok(()) };
    for folder in
        inputs.iter().filter(|input| input.is_dir()).flat_map(|input| input.canonicalize())
    {
        if folder.starts_with(&old) || (old.starts_with(&folder) && !is_earlier_output(&old)) {
            return Err(Error::invalid_input("the output is the same file as an input")
                .in_file(path.display())
                .with_hint("write to another name"));
        }
    }
    Ok(())
}

/// Fails unless a job that was given no source may replace what is at `path`. In a script, a
/// missing output leaves the source in its place.
pub(super) fn refuse_without_source(path: &Path, has_size: bool) -> Result<()> {
    let Ok(found) = path.metadata() else { return Ok(()) };
    let is_device = !found.is_file() && !found.is_dir();
    if is_device || (found.is_file() && found.len() == 0) || (has_size && is_earlier_output(path)) {
        return Ok(());
    }
    let cause = "no source was given, and an empty image would take its place";
    let advice = match has_size || !is_earlier_output(path) {
        true => "name both a source and an output",
        false => "name both a source and an output, or give the empty volume a size",
    };
    Err(Error::invalid_input(cause).in_file(path.display()).with_hint(advice))
}

/// Whether the file at `path` may be left over from an earlier run: an image, whole or damaged, or
/// an empty file that holds the name.
fn is_earlier_output(path: &Path) -> bool {
    let Ok(found) = path.metadata() else { return false };
    if !found.is_dir() && found.len() == 0 {
        return true;
    }
    if Archive::peek(path).is_some() {
        return false;
    }
    match OpenOptions::new().only_describe(true).open(path) {
        // No job writes a wrapper.
        Ok(image) => image.info().wrappers.is_empty() && image.is_recognised().unwrap_or(true),
        Err(error) => error.kind() == ErrorKind::Damaged,
    }
}
