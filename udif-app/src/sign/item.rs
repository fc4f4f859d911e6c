//! What a seal needs to know of an item, and what a bundle hands down to its program.

use plist::Dictionary;

use super::changes::Change;
use crate::model::mach_o::{MachSlice, Processor};
use crate::signature::directory::Cdhash;
use crate::signature::requirement::Requirement;
use crate::signature::requirement::printing::to_text;
use crate::signature::stored::StoredSignature;

/// An item once it is signed, or hashed, or both.
#[derive(Default)]
pub(super) struct Item {
    pub(super) sha1: Vec<u8>,
    pub(super) sha256: Vec<u8>,
    /// `None` if it has no signature.
    pub(super) code: Option<Code>,
    pub(super) is_kept: bool,
    pub(super) changes: Vec<Change>,
}

/// Signed code, as the seal around it lists it.
#[derive(Clone)]
pub(super) struct Code {
    /// Of every directory of every slice. The one that a current Mac goes by is `best`.
    hashes: Vec<Cdhash>,
    pub(super) best: Cdhash,
    designated: Option<String>,
}

impl Code {
    /// From the signature of each slice.
    pub(super) fn of(mut slices: Vec<(Option<Processor>, StoredSignature)>) -> Self {
        slices.sort_by_key(|(processor, _)| *processor);
        let signatures = || slices.iter().map(|(_, signature)| signature);
        let directories = signatures().flat_map(|signature| signature.directories.iter().rev());
        let designated = |signature: &StoredSignature| {
            to_text(signature.designated_requirement.as_ref().ok()?.as_ref()?)
        };
        let leading = signatures().next();
        Self {
            hashes: directories.map(|directory| directory.cdhash()).collect(),
            best: leading.map(|signature| signature.best().cdhash()).unwrap_or_default(),
            designated: leading.and_then(designated),
        }
    }

    /// Lets another version of the same framework meet the requirement too.
    pub(super) fn admit(&mut self, other: &Code) {
        self.hashes.extend(&other.hashes);
        self.designated.take_if(|own| Some(&*own) != other.designated.as_ref());
    }

    /// Its designated requirement, or else one that only its hashes meet.
    pub(super) fn requirement(&self) -> String {
        let hashes = self.hashes.iter().map(|hash| Requirement::Cdhash(hash.to_vec()));
        let implied = || to_text(&Requirement::Any(hashes.collect()));
        self.designated.clone().or_else(implied).unwrap_or_default()
    }
}

/// The signature that a slice has now, if that can be read. It has not been verified.
pub(super) fn old_signature(slice: &MachSlice) -> Option<&StoredSignature> {
    slice.signature.as_ref()?.as_ref().ok()
}

/// What a signature takes from outside its own file.
#[derive(Default)]
pub(super) struct Enclosure<'a> {
    /// The name of the bundle, or of a file that is signed by itself.
    pub(super) name: &'a str,
    pub(super) info: Option<&'a Dictionary>,
    /// The bundle's `Info.plist` and seal, by their slots.
    pub(super) bound: Vec<(u32, &'a [u8])>,
}
