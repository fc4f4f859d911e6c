//! Keeping an output from replacing a file of its input.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::formats::sparse::{BANDS_FOLDER, INFO_FILE};
use crate::platform::files::FileId;
use crate::{Error, Result};

/// The files and bundles of an input, recognised under any of their names.
#[derive(Clone, Debug, Default)]
pub struct Protected(HashMap<FileId, PathBuf>);

impl Protected {
    /// Protects those of `inputs` that exist.
    pub fn new(inputs: &[PathBuf]) -> Self {
        Self(inputs.iter().filter_map(|path| Some((FileId::of(path)?, path.clone()))).collect())
    }

    /// Whether `path` is a folder with the parts of a sparse bundle.
    pub fn is_bundle(path: &Path) -> bool {
        path.join(INFO_FILE).is_file() && path.join(BANDS_FOLDER).is_dir()
    }

    /// Fails if `output` is one of the inputs.
    pub fn refuse_same(&self, output: &Path) -> Result<()> {
        match self.find(output) {
            Some(_) => Err(refusal(output, "the output is the same file as the input".into())),
            None => Ok(()),
        }
    }

    /// Fails if `output` lies in a bundle of the input, where even a new file can pass for a band.
    pub fn refuse_within_bundle(&self, output: &Path) -> Result<()> {
        let absolute = std::path::absolute(output).unwrap_or_else(|_| output.into());
        let real = absolute.ancestors().skip(1).find_map(|folder| folder.canonicalize().ok());
        let mut folders = real.iter().flat_map(|folder| folder.ancestors());
        match folders.find_map(|folder| self.find(folder).filter(|_| Self::is_bundle(folder))) {
            Some(input) => {
                Err(refusal(output, format!("the output is inside the input {}", input.display())))
            }
            None => Ok(()),
        }
    }

    /// Fails if replacing `output`, with all that it holds, would harm an input.
    pub fn refuse_replacing(&self, output: &Path) -> Result<()> {
        self.refuse_same(output)?;
        self.refuse_within_bundle(output)?;
        let Some(folder) = FileId::of(output).filter(|_| output.is_dir()) else { return Ok(()) };
        for input in self.0.values() {
            let Ok(real) = input.canonicalize() else { continue };
            if real.ancestors().any(|above| FileId::of(above).as_ref() == Some(&folder)) {
                let cause = format!("the input {} is inside the output", input.display());
                return Err(refusal(output, cause));
            }
        }
        Ok(())
    }

    fn find(&self, path: &Path) -> Option<&PathBuf> {
        if self.0.is_empty() { None } else { self.0.get(&FileId::of(path)?) }
    }
}

fn refusal(output: &Path, cause: String) -> Error {
    Error::invalid_input(cause).in_file(output.display()).with_hint("write to another name")
}
