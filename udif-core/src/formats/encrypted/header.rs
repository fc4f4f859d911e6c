//! What both versions of the encryption header say, and unlocking it with a password.

use std::ops::Range;

use super::blocks::{self, BlockCipher};
use super::keys::{self, Secret, WrappingKey};
use crate::{Cipher, Error, ErrorKind, Limit, Limits, Password, Result};

/// The algorithm ID that stands for PBKDF2 with HMAC-SHA1.
pub(super) const PBKDF2: u32 = 103;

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
    pub(super) block_len: u32,
    pub(super) locks: Vec<Lock>,
}

/// The image's keys, wrapped under one password.
pub(super) struct Lock {
    pub(super) iterations: u64,
    pub(super) salt: Vec<u8>,
    pub(super) wrapped: Box<dyn WrappedKeys>,
}

/// Each version of the header wraps the keys in its own way.
pub(super) trait WrappedKeys {
    /// The AES key followed by the IV key; nothing if `key` is wrong.
    fn unwrap_keys(&self, key: &WrappingKey) -> Option<Secret>;
}

impl Wrapper {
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

    /// Unwraps the keys with `password`, and gives the cipher of the data. Call
    /// [`check`](Self::check) first.
    pub fn unlock(&self, password: &Password) -> Result<BlockCipher> {
        let open = |lock: &Lock| {
            let key = keys::derive(password, &lock.salt, lock.iterations.try_into().ok()?);
            BlockCipher::new(self.cipher, &lock.wrapped.unwrap_keys(&key)?, self.block_len)
        };
        self.locks
            .iter()
            .find_map(open)
            .ok_or_else(|| Error::new(ErrorKind::Password, "wrong password"))
    }
}

pub(super) fn cipher_of(key_bits: u32) -> Result<Cipher> {
    let fits = |cipher: &Cipher| 8 * blocks::key_len(*cipher) == key_bits as usize;
    let found = [Cipher::Aes128, Cipher::Aes256].into_iter().find(fits);
    found
        .ok_or_else(|| Error::unsupported(format!("it is encrypted with a key of {key_bits} bits")))
}

/// The used part of a fixed field.
pub(super) fn counted(field: &[u8], len: zerocopy::big_endian::U32) -> Result<&[u8]> {
    crate::support::slice_at(field, 0, len.get() as usize, "a field of the encryption header")
}
