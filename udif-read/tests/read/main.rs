//! Tests of reading, on fixtures that are laid out here byte by byte and share no code with it.

#[cfg(all(feature = "encryption", feature = "volumes"))]
mod apfs;
#[cfg(all(feature = "encryption", feature = "volumes"))]
mod apfs_protection;
#[cfg(feature = "archives")]
mod archive_fixture;
#[cfg(feature = "archives")]
mod archives;
mod check;
mod containers;
mod dart;
#[cfg(feature = "volumes")]
mod hfs;
#[cfg(feature = "volumes")]
mod hfs_fixture;
mod keep_going;
#[cfg(feature = "archives")]
#[cfg(all(feature = "encryption", feature = "other-volumes", feature = "preview"))]
mod mutation;
mod udif;
mod udif_fixture;
#[cfg(feature = "other-volumes")]
mod volumes;
#[cfg(all(feature = "encryption", feature = "other-volumes", feature = "preview"))]
mod window_samples;
mod wrappers;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use udif_read::{Disk, Error, Image, OpenOptions, Result};

/// Bytes, and how many of them have been read.
struct Counted(Vec<u8>, Arc<AtomicU64>);

impl Disk for Counted {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.1.fetch_add(buffer.len() as u64, Relaxed);
        self.0.read_at(offset, buffer)
    }
}

fn open(bytes: impl Disk + 'static) -> Result<Image> {
    OpenOptions::new().open_disk(bytes, "test.dmg")
}

fn contents(disk: &dyn Disk) -> Vec<u8> {
    let mut bytes = vec![0xEE; disk.size() as usize];
    disk.read_at(0, &mut bytes).unwrap();
    bytes
}

/// Overwrites part of `bytes`.
fn put(bytes: &mut [u8], offset: usize, value: impl AsRef<[u8]>) {
    bytes[offset..][..value.as_ref().len()].copy_from_slice(value.as_ref());
}

#[track_caller]
fn assert_error<T>(result: Result<T>, kind: udif_read::ErrorKind, text: &str) -> Error {
    let Err(error) = result else { panic!("no error, where {text:?} was expected") };
    assert!(
        error.kind() == kind && error.to_string().contains(text),
        "{:?}: {error}",
        error.kind()
    );
    error
}
