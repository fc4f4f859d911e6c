//! Sparse images and sparse bundles, which store a disk in bands.

use plist::{Dictionary, Value};
use zerocopy::big_endian::{U32, U64};

use super::property_list;
use crate::{Error, Limits, Result};

/// What every node of a sparse image starts with.
pub const MAGIC: [u8; 4] = *b"sprs";
/// The version of the first node.
pub const VERSION: u32 = 3;
/// Bytes in a node. Its bands follow it, in the order of its slots.
pub const NODE_LEN: u64 = 4096;

on_disk! {
    /// The node at the start of a sparse image.
    pub struct FirstNode: 4096 {
        /// [`MAGIC`].
        pub magic: [u8; 4],
        /// [`VERSION`].
        pub version: U32,
        /// Sectors in a band.
        pub band_sectors: U32,
        /// 1 once it has been written to.
        pub flags: U32,
        /// The low half of the sector count; all of it, in old images.
        pub short_sector_count: U32,
        /// The file offset of the next node, or 0.
        pub next: U64,
        /// Sectors in the disk.
        pub sector_count: U64,
        /// Written as zeros.
        pub reserved: [u8; 28],
        /// For each stored band, its number on the disk from 1; 0 if the slot is unused.
        pub slots: [U32; 1008],
    }
}

on_disk! {
    /// A node of a sparse image, other than the first.
    pub struct LaterNode: 4096 {
        /// [`MAGIC`].
        pub magic: [u8; 4],
        /// Its number among the later nodes, from 0.
        pub number: U32,
        /// Always 1.
        pub flags: U32,
        /// The file offset of the next node, or 0.
        pub next: U64,
        /// Written as zeros.
        pub reserved: [u8; 36],
        /// For each stored band, its number on the disk from 1; 0 if the slot is unused.
        pub slots: [U32; 1010],
    }
}

/// The file that describes a bundle.
pub const INFO_FILE: &str = "Info.plist";
/// The backup copy of the file that describes a bundle.
pub const BACKUP_FILE: &str = "Info.bckup";
/// The file that is empty, or holds the encryption header.
pub const TOKEN_FILE: &str = "token";
/// An empty file that macOS locks.
pub const LOCK_FILE: &str = "lock";
/// The folder of bands, each named by its number in lower-case hexadecimal.
pub const BANDS_FOLDER: &str = "bands";

const BUNDLE_TYPE: &str = "com.apple.diskimage.sparsebundle";
const TYPE_KEY: &str = "diskimage-bundle-type";
const VERSION_KEY: &str = "bundle-backingstore-version";
const BAND_KEY: &str = "band-size";
const SIZE_KEY: &str = "size";

/// What a bundle's property list says.
#[derive(Clone, Copy, Debug)]
pub struct BundleInfo {
    /// Bytes in a band.
    pub band_size: u64,
    /// Bytes in the disk.
    pub size: u64,
}

impl BundleInfo {
    /// Whether these bytes look like a sparse bundle's property list.
    pub fn is_in(list: &[u8]) -> bool {
        memchr::memmem::find(list, BUNDLE_TYPE.as_bytes()).is_some()
    }

    /// Parses a bundle's property list.
    pub fn parse(list: &[u8], limits: &Limits) -> Result<Self> {
        let list = property_list::parse(list, limits)?;
        let number = |key: &str| {
            let value = list.get(key).and_then(Value::as_signed_integer).filter(|&value| value > 0);
            value
                .map(|value| value as u64)
                .ok_or_else(|| Error::damaged(format!("its {key} is missing or not above 0")))
        };
        match number(VERSION_KEY)? {
            1 => Ok(Self { band_size: number(BAND_KEY)?, size: number(SIZE_KEY)? }),
            version => {
                Err(Error::unsupported(format!("it is a sparse bundle of version {version}")))
            }
        }
    }

    /// The property list, as Apple writes it.
    pub fn to_xml(&self) -> Result<Vec<u8>> {
        let list = Dictionary::from_iter([
            ("CFBundleInfoDictionaryVersion", Value::from("6.0")),
            (BAND_KEY, self.band_size.into()),
            (VERSION_KEY, 1.into()),
            (TYPE_KEY, BUNDLE_TYPE.into()),
            (SIZE_KEY, self.size.into()),
        ]);
        let mut xml = Vec::new();
        Value::Dictionary(list).to_writer_xml(&mut xml).map_err(Error::invalid_input)?;
        xml.push(b'\n');
        Ok(xml)
    }
}
