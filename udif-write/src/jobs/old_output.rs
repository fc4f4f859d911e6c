//! Keeping an output apart from the files that it is made of.

use std::path::Path;

use udif_core::{Error, ErrorKind, Result};
use udif_read::OpenOptions;

use super::output::Output;
use super::source::Source;

/// Sees to it that the output replaces nothing of the source, and that an image left in the source
/// folder by an earlier run is not packed into the new one.
pub(super) fn keep_out_of(source: &mut Source, output: &mut Output) -> Result<()> {
    let Some(path) = output.path().map(Path::to_path_buf) else { return Ok(()) };
    for input in source.paths() {
        if !input.is_dir() {
            output.protected.push(input.clone());
        } else if let (Ok(folder), Ok(old)) = (input.canonicalize(), path.canonicalize()) {
            let is_input = old == folder || (old.starts_with(&folder) && !is_earlier_output(&old));
            if is_input || folder.starts_with(&old) {
                return Err(Error::invalid_input("the output is the same file as an input")
                    .in_file(path.display())
                    .with_hint("write to another name"));
            }
        }
    }
    source.scanner = std::mem::take(&mut source.scanner).skip_image(path);
    Ok(())
}

/// Whether the file at `path` may be left over from an earlier run: an image, whole or damaged, or
/// an empty file that holds the name.
fn is_earlier_output(path: &Path) -> bool {
    let Ok(found) = path.metadata() else { return false };
    if !found.is_dir() && found.len() == 0 {
        return true;
    }
    match OpenOptions::new().only_describe(true).open(path) {
        Ok(image) => image.is_recognised().unwrap_or(true),
        Err(error) => error.kind() == ErrorKind::Damaged,
    }
}
