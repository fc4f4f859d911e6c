//! The list of the corpus's images, with the results that other readers gave for them.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use crate::project;

/// One row of `index.tsv`.
pub(crate) struct Sample {
    pub(crate) name: &'static str,
    /// Its path within the corpus's folder.
    pub(crate) place: &'static str,
    /// Where it is on this machine, if it has been downloaded.
    pub(crate) path: PathBuf,
    pub(crate) kind: &'static str,
    features: &'static str,
    pub(crate) password: &'static str,
    pub(crate) disk_size: &'static str,
    pub(crate) disk_sha256: &'static str,
    /// The hash of the listing of its volume; empty if there is none.
    pub(crate) tree_sha256: &'static str,
    /// The hash of the image itself, or of its listing if it is a folder.
    pub(super) file_sha256: &'static str,
    /// `owner/name:path`, then ` > STEP` for each layer around the image; empty if it has none.
    pub(super) source: &'static str,
}

impl Sample {
    pub(crate) fn has(&self, feature: &str) -> bool {
        self.features.split(',').any(|found| found == feature)
    }

    /// Whether it is one of the samples of other file systems than HFS+ and plain APFS.
    pub(crate) fn is_other_volume(&self) -> bool {
        self.place.starts_with("other-volumes/")
    }
}

/// Where `cargo xtask corpus` puts the images.
pub(super) fn own_folder() -> Result<PathBuf> {
    match env::var_os("UDIF_CORPUS") {
        Some(folder) => Ok(std::path::absolute(folder)?),
        None => Ok(project::tools_dir()?.join("corpus")),
    }
}

/// Every sample, whether or not this machine has it.
pub(crate) fn samples() -> Result<Vec<Sample>> {
    let own = own_folder()?;
    match project::shared("corpus") {
        Ok(shared) if !own.exists() && env::var_os("UDIF_CORPUS").is_none() => {
            samples_in(&shared.canonicalize()?)
        }
        _ => samples_in(&own),
    }
}

pub(super) fn samples_in(folder: &Path) -> Result<Vec<Sample>> {
    let parse = |row: &'static str| {
        let [
            place,
            kind,
            features,
            password,
            disk_size,
            disk_sha256,
            tree_sha256,
            file_sha256,
            source,
            _licence,
        ] = Vec::from_iter(row.split('\t'))[..]
        else {
            bail!("a row of the corpus's index has the wrong number of columns: {row}");
        };
        let (name, path) = (place.rsplit('/').next().unwrap_or(place), folder.join(place));
        Ok(Sample {
            name,
            place,
            path,
            kind,
            features,
            password,
            disk_size,
            disk_sha256,
            tree_sha256,
            file_sha256,
            source,
        })
    };
    include_str!("index.tsv").lines().skip(1).map(parse).collect()
}
