//! What an image says about itself.

use udif_core::{Checksum, Cipher, Format};

/// Facts about an image's container.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The kind of image.
    pub format: Format,
    /// Bytes in the file, or in all of its files.
    pub file_size: u64,
    /// The checksum that stands for the whole image.
    pub checksum: Option<Checksum>,
    /// The checksum of the stored, still compressed, bytes.
    pub data_checksum: Option<Checksum>,
    /// Whether macOS shows a licence before it opens the image.
    pub has_licence: bool,
    /// Whether it carries a code signature, intact or not. A stapled ticket alone is none.
    pub has_signature: bool,
    /// Whether a notarisation ticket is stapled to it, as can be done even without a signature.
    pub has_ticket: bool,
    /// Whether its sectors have tag bytes, as on the first Mac floppies.
    pub has_tags: bool,
    /// How many files it is split into; 1 if it is not.
    pub segments: u32,
    /// The wrappers that the image is packed in, outermost first: `gzip`, `zip`, `MacBinary`, `BinHex` and so on.
    pub wrappers: Vec<&'static str>,
    /// How it is encrypted.
    pub encryption: Option<Encryption>,
    /// False for a stub, or an encrypted image without its password. Only
    /// [`OpenOptions::only_describe`](crate::OpenOptions::only_describe) opens those.
    pub is_readable: bool,
}

impl Info {
    pub(crate) fn new(format: Format) -> Self {
        Self {
            format,
            file_size: 0,
            checksum: None,
            data_checksum: None,
            has_licence: false,
            has_signature: false,
            has_ticket: false,
            has_tags: false,
            segments: 1,
            wrappers: Vec::new(),
            encryption: None,
            is_readable: true,
        }
    }
}

/// How an image is encrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encryption {
    /// The cipher of the data.
    pub cipher: Cipher,
    /// The version of the wrapper: 1 or 2.
    pub version: u32,
    /// The UUID under which a keychain files the password.
    pub id: [u8; 16],
    /// Rounds of key derivation; nothing if only a certificate opens it.
    pub iterations: Option<u64>,
}

/// One block table of a UDIF image.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Table {
    /// Its name, such as `disk image (Apple_HFS : 4)`.
    pub name: String,
    /// The ID of its resource.
    pub id: i32,
    /// `BlockDescriptors`: the number by which macOS matches it to a partition.
    pub descriptor: i32,
    /// `BuffersNeeded`: the work space that it asks of macOS's decoder, in sectors.
    pub buffers_needed: u32,
    /// Its first sector on the disk.
    pub first_sector: u64,
    /// How many sectors it covers.
    pub sector_count: u64,
    /// The checksum of its sectors.
    pub checksum: Option<Checksum>,
    /// Its entries, comments and terminator included.
    pub chunks: Vec<Chunk>,
}

/// One entry of a [`Table`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chunk {
    /// `zero`, `free`, `raw`, `comment`, `terminator`, or the name of a codec.
    pub kind: &'static str,
    /// Its first sector on the disk.
    pub first_sector: u64,
    /// How many sectors it decodes to.
    pub sector_count: u64,
    /// Where its bytes start in the file; 0 if it stores none.
    pub offset: u64,
    /// How many bytes it stores.
    pub stored_size: u64,
}
