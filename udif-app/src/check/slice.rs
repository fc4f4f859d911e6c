//! The unit that is signed: one architecture of a Mach-O file, or the whole of any other file.

use udif_core::formats::signature::super_blob::{SIGNATURE_MAGIC, SuperBlob, slot};
use udif_core::support::read_whole;
use udif_core::{Disk, Limits, Result, Slice};

use super::code_signature::CodeSignature;
use super::codes::FindingCode;
use super::finding::Fault;
use crate::model::mach_o::{MachSlice, Processor};
use crate::signature::stored::{Blobs, DETACHED_NAMES};

/// One slice, with its signature checked.
#[derive(Clone, Debug, Default)]
pub struct CodeSlice {
    /// `None` if it is not Mach-O code.
    pub processor: Option<Processor>,
    /// Whether it is a Mach-O program, and not a library or plug-in.
    pub is_program: bool,
    /// Whether its signature has a hash of an `Info.plist` that is not in the slice itself.
    pub needs_info_plist: bool,
    /// `None` if it is not signed, and an error if the signature cannot be read at all.
    pub signature: Option<Result<CodeSignature, Fault>>,
}

impl CodeSlice {
    /// Verifies the signature of a slice of the Mach-O `file`.
    pub fn mach_o(file: &dyn Disk, slice: &MachSlice, limits: &Limits) -> Self {
        let bytes = Slice::new(file, slice.range.clone());
        let code = Slice::new(&bytes, 0..slice.signature_range().map_or(0, |room| room.start));
        let signature = slice.read_super_blob(file, limits).transpose().map(|stored| {
            CodeSignature::verify(SuperBlob::parse(&stored?, SIGNATURE_MAGIC)?.blobs(), &code)
        });
        let needs_info_plist = signature.iter().flatten().any(|signature| {
            let range = slice.segments().find_map(|segment| segment.info_plist.clone());
            let own = range.and_then(|range| read_whole(&Slice::new(&bytes, range), limits).ok());
            !signature.accepts(slot::INFO_PLIST, own.as_deref())
        });
        let as_fault = |error| Fault::of(FindingCode::SignatureInvalid, &error);
        Self {
            processor: Some(slice.processor),
            is_program: slice.is_program(),
            needs_info_plist,
            signature: signature.map(|verified| verified.map_err(as_fault)),
        }
    }

    /// A file that is not Mach-O, with the signature in `blobs`.
    pub fn whole_file(blobs: &Blobs, file: &dyn Disk) -> Self {
        let signature = CodeSignature::verify(blobs, file);
        let signature = signature.map_err(|error| Fault::of(FindingCode::SignatureInvalid, &error));
        Self { signature: Some(signature), ..Self::default() }
    }

    /// A file whose signature is kept apart. `read` gives what has one of the [`DETACHED_NAMES`].
    pub fn detached(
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
    pub fn signed(&self) -> Option<&CodeSignature> {
        self.signature.as_ref()?.as_ref().ok()
    }

    /// What is wrong with its signature.
    pub fn faults(&self) -> &[Fault] {
        match &self.signature {
            None => &[],
            Some(Ok(signature)) => &signature.faults,
            Some(Err(fault)) => std::slice::from_ref(fault),
        }
    }
}
