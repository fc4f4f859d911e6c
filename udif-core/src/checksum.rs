//! The value of a stored checksum.

use std::fmt::{self, Display};

use crate::support::hex;

/// A checksum as an image stores it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Checksum {
    /// The CRC-32 of zlib and PNG.
    Crc32(u32),
    /// An MD5 digest.
    Md5([u8; 16]),
    /// Disk Copy 4.2's rotating sum.
    DiskCopy(u32),
    /// NDIF's CRC, of which 28 bits count.
    Crc28(u32),
    /// A UDIF checksum type, by number, that cannot be checked.
    Unknown(u32),
}

impl Checksum {
    /// The algorithm, as hdiutil spells it.
    pub fn algorithm(&self) -> &'static str {
        match self {
            Checksum::Crc32(_) => "CRC32",
            Checksum::Md5(_) => "MD5",
            Checksum::DiskCopy(_) => "DC42",
            Checksum::Crc28(_) => "CRC28",
            Checksum::Unknown(_) => "unknown",
        }
    }

    /// The value, most significant byte first.
    pub fn to_bytes(&self) -> Vec<u8> {
        match self {
            Checksum::Crc32(value) | Checksum::DiskCopy(value) | Checksum::Crc28(value) => {
                value.to_be_bytes().to_vec()
            }
            Checksum::Md5(digest) => digest.to_vec(),
            Checksum::Unknown(_) => Vec::new(),
        }
    }

    /// The value in upper-case hexadecimal.
    pub fn to_hex(&self) -> String {
        hex(&self.to_bytes()).to_uppercase()
    }
}

impl Display for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Checksum::Unknown(number) => write!(f, "checksum type {number}"),
            _ => write!(f, "{} {}", self.algorithm(), self.to_hex()),
        }
    }
}
