//! What each file system's module provides.
//!
//! Opening has two steps. An [`Opener`] reads just enough to describe the volumes of a partition.
//! [`Files::open`] does the rest, such as asking for a password, for the volume that is used.

use std::sync::Arc;

use udif_core::{Disk, Monitor, Result, Tree};

use super::info::VolumeInfo;
use crate::{OpenOptions, Report};

/// Describes the volumes in a partition. An error stands for one volume that cannot be read.
pub(super) type Opener = fn(Arc<dyn Disk>, &OpenOptions) -> Result<Vec<Found>>;

/// A volume that an [`Opener`] found.
pub(super) struct Found {
    pub(super) info: VolumeInfo,
    /// An error here marks this volume as faulty, and leaves the partition's other volumes alone.
    pub(super) files: Result<Box<dyn Files>>,
}

impl Found {
    pub(super) fn new(info: VolumeInfo, files: impl Files + 'static) -> Self {
        Self { info, files: Ok(Box::new(files)) }
    }

    /// A volume whose files `open` gives when they are first needed.
    #[cfg(feature = "other-volumes")]
    pub(super) fn lazy<T: Tree + 'static>(
        info: VolumeInfo,
        open: impl Fn(&OpenOptions) -> Result<T> + Send + Sync + 'static,
    ) -> Self {
        struct Lazy<F>(F);

        impl<T: Tree + 'static, F: Fn(&OpenOptions) -> Result<T> + Send + Sync> Files for Lazy<F> {
            fn open(&self, options: &OpenOptions) -> Result<Arc<dyn Tree>> {
                Ok(Arc::new(self.0(options)?))
            }
        }

        Self::new(info, Lazy(open))
    }
}

/// The way to a volume's files.
pub(super) trait Files: Send + Sync {
    /// Opens the volume for reading. The caller keeps the result of a success.
    fn open(&self, options: &OpenOptions) -> Result<Arc<dyn Tree>>;

    /// Checks the checksums that the file system keeps in its own structures.
    fn verify(&self, _monitor: &Monitor) -> Result<Report> {
        Ok(Report::default())
    }
}

/// A volume that is ready once it has been described.
impl<T: Tree + 'static> Files for Arc<T> {
    fn open(&self, _options: &OpenOptions) -> Result<Arc<dyn Tree>> {
        Ok(self.clone())
    }
}
