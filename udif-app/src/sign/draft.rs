//! Putting one signature together, for any kind of code.

use udif_core::formats::signature::super_blob::{
    self, REQUIREMENTS_MAGIC, WRAPPER_MAGIC, blob, slot,
};
use udif_core::{Disk, Error, Result};

use super::identity::{designated, message};
use super::settings::Settings;
use crate::signature::digest::{Algorithm, hash_pages, hash_whole};
use crate::signature::directory::{LONGEST_NAME, NewDirectory, flag};
use crate::signature::requirement::binary::to_binary;
use crate::signature::stored::DESIGNATED;
use crate::watched::Watcher;

/// Blobs, each with the number of its slot.
pub(super) type NewBlobs = Vec<(u32, Vec<u8>)>;

/// A signature before its code is hashed.
pub(super) struct Draft<'a> {
    /// Its special slots are for what lies outside the signature.
    pub(super) directory: NewDirectory<'a>,
    /// The blobs that the directories bind.
    pub(super) blobs: NewBlobs,
    /// One for each directory.
    pub(super) algorithms: &'a [Algorithm],
    settings: &'a Settings,
}

impl<'a> Draft<'a> {
    /// A signature over `limit` bytes as one page, and over what is `bound` in special slots.
    pub(super) fn new(
        settings: &'a Settings,
        identifier: &'a str,
        limit: u64,
        bound: &[(u32, &'a [u8])],
    ) -> Result<Self> {
        if identifier.len() >= LONGEST_NAME || identifier.contains('\0') {
            return Err(Error::invalid_input("its identifier is too long, or holds a zero byte"));
        }
        let directory = NewDirectory {
            identifier,
            team: settings.team(),
            flags: if settings.identity.is_none() { flag::AD_HOC } else { 0 },
            limit,
            special: bound.to_vec(),
            ..NewDirectory::default()
        };
        let own =
            settings.identity.as_ref().map(|it| designated::requirement(&it.signer, identifier));
        let own = own.as_ref().and_then(to_binary).map(|blob| (DESIGNATED, blob));
        let blobs =
            vec![(slot::REQUIREMENTS, super_blob::build(REQUIREMENTS_MAGIC, Vec::from_iter(own)))];
        Ok(Self { directory, blobs, algorithms: &[Algorithm::Sha256], settings })
    }

    fn whole_directory(&self) -> NewDirectory<'_> {
        let mut directory = self.directory.clone();
        directory.special.extend(self.blobs.iter().map(|(slot, blob)| (*slot, &blob[..])));
        directory
    }

    /// At least the length of the super blob without its CMS message.
    pub(super) fn len_without_message(&self) -> u64 {
        let directory = self.whole_directory();
        let table = super_blob::table_len(self.algorithms.len() + self.blobs.len() + 1);
        let blobs: usize = self.blobs.iter().map(|(_, blob)| blob.len()).sum();
        let directories = self.algorithms.iter().map(|&algorithm| directory.longest_len(algorithm));
        (table + blobs) as u64 + directories.sum::<u64>()
    }

    /// Hashes `code`, and gives all the blobs.
    pub(super) fn finish(mut self, code: &dyn Disk, watcher: &Watcher) -> Result<NewBlobs> {
        let hashes = watcher.read(code, |code| match self.directory.page_shift {
            0 => hash_whole(code, self.algorithms),
            shift => hash_pages(code, self.algorithms, 1 << shift),
        })??;
        let directory = self.whole_directory();
        let directories: Vec<_> = (self.algorithms.iter().zip(hashes))
            .map(|(&algorithm, hashes)| (algorithm, directory.build(algorithm, &hashes)))
            .collect();
        let message = match &self.settings.identity {
            Some(identity) => {
                message::sign(identity, self.settings.time_stamps.as_deref(), &directories)?
            }
            None => Vec::new(),
        };
        self.blobs.push((slot::CMS, blob(WRAPPER_MAGIC, &message)));
        let slots = std::iter::once(slot::CODE_DIRECTORY).chain(slot::ALTERNATE_DIRECTORIES);
        self.blobs.extend(slots.zip(directories.into_iter().map(|(_, blob)| blob)));
        Ok(self.blobs)
    }
}
