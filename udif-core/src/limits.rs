//! Bounds on what an untrusted image may ask for.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::{Error, ErrorKind, Remedy, Result};

const MIB: u64 = 1 << 20;

macro_rules! limits {
    ($($(#[$doc:meta])* $variant:ident $name:literal = $default:expr,)*) => {
        /// One of the [`Limits`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Limit {
            $($(#[$doc])* $variant,)*
        }

        impl Limit {
            /// Every limit.
            pub const ALL: &[Limit] = &[$(Limit::$variant),*];

            /// The name that [`FromStr`] takes, such as `chunk-size`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Limit::$variant => $name,)*
                }
            }
        }

        impl Default for Limits {
            fn default() -> Self {
                Self([$($default),*])
            }
        }
    };
}

limits! {
    /// Bytes in a property list or a resource fork that holds tables. Default 256 MiB, which
    /// describes about 4 TB of data.
    XmlSize "xml-size" = 256 * MIB,
    /// Levels of nesting in a property list. Default 64.
    XmlDepth "xml-depth" = 64,
    /// Entries in all of an image's block tables, or extents in one file. Default 4 Mi.
    TableEntries "table-entries" = 4 * MIB,
    /// Bytes in one compressed chunk, stored or decoded. Default 64 MiB; Apple writes 1 MiB.
    ChunkSize "chunk-size" = 64 * MIB,
    /// Bytes in an LZMA dictionary. Default 64 MiB, that of `xz -9`; Apple writes 8 MiB.
    LzmaDictionary "lzma-dictionary" = 64 * MIB,
    /// Bytes that compressed chunks decode to, for each byte of the image. Default 16,384; chunks
    /// of Apple's size reach about 10,000 when they hold nothing.
    Expansion "expansion" = 16_384,
    /// Bytes that an image does not store but wants hashed one by one. Default 2 GiB.
    HashedZeros "hashed-zeros" = 2048 * MIB,
    /// Levels of folders. Default 1024; a path on macOS has room for 512.
    TreeDepth "tree-depth" = 1024,
    /// Items met again, in folders that have several hard links. Default 250,000.
    RepeatedEntries "repeated-entries" = 250_000,
    /// Bytes of a file or attribute that is read into memory whole. Default 128 MiB.
    FileInMemory "file-in-memory" = 128 * MIB,
    /// Bytes in the files that are extracted, holes included. Default 16 TiB. Files can share
    /// blocks, so a small image can hold this much.
    ExtractedSize "extracted-size" = 16 * MIB * MIB,
    /// Pixels in a background or icon. Default 32 Mi, which is more than an 8K screen has.
    PicturePixels "picture-pixels" = 32 * MIB,
    /// Wrappers round an image, such as encryption within BinHex. Default 4.
    ContainerDepth "container-depth" = 4,
    /// Rounds of key derivation, over all of an image's passwords. Default 10,000,000, which
    /// takes seconds; Apple uses up to about 600,000.
    KeyIterations "key-iterations" = 10_000_000,
    /// Bytes that a gzip, bzip2, xz or zip file unpacks to, in a temporary file. Default 32 GiB.
    UnpackedSize "unpacked-size" = 32 * 1024 * MIB,
    /// Bytes of memory for the load commands, entitlements and requirements of all the Mach-O
    /// files in one tree. Default 512 MiB; a real file takes about 10 KB.
    CodeHeaders "code-headers" = 512 * MIB,
    /// Bytes in all the jars and zips within apps that one check looks into. Default 4 GiB.
    NestedSize "nested-size" = 4096 * MIB,
}

/// Bounds on what an image may make a reader do. The defaults are above anything real.
///
/// ```
/// use udif_core::{Limit, Limits};
///
/// let limits = Limits::default().with(Limit::ChunkSize, 4 << 20);
/// assert!(limits.check(Limit::ChunkSize, 5 << 20).is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits([u64; Limit::ALL.len()]);

impl Limits {
    /// The value of one limit.
    pub fn get(&self, limit: Limit) -> u64 {
        self.0[limit as usize]
    }

    /// These limits, with one changed.
    #[must_use]
    pub fn with(mut self, limit: Limit, value: u64) -> Self {
        self.0[limit as usize] = value;
        self
    }

    /// Fails with [`ErrorKind::Limit`] if `wanted` is past the limit.
    pub fn check(&self, limit: Limit, wanted: u64) -> Result<()> {
        if wanted <= self.get(limit) {
            return Ok(());
        }
        Err(self.exceeded(limit, wanted))
    }

    pub(crate) fn exceeded(&self, limit: Limit, what: impl Display) -> Error {
        let cause = format!("{what} is past the {limit} limit of {}", self.get(limit));
        Error::new(ErrorKind::Limit, cause).with_remedy(Remedy::RaiseLimit(limit))
    }
}

impl Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Limit {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Limit::ALL.iter().copied().find(|limit| limit.name() == name).ok_or_else(|| {
            let names: Vec<_> = Limit::ALL.iter().map(|limit| limit.name()).collect();
            Error::invalid_input(format!("no limit is named {name}; use {}", names.join(", ")))
        })
    }
}
