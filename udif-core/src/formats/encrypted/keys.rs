//! Deriving a key from a password, and wrapping other keys with it.

use aes::Aes192;
use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockModeDecrypt, BlockModeEncrypt, KeyIvInit};
use des::TdesEde3;
use sha1::Sha1;
use zeroize::Zeroizing;

use crate::{Error, ErrorKind, Password, Result};

pub(super) type Secret = Zeroizing<Vec<u8>>;
pub(super) type WrappingKey = Zeroizing<[u8; 24]>;

pub(super) fn random(len: usize) -> Result<Secret> {
    let mut bytes = Zeroizing::new(vec![0; len]);
    getrandom::fill(&mut bytes)
        .map_err(|error| Error::new(ErrorKind::Io, format!("no random numbers: {error}")))?;
    Ok(bytes)
}

pub(super) fn derive(password: &Password, salt: &[u8], iterations: u32) -> WrappingKey {
    let mut key = Zeroizing::new([0; _]);
    pbkdf2::pbkdf2_hmac::<Sha1>(password.bytes(), salt, iterations, &mut *key);
    key
}

/// Decrypts a wrapped key. Gives nothing if the padding is wrong, as it nearly always is under a
/// wrong key.
fn unwrap<D: KeyIvInit + BlockModeDecrypt>(
    key: &WrappingKey,
    iv: &[u8],
    wrapped: &[u8],
) -> Option<Secret> {
    let mut bytes = Zeroizing::new(wrapped.to_vec());
    let len = D::new_from_slices(&**key, iv).ok()?.decrypt_padded::<Pkcs7>(&mut bytes).ok()?.len();
    bytes.truncate(len);
    Some(bytes)
}

pub(super) fn unwrap_3des(key: &WrappingKey, iv: &[u8], wrapped: &[u8]) -> Option<Secret> {
    unwrap::<cbc::Decryptor<TdesEde3>>(key, iv, wrapped)
}

/// Decrypts a key that is wrapped with AES. Apple uses plain CBC for that, not RFC 3394.
pub(super) fn unwrap_aes(key: &WrappingKey, iv: &[u8], wrapped: &[u8]) -> Option<Secret> {
    unwrap::<cbc::Decryptor<Aes192>>(key, iv, wrapped)
}

/// Encrypts a key with 3DES, and returns how much of `output` that filled.
pub(super) fn wrap_3des(
    key: &WrappingKey,
    iv: &[u8; 8],
    keys: &[u8],
    output: &mut [u8; 512],
) -> usize {
    let wrapped = cbc::Encryptor::<TdesEde3>::new((&**key).into(), iv.into())
        .encrypt_padded_b2b::<Pkcs7>(keys, output);
    wrapped.expect("two keys are far shorter than the field").len()
}
