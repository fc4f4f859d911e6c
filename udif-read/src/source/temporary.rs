//! A file with no name, which is encrypted if the options ask for that.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[cfg(feature = "encryption")]
use udif_core::formats::encrypted::{BlockCipher, Decrypted};
use udif_core::support::{Context, NewFile, read_in_pieces};
use udif_core::{Disk, Error, Result};

use crate::options::OpenOptions;

/// Writes must start at multiples of this, and may be padded to one.
pub(crate) const ALIGNMENT: u64 = 4096;
/// Whatever has been written can be read, so the file claims to be this large.
const CAPACITY: u64 = 1 << 62;

/// Any thread can write or read any part of it.
pub(crate) struct TemporaryFile {
    stored: Arc<Stored>,
    #[cfg(feature = "encryption")]
    cipher: Option<Arc<BlockCipher>>,
    /// What was written, as plain text.
    pub(crate) content: Arc<dyn Disk>,
}

struct Stored {
    file: NewFile,
    place: String,
    folder: PathBuf,
}

impl TemporaryFile {
    /// `name` is that of the input which is copied.
    pub(crate) fn new(name: &str, options: &OpenOptions) -> Result<Self> {
        let folder = options.temporary_folder.clone().unwrap_or_else(std::env::temp_dir);
        let place = format!("the temporary copy of {name}");
        let file = NewFile::new(locate_error(tempfile::tempfile_in(&folder), &place, &folder)?);
        let stored = Arc::new(Stored { file, place, folder });
        #[cfg(feature = "encryption")]
        if options.encrypts_temporary_copy {
            let cipher = Arc::new(BlockCipher::throwaway()?);
            let content = Arc::new(Decrypted::new(stored.clone(), cipher.clone(), CAPACITY)?);
            return Ok(Self { stored, cipher: Some(cipher), content });
        }
        Ok(Self {
            content: stored.clone(),
            stored,
            #[cfg(feature = "encryption")]
            cipher: None,
        })
    }

    /// Writes `bytes`, and leaves anything in them.
    #[cfg_attr(not(feature = "encryption"), allow(clippy::ptr_arg))]
    pub(crate) fn write_at(&self, offset: u64, bytes: &mut Vec<u8>) -> Result<()> {
        debug_assert!(offset.is_multiple_of(ALIGNMENT));
        #[cfg(feature = "encryption")]
        if let Some(cipher) = &self.cipher {
            bytes.resize(bytes.len().next_multiple_of(ALIGNMENT as usize), 0);
            cipher.encrypt(offset, bytes)?;
        }
        let Stored { file, place, folder } = &*self.stored;
        locate_error(file.write_at(offset, bytes), place, folder)
    }
}

fn locate_error<T>(result: io::Result<T>, place: &str, folder: &Path) -> Result<T> {
    result.at(|| place).in_path(folder).map_err(|error| {
        if folder == std::env::temp_dir() {
            let variable = if cfg!(windows) { "TMP" } else { "TMPDIR" };
            error.with_hint(format!("set {variable} to a folder that has room"))
        } else {
            error
        }
    })
}

impl Disk for Stored {
    fn size(&self) -> u64 {
        CAPACITY
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let read = |offset, buffer: &mut [u8]| loop {
            match self.file.read_at(offset, buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Ok(0) => return Err(Error::from(io::Error::from(io::ErrorKind::UnexpectedEof))),
                read => return Ok(read?),
            }
        };
        read_in_pieces(self, offset, buffer, read).at(|| &self.place).in_path(&self.folder)
    }
}
