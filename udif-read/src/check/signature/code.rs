//! One whole signature, checked against the code that it covers.

use plist::Dictionary;
use udif_core::formats::property_list;
use udif_core::formats::signature::super_blob::{REQUIREMENTS_MAGIC, SuperBlob, payload, slot};
use udif_core::{Disk, Error, Limits, Result};

use super::certificate::Anchor;
use super::directory::{Directory, Pages, first_wrong_page, flag};
use super::requirement::{Candidate, Requirement, parse_binary};
use super::signer::Signer;
use crate::check::codes::FindingCode;
use crate::check::finding::Fault;

/// The slot of the designated requirement in a set of requirements.
const DESIGNATED: u32 = 3;
/// Real entitlements and requirements have a few kilobytes, and are kept for every program.
const LONGEST_KEPT_BLOB: usize = 64 << 10;

/// A signature's blobs, each with its header and the number of its slot.
pub(in crate::check) type Blobs<'a> = [(u32, &'a [u8])];

/// A signature whose pages, blobs and signer have been checked. The slots for files that lie
/// elsewhere, such as `Info.plist`, are left to the caller.
#[derive(Clone, Debug)]
pub(in crate::check) struct CodeSignature {
    /// The best comes first.
    directories: Vec<Directory>,
    /// `None` if it is ad hoc, or if the CMS message has a fault.
    pub(in crate::check) signer: Option<Signer>,
    /// `None` if there are some that cannot be read.
    entitlements: Option<Dictionary>,
    pub(in crate::check) designated_requirement: Option<Requirement>,
    pub(in crate::check) faults: Vec<Fault>,
}

impl CodeSignature {
    /// Checks `blobs` against `code`. An error means that not even a directory could be read.
    pub(in crate::check) fn verify(blobs: &Blobs, code: &dyn Disk) -> Result<Self> {
        let blob = |wanted| blobs.iter().find(|(slot, _)| *slot == wanted).map(|&(_, blob)| blob);
        let first_blob = blob(slot::CODE_DIRECTORY)
            .ok_or_else(|| Error::damaged("the signature has no code directory"))?;
        let all_blobs =
            std::iter::once(first_blob).chain(slot::ALTERNATE_DIRECTORIES.map_while(blob));
        let (mut directories, pages): (Vec<_>, Vec<_>) =
            all_blobs.map(Directory::parse).collect::<Result<_>>()?;

        let mut faults = Vec::new();
        let mut note = |code, error: Error| faults.push(Fault::of(code, &error));
        if let Err(error) = check_pages(code, &pages) {
            note(FindingCode::CodeModified, error);
        }
        if let Err(error) = check_blobs(&directories, blob) {
            note(FindingCode::SignatureInvalid, error);
        }
        let mut signer = None;
        if directories[0].flags & flag::AD_HOC == 0 {
            match blob(slot::CMS).map(payload).filter(|message| !message.is_empty()) {
                None => note(
                    FindingCode::SignatureInvalid,
                    Error::damaged("the signature has no certificate, and is not marked as ad hoc"),
                ),
                Some(message) => match Signer::verify(message, first_blob, &directories) {
                    Ok(verified) => signer = Some(verified),
                    Err(error) => note(FindingCode::SignatureInvalid, error),
                },
            }
        }
        if let Some(signer) = &signer {
            if signer.chain.anchor == Anchor::Unknown {
                let cause = "the signature lacks the certificate that would lead to Apple's root";
                note(FindingCode::CannotTell, Error::unsupported(cause));
            }
            if !signer.lists_directories {
                directories.truncate(1);
            }
        }
        directories.sort_by_key(|directory| std::cmp::Reverse(directory.rank()));

        let bound = |slot| directories[0].special_hash(slot).and(blob(slot));
        let entitlements = match (bound(slot::ENTITLEMENTS), bound(slot::DER_ENTITLEMENTS)) {
            (None, None) => Some(Dictionary::new()),
            (xml, _) => xml
                .filter(|xml| xml.len() <= LONGEST_KEPT_BLOB)
                .and_then(|xml| property_list::parse(payload(xml), &Limits::default()).ok()),
        };
        let designated_requirement = bound(slot::REQUIREMENTS).and_then(|set| {
            designated_requirement(set).unwrap_or_else(|error| {
                note(FindingCode::SignatureInvalid, error);
                None
            })
        });
        Ok(Self { directories, signer, entitlements, designated_requirement, faults })
    }

    /// The directory that macOS goes by.
    pub(in crate::check) fn best(&self) -> &Directory {
        &self.directories[0]
    }

    pub(in crate::check) fn has_flag(&self, flag: u32) -> bool {
        self.best().flags & flag != 0
    }

    pub(in crate::check) fn team(&self) -> Option<&str> {
        self.best().team.as_deref().or_else(|| self.signer.as_ref()?.team())
    }

    /// Whether the signature holds a hash in this special slot.
    pub(in crate::check) fn binds(&self, slot: u32) -> bool {
        self.best().special_hash(slot).is_some()
    }

    /// Whether a special slot is not in use, or holds the hash of `bytes`.
    pub(in crate::check) fn accepts(&self, slot: u32, bytes: Option<&[u8]>) -> bool {
        self.directories.iter().all(|directory| directory.accepts(slot, bytes))
    }

    /// Whether an entitlement is set to true, if that can be told.
    pub(in crate::check) fn is_entitled(&self, key: &str) -> Option<bool> {
        let value = self.entitlements.as_ref()?.get(key);
        Some(value.and_then(plist::Value::as_boolean) == Some(true))
    }

    /// Whether the code meets a requirement, if that can be told. `info` is its `Info.plist`.
    pub(in crate::check) fn meets(
        &self,
        requirement: &Requirement,
        info: Option<&Dictionary>,
    ) -> Option<bool> {
        if self.signer.is_none() && !self.has_flag(flag::AD_HOC) {
            return None;
        }
        requirement.is_met_by(&Candidate {
            directories: &self.directories,
            signer: self.signer.as_ref(),
            info,
            entitlements: self.entitlements.as_ref(),
        })
    }
}

fn check_pages(code: &dyn Disk, all: &[Pages]) -> Result<()> {
    if let Some(pages) = all.iter().find(|pages| pages.limit != code.size()) {
        let cause = format!("{} bytes were signed, and there are {}", pages.limit, code.size());
        return Err(Error::damaged(cause));
    }
    match first_wrong_page(code, all)? {
        None => Ok(()),
        Some(0) => Err(Error::damaged("its content is not what was signed")),
        Some(offset) => {
            Err(Error::damaged(format!("the page at byte {offset} is not what was signed")))
        }
    }
}

/// Checks the directories against each other, and the blobs against their special slots.
fn check_blobs<'a>(
    directories: &[Directory],
    blob: impl Fn(u32) -> Option<&'a [u8]>,
) -> Result<()> {
    let named = [
        (slot::REQUIREMENTS, "requirements"),
        (slot::ENTITLEMENTS, "entitlements"),
        (slot::DER_ENTITLEMENTS, "entitlements"),
    ];
    for (number, directory) in directories.iter().enumerate() {
        if directories[..number].iter().any(|other| other.hash_type == directory.hash_type) {
            return Err(Error::damaged("two code directories have the same hash type"));
        }
        for (slot, name) in
            named.into_iter().chain(slot::CONSTRAINTS.map(|slot| (slot, "constraints")))
        {
            if !directory.accepts(slot, blob(slot)) {
                return Err(Error::damaged(format!("its {name} are not those that were signed")));
            }
        }
    }
    Ok(())
}

fn designated_requirement(set: &[u8]) -> Result<Option<Requirement>> {
    if set.len() > LONGEST_KEPT_BLOB {
        return Ok(Some(Requirement::Unknown));
    }
    SuperBlob::parse(set, REQUIREMENTS_MAGIC)?.get(DESIGNATED).map(parse_binary).transpose()
}
