//! The unit that is signed: one architecture of a Mach-O file, or the whole of any other file.

use std::fmt::{self, Display};

use udif_core::formats::signature::super_blob::slot;
use udif_core::{Disk, Result};

use super::code::{Blobs, CodeSignature};
use crate::check::codes::FindingCode;
use crate::check::finding::Fault;

/// A version of macOS, without its third number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::check) struct MacVersion(pub(in crate::check) u16, pub(in crate::check) u16);

impl MacVersion {
    /// Takes `11`, `10.13` or `10.13.4`.
    pub(in crate::check) fn parse(text: &str) -> Option<Self> {
        let mut numbers = text.trim().split('.').map(|number| number.parse().ok());
        Some(Self(numbers.next()??, numbers.next().unwrap_or(Some(0))?))
    }
}

impl Display for MacVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "macOS {}.{}", self.0, self.1)
    }
}

/// The processor that a slice is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::check) enum Processor {
    Arm64,
    X86_64,
    /// PowerPC or 32-bit code, which no current Mac runs.
    Obsolete,
    /// It is not Mach-O code.
    #[default]
    None,
}

/// One slice, with its signature checked.
#[derive(Clone, Debug, Default)]
pub(in crate::check) struct CodeSlice {
    pub(in crate::check) processor: Processor,
    /// Whether it is a program (`MH_EXECUTE`), and not a library or plug-in.
    pub(in crate::check) is_program: bool,
    /// Whether it was built for iOS or another of Apple's systems.
    pub(in crate::check) is_for_other_system: bool,
    pub(in crate::check) minimum_system: Option<MacVersion>,
    /// The paths of the libraries that a program cannot start without, other than the system's.
    pub(in crate::check) libraries: Vec<String>,
    /// Whether its signature has a hash of an `Info.plist` that is not in the slice itself.
    pub(in crate::check) needs_info_plist: bool,
    /// `None` if it is not signed, and an error if the signature cannot be read at all.
    pub(in crate::check) signature: Option<Result<CodeSignature, Fault>>,
}

/// The files in `_CodeSignature` that hold the signature of code that is not Mach-O. With
/// `com.apple.cs.` in front, these are the names of attributes that do the same.
pub(in crate::check) const DETACHED_NAMES: [(&str, u32); 14] = [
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

impl CodeSlice {
    /// A file that is not Mach-O, with the signature in `blobs`.
    pub(in crate::check) fn whole_file(blobs: &Blobs, file: &dyn Disk) -> Self {
        let signature = CodeSignature::verify(blobs, file);
        let signature = signature.map_err(|error| Fault::of(FindingCode::SignatureInvalid, &error));
        Self { signature: Some(signature), ..Self::default() }
    }

    /// A file whose signature is kept apart. `read` gives what has one of the [`DETACHED_NAMES`].
    pub(in crate::check) fn detached(
        file: &dyn Disk,
        mut read: impl FnMut(&str) -> Result<Option<Vec<u8>>>,
    ) -> Result<Self> {
        let mut owned = Vec::new();
        for (name, slot) in DETACHED_NAMES {
            match read(name)? {
                None if slot == slot::CODE_DIRECTORY => return Ok(Self::default()),
                None => {}
                // The CMS message alone is stored without a blob's header.
                Some(message) if slot == slot::CMS => {
                    owned.push((slot, [vec![0; 8], message].concat()))
                }
                Some(blob) => owned.push((slot, blob)),
            }
        }
        let blobs: Vec<_> = owned.iter().map(|(slot, blob)| (*slot, &blob[..])).collect();
        Ok(Self::whole_file(&blobs, file))
    }

    /// Its signature, if it has one that can be read.
    pub(in crate::check) fn signed(&self) -> Option<&CodeSignature> {
        self.signature.as_ref()?.as_ref().ok()
    }

    /// What is wrong with its signature.
    pub(in crate::check) fn faults(&self) -> &[Fault] {
        match &self.signature {
            None => &[],
            Some(Ok(signature)) => &signature.faults,
            Some(Err(fault)) => std::slice::from_ref(fault),
        }
    }

    /// Says which slice a fault is in.
    pub(in crate::check) fn locate(&self, detail: &str) -> String {
        match self.processor {
            Processor::Arm64 => format!("in its arm64 code, {detail}"),
            Processor::X86_64 => format!("in its x86_64 code, {detail}"),
            Processor::Obsolete | Processor::None => detail.into(),
        }
    }
}
