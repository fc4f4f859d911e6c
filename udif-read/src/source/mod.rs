//! Where an image's bytes come from.

#[cfg(feature = "http")]
pub(crate) mod http;
mod spool;

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;
use std::sync::Arc;

use udif_core::support::Context;
use udif_core::{Disk, Error, FileDisk, Result};

use crate::OpenOptions;

/// The still encoded bytes of one file.
#[derive(Clone)]
pub(crate) struct Source {
    pub(crate) disk: Arc<dyn Disk>,
    pub(crate) name: String,
}

impl Source {
    pub(crate) fn new(disk: Arc<dyn Disk>, name: &str) -> Self {
        Self { disk, name: name.into() }
    }

    pub(crate) fn from_path(path: &Path, options: &OpenOptions) -> Result<Self> {
        let name = path.display().to_string();
        if path.join("Info.plist").is_file() && path.join("bands").is_dir() {
            return Err(Error::unsupported("sparse bundles cannot be read yet").in_file(name));
        }
        if path.is_dir() {
            return Err(Error::invalid_input("this is a folder, not a disk image").in_file(name));
        }
        let mut file = File::open(path).in_file(&name)?;
        if file.stream_position().is_err() {
            return Self::from_stream(&mut file, &name, options);
        }
        Ok(Self::new(Arc::new(FileDisk::new(file, &name)?), &name))
    }

    pub(crate) fn from_stream(
        stream: &mut dyn Read,
        name: &str,
        options: &OpenOptions,
    ) -> Result<Self> {
        Ok(Self::new(spool::spool(stream, name, options)?, name))
    }
}
