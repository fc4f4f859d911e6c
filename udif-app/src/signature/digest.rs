//! The hash functions of code signatures.

use std::cell::Cell;

use ring::digest;
use sha1::{Digest, Sha1};
use udif_core::support::Buffer;
use udif_core::{Disk, Result};

/// How many bytes are read at a time. A multiple of every usual page size.
pub const READ_LEN: u64 = 256 << 10;

/// A hash function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Sha1,
    Sha256,
    Sha384,
    Sha512,
}

impl Algorithm {
    pub fn hash(self, bytes: &[u8]) -> Vec<u8> {
        let mut hasher = self.hasher();
        hasher.update(bytes);
        hasher.finish()
    }

    /// Hashes all of a disk.
    pub fn hash_disk(self, disk: &dyn Disk) -> Result<Vec<u8>> {
        let mut hasher = self.hasher();
        for offset in (0..disk.size()).step_by(READ_LEN as usize) {
            with_bytes(disk, offset, |bytes| hasher.update(bytes))?;
        }
        Ok(hasher.finish())
    }

    fn hasher(self) -> Hasher {
        match self {
            Algorithm::Sha1 => Hasher::Sha1(Sha1::new()),
            Algorithm::Sha256 => Hasher::Sha2(digest::Context::new(&digest::SHA256)),
            Algorithm::Sha384 => Hasher::Sha2(digest::Context::new(&digest::SHA384)),
            Algorithm::Sha512 => Hasher::Sha2(digest::Context::new(&digest::SHA512)),
        }
    }
}

enum Hasher {
    /// ring's SHA-1 does not use the processor's SHA instructions, and this one does.
    Sha1(Sha1),
    Sha2(digest::Context),
}

impl Hasher {
    fn update(&mut self, bytes: &[u8]) {
        match self {
            Hasher::Sha1(state) => state.update(bytes),
            Hasher::Sha2(state) => state.update(bytes),
        }
    }

    fn finish(self) -> Vec<u8> {
        match self {
            Hasher::Sha1(state) => state.finalize().to_vec(),
            Hasher::Sha2(state) => state.finish().as_ref().to_vec(),
        }
    }
}

/// Lends `use_bytes` the [`READ_LEN`] bytes at `offset`, or as many as there are.
pub fn with_bytes<T>(
    disk: &dyn Disk,
    offset: u64,
    use_bytes: impl FnOnce(&[u8]) -> T,
) -> Result<T> {
    thread_local! {
        static BUFFER: Cell<Buffer> = Cell::default();
    }
    let mut buffer = BUFFER.take();
    let len = disk.size().saturating_sub(offset).min(READ_LEN);
    disk.read_at(offset, buffer.sized(len as usize))?;
    let result = use_bytes(&buffer);
    BUFFER.set(buffer);
    Ok(result)
}
