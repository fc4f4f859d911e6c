//! What a signature says of its code, before any of it is verified.

use plist::Dictionary;
use udif_core::formats::property_list;
use udif_core::formats::signature::super_blob::{REQUIREMENTS_MAGIC, SuperBlob, payload, slot};
use udif_core::{Error, Limits, Result};

use super::directory::{Directory, Pages};
use super::requirement::{Requirement, parse_binary};

/// The slot of the designated requirement in a set of requirements.
pub const DESIGNATED: u32 = 3;
/// Real entitlements and requirements have a few kilobytes, and are kept for every program.
const LONGEST_KEPT_BLOB: usize = 64 << 10;

/// The files in `_CodeSignature` that hold the signature of code that is not Mach-O. With
/// `com.apple.cs.` in front, these are the names of attributes that do the same.
pub const DETACHED_NAMES: [(&str, u32); 14] = [
    ("CodeDirectory", slot::CODE_DIRECTORY),
    ("CodeRequirements", slot::REQUIREMENTS),
    ("CodeEntitlements", slot::ENTITLEMENTS),
    ("CodeEntitlementDER", slot::DER_ENTITLEMENTS),
    ("LaunchConstraintSelf", 8),
    ("LaunchConstraintParent", 9),
    ("LaunchConstraintResponsible", 10),
    ("LibraryConstraint", 11),
    // Despite their names, these are the alternate code directories.
    ("CodeRequirements-1", 0x1000),
    ("CodeRequirements-2", 0x1001),
    ("CodeRequirements-3", 0x1002),
    ("CodeRequirements-4", 0x1003),
    ("CodeRequirements-5", 0x1004),
    ("CodeSignature", slot::CMS),
];

/// A signature's blobs, each with its header and the number of its slot.
pub type Blobs<'a> = [(u32, &'a [u8])];

pub fn blob_in<'a>(blobs: &Blobs<'a>, wanted: u32) -> Option<&'a [u8]> {
    blobs.iter().find(|(slot, _)| *slot == wanted).map(|&(_, blob)| blob)
}

/// The code directories and their page hashes, in the order of their slots.
pub fn parse_directories<'a>(blobs: &Blobs<'a>) -> Result<(Vec<Directory>, Vec<Pages<'a>>)> {
    let first = blob_in(blobs, slot::CODE_DIRECTORY)
        .ok_or_else(|| Error::damaged("the signature has no code directory"))?;
    let alternates = slot::ALTERNATE_DIRECTORIES.map_while(|slot| blob_in(blobs, slot));
    std::iter::once(first).chain(alternates).map(Directory::parse).collect()
}

/// The small parts of a signature.
#[derive(Clone, Debug)]
pub struct StoredSignature {
    /// At least one. The best comes first.
    pub directories: Vec<Directory>,
    /// `None` if there are some that cannot be read.
    pub entitlements: Option<Dictionary>,
    pub designated_requirement: Result<Option<Requirement>>,
}

impl StoredSignature {
    pub fn parse(blobs: &Blobs) -> Result<Self> {
        Ok(Self::new(parse_directories(blobs)?.0, blobs))
    }

    /// Takes from `blobs` what the best of `directories` binds.
    pub fn new(mut directories: Vec<Directory>, blobs: &Blobs) -> Self {
        directories.sort_by_key(|directory| std::cmp::Reverse(directory.rank()));
        let bound = |slot| directories[0].special_hash(slot).and(blob_in(blobs, slot));
        let entitlements = match (bound(slot::ENTITLEMENTS), bound(slot::DER_ENTITLEMENTS)) {
            (None, None) => Some(Dictionary::new()),
            (xml, _) => xml
                .filter(|xml| xml.len() <= LONGEST_KEPT_BLOB)
                .and_then(|xml| property_list::parse(payload(xml), &Limits::default()).ok()),
        };
        let designated_requirement =
            bound(slot::REQUIREMENTS).map_or(Ok(None), designated_requirement);
        Self { directories, entitlements, designated_requirement }
    }

    /// The directory that macOS goes by.
    pub fn best(&self) -> &Directory {
        &self.directories[0]
    }

    pub fn has_flag(&self, flag: u32) -> bool {
        self.best().flags & flag != 0
    }

    /// Whether the signature holds a hash in this special slot.
    pub fn binds(&self, slot: u32) -> bool {
        self.best().special_hash(slot).is_some()
    }

    /// Whether a special slot is not in use, or holds the hash of `bytes`.
    pub fn accepts(&self, slot: u32, bytes: Option<&[u8]>) -> bool {
        self.directories.iter().all(|directory| directory.accepts(slot, bytes))
    }

    /// Whether an entitlement is set to true, if that can be told.
    pub fn is_entitled(&self, key: &str) -> Option<bool> {
        let value = self.entitlements.as_ref()?.get(key);
        Some(value.and_then(plist::Value::as_boolean) == Some(true))
    }
}

fn designated_requirement(set: &[u8]) -> Result<Option<Requirement>> {
    if set.len() > LONGEST_KEPT_BLOB {
        return Ok(Some(Requirement::Unknown));
    }
    SuperBlob::parse(set, REQUIREMENTS_MAGIC)?.get(DESIGNATED).map(parse_binary).transpose()
}
