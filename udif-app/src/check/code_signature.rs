//! One whole signature, checked against the code that it covers.

use std::ops::Deref;

use der::asn1::ObjectIdentifier as Oid;
use plist::Dictionary;
use udif_core::formats::property_list;
use udif_core::formats::signature::super_blob::{payload, slot};
use udif_core::{Disk, Error, ErrorKind, Limits, Result};

use super::codes::FindingCode;
use super::finding::Fault;
use crate::signature::certificate::{Anchor, Link};
use crate::signature::directory::{Directory, Pages, first_wrong_page, flag};
use crate::signature::requirement::{Candidate, Requirement};
use crate::signature::signer::Signer;
use crate::signature::stored::{Blobs, StoredSignature, blob_in, parse_directories};

/// The marks of the certificates with which Apple signs for the App Store and for TestFlight.
const APP_STORE: [Oid; 2] =
    [Oid::new_unwrap("1.2.840.113635.100.6.1.9"), Oid::new_unwrap("1.2.840.113635.100.6.1.25.1")];
/// Real entitlements have a few kilobytes.
const LONGEST_ENTITLEMENTS: usize = 64 << 10;

/// A signature whose pages, blobs and signer have been checked. The slots for files that lie
/// elsewhere, such as `Info.plist`, are left to the caller.
#[derive(Clone, Debug)]
pub struct CodeSignature {
    stored: StoredSignature,
    /// `None` if it is ad hoc, or if the CMS message has a fault.
    pub signer: Option<Signer>,
    pub faults: Vec<Fault>,
    /// Why macOS cannot read its entitlements, if it cannot.
    pub entitlements_fault: Option<String>,
}

impl Deref for CodeSignature {
    type Target = StoredSignature;

    fn deref(&self) -> &StoredSignature {
        &self.stored
    }
}

impl CodeSignature {
    /// Checks `blobs` against `code`. An error means that not even a directory could be read.
    pub fn verify(blobs: &Blobs, code: &dyn Disk) -> Result<Self> {
        let blob = |slot| blob_in(blobs, slot);
        let (mut directories, pages) = parse_directories(blobs)?;
        let first_blob = blob(slot::CODE_DIRECTORY).unwrap_or_default();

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
        let mut stored = StoredSignature::new(directories, blobs);
        let xml = blob(slot::ENTITLEMENTS).filter(|_| stored.binds(slot::ENTITLEMENTS));
        let entitlements_fault = xml.and_then(|xml| reread_entitlements(payload(xml), &mut stored));
        if let Err(error) = &stored.designated_requirement {
            note(FindingCode::SignatureInvalid, error.clone());
        }
        Ok(Self { stored, signer, faults, entitlements_fault })
    }

    /// Whether Apple made the code, as it did the Swift libraries that apps carry.
    pub fn is_apples(&self) -> bool {
        self.signer.as_ref().is_some_and(Signer::is_apple)
    }

    /// Whether Apple signed it for the App Store.
    pub fn is_from_app_store(&self) -> bool {
        self.signer.as_ref().is_some_and(|Signer { chain, .. }| {
            let has_marker =
                |leaf: &Link| APP_STORE.iter().any(|oid| leaf.extensions.contains(oid));
            chain.anchor == Anchor::Apple && chain.links.first().is_some_and(has_marker)
        })
    }

    /// Its team, if Apple vouches for that.
    pub fn certified_team(&self) -> Option<&str> {
        if self.is_from_app_store() { self.team() } else { self.signer.as_ref()?.team() }
    }

    pub fn team(&self) -> Option<&str> {
        self.best().team.as_deref().or_else(|| self.signer.as_ref()?.team())
    }

    /// Whether the code meets a requirement, if that can be told. `info` is its `Info.plist`.
    pub fn meets(&self, requirement: &Requirement, info: Option<&Dictionary>) -> Option<bool> {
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

/// Reads entitlements as macOS does, which is both laxer and stricter than XML. Gives their fault.
fn reread_entitlements(xml: &[u8], stored: &mut StoredSignature) -> Option<String> {
    match xml.trim_ascii_start() {
        _ if xml.len() > LONGEST_ENTITLEMENTS => None,
        [] => None,
        [b'<', second, ..] if *second != 0 => {
            match property_list::parse_as_macos(xml, &Limits::default()) {
                Ok(entitlements) => {
                    stored.entitlements = Some(entitlements);
                    None
                }
                Err(error) => (error.kind() == ErrorKind::Damaged).then(|| error.message().into()),
            }
        }
        _ if xml.starts_with(b"bplist") => Some("they are a binary property list".into()),
        _ => Some("they are not plain XML without a byte order mark".into()),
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
