//! Apple's encrypted wrapper, which goes round a whole file.

mod blocks;
mod keys;
mod version1;
mod version2;

pub use blocks::{BLOCK_LEN, BlockCipher, Decrypted};
pub use version2::{HEADER_LEN, NewHeader};

use std::ops::Range;

use crate::{Cipher, Disk, Error, ErrorKind, Limit, Limits, Password, Result};

/// The algorithm ID that stands for PBKDF2 with HMAC-SHA1.
const PBKDF2: u32 = 103;

/// An encrypted file's header: all that can be known without the password.
pub struct Wrapper {
    /// The version of the header: 1 or 2.
    pub version: u32,
    /// The cipher of the data.
    pub cipher: Cipher,
    /// The name under which a keychain files the password.
    pub id: [u8; 16],
    /// The encrypted data: from its offset in the file, for the length of its plaintext.
    pub data: Range<u64>,
    block_len: u32,
    locks: Vec<Lock>,
}

/// The image's keys, wrapped under one password.
struct Lock {
    iterations: u64,
    salt: Vec<u8>,
    wrapped: Wrapped,
}

enum Wrapped {
    Version1(Box<version1::Footer>),
    Version2(Box<version2::PasswordRecord>),
}

impl Wrapper {
    /// The wrapper of `file`, if it has one.
    pub fn read(file: &dyn Disk) -> Result<Option<Self>> {
        version2::read(file)?.map_or_else(|| version1::read(file), |found| Ok(Some(found)))
    }

    /// The rounds of key derivation for its first password; nothing if it takes no password.
    pub fn iterations(&self) -> Option<u64> {
        self.locks.first().map(|lock| lock.iterations)
    }

    /// Fails if no password could open it, so that none need be asked for.
    pub fn check(&self, limits: &Limits) -> Result<()> {
        if self.locks.is_empty() {
            return Err(Error::unsupported(
                "it is encrypted for a certificate or keybag, and no password opens it",
            ));
        }
        if !self.block_len.is_power_of_two() || !(16..=1 << 20).contains(&self.block_len) {
            return Err(Error::damaged(format!(
                "its encrypted blocks are said to have {} bytes",
                self.block_len
            )));
        }
        limits.check(
            Limit::KeyIterations,
            self.locks.iter().fold(0, |sum, lock| lock.iterations.saturating_add(sum)),
        )
    }

    /// Unwraps the keys with `password`, and gives the cipher of the data. Call [`check`](Self::check) first.
    pub fn unlock(&self, password: &Password) -> Result<BlockCipher> {
        let open = |lock: &Lock| {
            let key = keys::derive(password, &lock.salt, lock.iterations.try_into().ok()?);
            match &lock.wrapped {
                Wrapped::Version1(footer) => footer.unwrap_keys(&key),
                Wrapped::Version2(record) => record.unwrap_keys(&key),
            }
            .and_then(|keys| BlockCipher::new(self.cipher, &keys, self.block_len))
        };
        self.locks
            .iter()
            .find_map(open)
            .ok_or_else(|| Error::new(ErrorKind::Password, "wrong password"))
    }
}

fn cipher_of(key_bits: u32) -> Result<Cipher> {
    let fits = |cipher: &Cipher| 8 * blocks::key_len(*cipher) == key_bits as usize;
    let found = [Cipher::Aes128, Cipher::Aes256].into_iter().find(fits);
    found
        .ok_or_else(|| Error::unsupported(format!("it is encrypted with a key of {key_bits} bits")))
}

/// The used part of a fixed field.
fn counted(field: &[u8], len: zerocopy::big_endian::U32) -> Result<&[u8]> {
    crate::support::slice_at(field, 0, len.get() as usize, "a field of the encryption header")
}
