//! The hash functions of code signatures.

use std::cell::Cell;

use rayon::prelude::*;
use ring::digest;
use sha1::{Digest, Sha1};
use udif_core::support::Buffer;
use udif_core::{Disk, Result};

/// How many bytes are read at a time. A multiple of every usual page size.
pub const READ_LEN: u64 = 256 << 10;

/// A thread takes several reads in a row, so that it has a compressed chunk to itself.
pub const READS_IN_A_ROW: usize = 16;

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
        Ok(hash_whole(disk, &[self])?.concat())
    }

    /// How many bytes a hash has.
    pub fn hash_len(self) -> usize {
        match self {
            Algorithm::Sha1 => digest::SHA1_OUTPUT_LEN,
            Algorithm::Sha256 => digest::SHA256_OUTPUT_LEN,
            Algorithm::Sha384 => digest::SHA384_OUTPUT_LEN,
            Algorithm::Sha512 => digest::SHA512_OUTPUT_LEN,
        }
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

/// For each algorithm, the hash of all of a disk, which is read once.
pub fn hash_whole(disk: &dyn Disk, algorithms: &[Algorithm]) -> Result<Vec<Vec<u8>>> {
    let mut hashers = Vec::from_iter(algorithms.iter().map(|algorithm| algorithm.hasher()));
    for offset in (0..disk.size()).step_by(READ_LEN as usize) {
        with_bytes(disk, offset, |bytes| hashers.iter_mut().for_each(|one| one.update(bytes)))?;
    }
    Ok(hashers.into_iter().map(Hasher::finish).collect())
}

/// For each algorithm, the hashes of a disk's pages end to end. It is read once, on all cores.
/// `page_len` must divide [`READ_LEN`].
pub fn hash_pages(
    disk: &dyn Disk,
    algorithms: &[Algorithm],
    page_len: usize,
) -> Result<Vec<Vec<u8>>> {
    let hash_all = |bytes: &[u8]| {
        let hashes = |algorithm: &Algorithm| {
            Vec::from_iter(bytes.chunks(page_len).map(|page| algorithm.hash(page))).concat()
        };
        Vec::from_iter(algorithms.iter().map(hashes))
    };
    let reads = (0..disk.size().div_ceil(READ_LEN) as usize).into_par_iter();
    let reads: Vec<_> = (reads.with_min_len(READS_IN_A_ROW))
        .map(|number| with_bytes(disk, number as u64 * READ_LEN, hash_all))
        .collect::<Result<_>>()?;
    let join = |which: usize| Vec::from_iter(reads.iter().map(|read| &read[which][..])).concat();
    Ok((0..algorithms.len()).map(join).collect())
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
