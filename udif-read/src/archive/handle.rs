//! An open archive.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use rayon::prelude::*;
use udif_core::memory::MemoryTree;
use udif_core::support::Context;
use udif_core::{Attribute, Disk, Entry, Monitor, Result, Tree};

use super::builder::TreeBuilder;
use super::zip::ZipMember;
use crate::options::OpenOptions;
use crate::source::Source;

/// The files in a zip or tar archive, as a Mac would unpack them: with their modes, links and
/// extended attributes, and with AppleDouble (`._`) files turned into attributes.
///
/// A tar archive may be compressed with gzip, bzip2 or xz. It is then decompressed into a
/// temporary file that has no name. A zip archive is read in place.
///
/// ```no_run
/// use udif_read::{Archive, Tree};
///
/// let archive = Archive::open("My.zip")?;
/// for item in archive.list(&archive.root()?)? {
///     println!("{}", item.name);
/// }
/// # Ok::<(), udif_read::Error>(())
/// ```
#[derive(Clone)]
pub struct Archive {
    name: String,
    files: Vec<PathBuf>,
    tree: Arc<MemoryTree>,
    /// The members that have checksums of their own. Those of a tar archive have none.
    zip_members: Arc<[Arc<ZipMember>]>,
}

impl Archive {
    pub(super) fn new(
        source: &Source,
        builder: TreeBuilder,
        zip_members: Vec<Arc<ZipMember>>,
        options: &OpenOptions,
    ) -> Result<Self> {
        Ok(Self {
            name: source.name.clone(),
            files: source.host_files.to_vec(),
            tree: Arc::new(builder.finish(&source.name, &options.monitor)?),
            zip_members: zip_members.into(),
        })
    }

    /// The path or URL that it was opened by, as errors show it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The host file that it is read from, if any. No output should replace that.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }
}

impl Tree for Archive {
    fn root(&self) -> Result<Entry> {
        self.tree.root()
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        self.tree.list(folder)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        self.tree.open(entry)
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        self.tree.attributes(entry)
    }

    fn name_key(&self, name: &str) -> String {
        self.tree.name_key(name)
    }

    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        self.tree.find(folder, name)
    }

    /// Verifies the CRC-32 of each zip member that has not been read to its end. A compressed tar
    /// archive was verified when it was opened.
    fn check(&self, monitor: &Monitor) -> Result<()> {
        let members = self.zip_members.par_iter();
        let first_error = members.find_map_first(|member| member.verify(monitor).err());
        first_error.map_or(Ok(()), Err).in_file(&self.name)
    }
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Archive").field(&self.name).finish()
    }
}
