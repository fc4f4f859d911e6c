//! UDIF's checksum field, and the two algorithms that it can hold.

use md5::{Digest, Md5};
use zerocopy::FromZeros;
use zerocopy::big_endian::U32;

use crate::Checksum;
use crate::formats::crc::Crc;

const NONE: u32 = 0;
const CRC32: u32 = 2;
const MD5: u32 = 4;

on_disk! {
    /// `UDIFChecksum`: a checksum of any type. After the value, old images hold leftover memory.
    pub struct ChecksumField: 136 {
        kind: U32,
        bits: U32,
        value: [u8; 128],
    }
}

impl ChecksumField {
    /// The field that holds `checksum`.
    pub fn new(checksum: Checksum) -> Self {
        let value = checksum.to_bytes();
        let mut field = Self::new_zeroed();
        field.kind.set(match checksum {
            Checksum::Crc32(_) => CRC32,
            Checksum::Md5(_) => MD5,
            _ => NONE,
        });
        field.bits.set(value.len() as u32 * u8::BITS);
        field.value[..value.len()].copy_from_slice(&value);
        field
    }

    /// The checksum, if there is one.
    pub fn get(&self) -> Option<Checksum> {
        match self.kind.get() {
            NONE => None,
            CRC32 => self.value.first_chunk().map(|&v| Checksum::Crc32(u32::from_be_bytes(v))),
            MD5 => self.value.first_chunk().map(|&digest| Checksum::Md5(digest)),
            other => Some(Checksum::Unknown(other)),
        }
    }
}

/// A checksum being computed.
#[derive(Clone, Debug)]
pub enum Checksummer {
    /// CRC-32.
    Crc32(Crc),
    /// MD5.
    Md5(Md5),
}

impl Checksummer {
    /// Starts a CRC-32.
    pub fn crc32() -> Self {
        Checksummer::Crc32(Crc::default())
    }

    /// Starts an MD5.
    pub fn md5() -> Self {
        Checksummer::Md5(Md5::new())
    }

    /// Starts a checksum of the same algorithm as `stored`, if that is known.
    pub fn like(stored: Checksum) -> Option<Self> {
        match stored {
            Checksum::Crc32(_) => Some(Self::crc32()),
            Checksum::Md5(_) => Some(Self::md5()),
            _ => None,
        }
    }

    /// Adds bytes.
    pub fn add(&mut self, bytes: &[u8]) {
        match self {
            Checksummer::Crc32(crc) => crc.append(Crc::of(bytes)),
            Checksummer::Md5(md5) => md5.update(bytes),
        }
    }

    /// Adds `len` zero bytes.
    pub fn add_zeros(&mut self, len: u64) {
        const ZEROS: [u8; 4096] = [0; _];
        match self {
            Checksummer::Crc32(crc) => crc.append(Crc::of_zeros(len)),
            Checksummer::Md5(md5) => (0..len).step_by(ZEROS.len()).for_each(|done| {
                md5.update(&ZEROS[..(len - done).min(ZEROS.len() as u64) as usize])
            }),
        }
    }

    /// Adds bytes whose CRC is already known.
    pub fn add_known(&mut self, bytes: &[u8], known: Crc) {
        match self {
            Checksummer::Crc32(crc) => crc.append(known),
            Checksummer::Md5(md5) => md5.update(bytes),
        }
    }

    /// The checksum of all that was added.
    pub fn finish(self) -> Checksum {
        match self {
            Checksummer::Crc32(crc) => Checksum::Crc32(crc.value),
            Checksummer::Md5(md5) => Checksum::Md5(md5.finalize().into()),
        }
    }

    /// The master checksum over the tables' checksums, in the order of their resources.
    pub fn master(mut self, tables: impl IntoIterator<Item = Checksum>) -> Checksum {
        tables.into_iter().for_each(|table| self.add(&table.to_bytes()));
        self.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn master_checksum_matches_an_apple_image() {
        let tables = [0xF6B2B8C9, 0x6D956D85, 0xF726731F, 0, 0xFBCC01FA, 0, 0xF726731F, 0x358F3365];
        assert_eq!(
            Checksummer::crc32().master(tables.map(Checksum::Crc32)),
            Checksum::Crc32(0xE4580579)
        );
    }
}
