//! The container that holds a signature's blobs in numbered slots (Apple's `CS_SuperBlob`).

use zerocopy::IntoBytes;
use zerocopy::big_endian::U32;

use crate::support::{parse_at, slice_at};
use crate::{Error, Result};

/// The magic of a signature (`CSMAGIC_EMBEDDED_SIGNATURE`).
pub const SIGNATURE_MAGIC: u32 = 0xFADE_0CC0;
/// The magic of a set of requirements (`CSMAGIC_REQUIREMENTS`), which has the same structure.
pub const REQUIREMENTS_MAGIC: u32 = 0xFADE_0C01;

/// The magic of one requirement (`CSMAGIC_REQUIREMENT`).
pub const REQUIREMENT_MAGIC: u32 = 0xFADE_0C00;
/// The magic of entitlements as XML.
pub const ENTITLEMENTS_MAGIC: u32 = 0xFADE_7171;
/// The magic of entitlements as DER.
pub const DER_ENTITLEMENTS_MAGIC: u32 = 0xFADE_7172;
/// The magic of a CMS message or a ticket (`CSMAGIC_BLOBWRAPPER`).
pub const WRAPPER_MAGIC: u32 = 0xFADE_0B01;

/// A real signature has about ten blobs.
const MAX_BLOBS: u32 = 64;

/// The numbers of the slots (`CSSLOT_*`). A code directory's special hashes use the same numbers.
pub mod slot {
    use std::ops::RangeInclusive;

    /// The code directory that the CMS message signs. Without it, the code is not signed.
    pub const CODE_DIRECTORY: u32 = 0;
    /// The bundle's `Info.plist`.
    pub const INFO_PLIST: u32 = 1;
    /// The set of requirements.
    pub const REQUIREMENTS: u32 = 2;
    /// The bundle's seal (`CSSLOT_RESOURCEDIR`).
    pub const SEAL: u32 = 3;
    /// The entitlements, as XML.
    pub const ENTITLEMENTS: u32 = 5;
    /// A disk image's trailer (`cdRepSpecificSlot`).
    pub const TRAILER: u32 = 6;
    /// The entitlements, as DER.
    pub const DER_ENTITLEMENTS: u32 = 7;
    /// Launch and library constraints.
    pub const CONSTRAINTS: RangeInclusive<u32> = 8..=11;
    /// Code directories of other hash types.
    pub const ALTERNATE_DIRECTORIES: RangeInclusive<u32> = 0x1000..=0x1004;
    /// The CMS message (`CSSLOT_SIGNATURESLOT`).
    pub const CMS: u32 = 0x1_0000;
    /// A stapled notarisation ticket.
    pub const TICKET: u32 = 0x1_0002;
}

on_disk! {
    /// The start of every blob (`CS_GenericBlob`).
    pub struct BlobHeader: 8 {
        /// What kind of blob it is.
        pub magic: U32,
        /// Its length in bytes, this header included.
        pub length: U32,
    }
}

on_disk! {
    /// One entry of a super blob's table (`CS_BlobIndex`).
    struct BlobIndex: 8 {
        slot: U32,
        offset: U32,
    }
}

/// The blobs of a signature or of a set of requirements.
#[derive(Clone, Debug, Default)]
pub struct SuperBlob<'a> {
    blobs: Vec<(u32, &'a [u8])>,
}

impl<'a> SuperBlob<'a> {
    /// Parses a super blob that has this magic. Padding may follow it.
    pub fn parse(bytes: &'a [u8], magic: u32) -> Result<Self> {
        const WHAT: &str = "the signature";

        let header: BlobHeader = parse_at(bytes, 0, WHAT)?;
        if header.magic != magic {
            return Err(Error::damaged("the signature has a wrong magic number"));
        }
        let bytes = slice_at(bytes, 0, header.length.get() as usize, WHAT)?;
        let count = parse_at::<U32>(bytes, size_of::<BlobHeader>(), WHAT)?.get();
        if count > MAX_BLOBS {
            return Err(Error::damaged(format!("the signature claims to hold {count} blobs")));
        }
        let mut blobs = Vec::new();
        for number in 0..count as usize {
            let index: BlobIndex = parse_at(bytes, table_len(number), WHAT)?;
            let offset = index.offset.get() as usize;
            // Apple reads an offset of 0 as an empty slot.
            if offset != 0 {
                let length = parse_at::<BlobHeader>(bytes, offset, WHAT)?.length.get() as usize;
                blobs.push((index.slot.get(), slice_at(bytes, offset, length, WHAT)?));
            }
        }
        Ok(Self { blobs })
    }

    /// The blob in a slot, with its header.
    pub fn get(&self, slot: u32) -> Option<&'a [u8]> {
        self.blobs.iter().find(|(number, _)| *number == slot).map(|&(_, blob)| blob)
    }

    /// Every blob, with its header and the number of its slot.
    pub fn blobs(&self) -> &[(u32, &'a [u8])] {
        &self.blobs
    }
}

/// A blob with this magic around `payload`.
pub fn blob(magic: u32, payload: &[u8]) -> Vec<u8> {
    let length = (size_of::<BlobHeader>() + payload.len()) as u32;
    [BlobHeader { magic: magic.into(), length: length.into() }.as_bytes(), payload].concat()
}

/// How many bytes come before the first of `count` blobs in a super blob.
pub fn table_len(count: usize) -> usize {
    size_of::<BlobHeader>() + size_of::<U32>() + count * size_of::<BlobIndex>()
}

/// A super blob as Apple lays it out: in the order of the slots, with no padding.
pub fn build(magic: u32, mut blobs: Vec<(u32, Vec<u8>)>) -> Vec<u8> {
    blobs.sort_by_key(|(slot, _)| *slot);
    let mut table = U32::new(blobs.len() as u32).as_bytes().to_vec();
    let mut end = table_len(blobs.len());
    for (slot, blob) in &blobs {
        table.extend(BlobIndex { slot: (*slot).into(), offset: (end as u32).into() }.as_bytes());
        end += blob.len();
    }
    let header = BlobHeader { magic: magic.into(), length: (end as u32).into() };
    let mut parts = vec![header.as_bytes(), &table];
    parts.extend(blobs.iter().map(|(_, blob)| &blob[..]));
    parts.concat()
}

/// What follows a blob's header.
pub fn payload(blob: &[u8]) -> &[u8] {
    blob.get(size_of::<BlobHeader>()..).unwrap_or_default()
}

/// Whether the super blob that starts with `head` has a code directory, and so is a signature
/// and not a ticket alone. The first 1024 bytes are enough to tell.
pub fn is_signature(head: &[u8]) -> bool {
    has_slot(head, slot::CODE_DIRECTORY)
}

/// Whether the super blob that starts with `head` lists a blob in `slot`.
pub fn has_slot(head: &[u8], slot: u32) -> bool {
    let word = |offset| parse_at::<U32>(head, offset, "").ok().map(U32::get);
    if word(0) != Some(SIGNATURE_MAGIC) {
        return false;
    }
    let count = word(size_of::<BlobHeader>()).unwrap_or(0).min(MAX_BLOBS) as usize;
    (0..count).any(|number| word(table_len(number)) == Some(slot))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_one_blob(slot: u32) -> Vec<u8> {
        [SIGNATURE_MAGIC, 32, 1, slot, 20, 0xFADE_0B01, 12, 7].map(u32::to_be_bytes).concat()
    }

    #[test]
    fn a_ticket_alone_is_not_a_signature() {
        assert!(is_signature(&with_one_blob(slot::CODE_DIRECTORY)));
        assert!(!is_signature(&with_one_blob(slot::TICKET)));
    }

    #[test]
    fn a_blob_is_found_by_its_slot_and_must_fit() {
        let mut bytes = with_one_blob(slot::TICKET);
        let parsed = SuperBlob::parse(&bytes, SIGNATURE_MAGIC).unwrap();
        assert_eq!(parsed.get(slot::TICKET).map(payload), Some(&[0, 0, 0, 7][..]));
        assert_eq!(parsed.get(slot::CMS), None);
        bytes[27] = 13;
        assert!(SuperBlob::parse(&bytes, SIGNATURE_MAGIC).is_err());
    }
}
