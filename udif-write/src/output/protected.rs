//! Keeping an output from replacing a file of its input.

use std::path::{Path, PathBuf};

use udif_core::formats::sparse::{BANDS_FOLDER, INFO_FILE};
use udif_core::{Error, Result};

use crate::platform;

/// Fails if replacing or deleting `output` would harm one of `inputs`, under any of their names.
pub(super) fn refuse_input(output: &Path, inputs: &[PathBuf]) -> Result<()> {
    let is_folder = output.is_dir();
    let bundle = enclosing_bundle(output);
    for input in inputs {
        let cause = if platform::is_same_file(input, output) {
            "the output is the same file as the input".to_string()
        } else if is_folder && is_within(input, output) {
            format!("the input {} is inside the output", input.display())
        } else if bundle.as_ref().is_some_and(|bundle| platform::is_same_file(input, bundle)) {
            format!("the output is inside the input {}", input.display())
        } else {
            continue;
        };
        return Err(Error::invalid_input(cause)
            .in_file(output.display())
            .with_hint("write to another name"));
    }
    Ok(())
}

/// Whether `path` is a folder with the parts of a sparse bundle.
pub(super) fn is_bundle(path: &Path) -> bool {
    path.join(INFO_FILE).is_file() && path.join(BANDS_FOLDER).is_dir()
}

/// The sparse bundle that `path` lies in. Even a new file there could pass for one of its bands.
fn enclosing_bundle(path: &Path) -> Option<PathBuf> {
    let folder = std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?;
    folder.ancestors().take(2).find(|folder| is_bundle(folder)).map(Path::to_path_buf)
}

fn is_within(path: &Path, folder: &Path) -> bool {
    path.canonicalize()
        .is_ok_and(|path| path.ancestors().any(|above| platform::is_same_file(above, folder)))
}
