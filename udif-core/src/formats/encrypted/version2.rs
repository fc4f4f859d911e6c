//! Version 2 of the encrypted wrapper: a header that starts with `encrcdsa`.

use zerocopy::big_endian::{U32, U64};
use zerocopy::{FromZeros, IntoBytes};
use zeroize::Zeroizing;

use super::blocks::{BLOCK_LEN, BlockCipher, IV_KEY_LEN, key_len};
use super::header::{Lock, PBKDF2, WrappedKeys, Wrapper, cipher_of, counted};
use super::keys::{self, Secret, WrappingKey};
use crate::support::{Context, read_padded, read_struct};
use crate::{Cipher, Disk, Error, ErrorKind, Password, Result};

/// Where the data starts, in the images that Apple and we write.
pub const HEADER_LEN: usize = 122_368;

const MAGIC: [u8; 8] = *b"encrcdsa";
const AES: u32 = 0x8000_0001;
const TRIPLE_DES: u32 = 17;
const CBC: u32 = 5;
const CBC_PADDED: u32 = 6;
const PKCS7: u32 = 7;
const HMAC_SHA1: u32 = 91;
const PASSWORD_KIND: u32 = 1;
/// Follows the keys, and shows that the password was right.
const KEYS_END: &[u8] = b"CKIE\0";
const MAX_RECORDS: u32 = 256;
/// Rounds of key derivation for a new image: the most that is seen in Apple's recent images.
const ITERATIONS: u32 = 600_000;

on_disk! {
    struct Header: 76 {
        magic: [u8; 8],
        version: U32,
        iv_len: U32,
        mode: U32,
        cipher: U32,
        key_bits: U32,
        iv_algorithm: U32,
        iv_key_bits: U32,
        id: [u8; 16],
        block_len: U32,
        plaintext_len: U64,
        data_offset: U64,
        record_count: U32,
    }
}

on_disk! {
    struct Pointer: 20 {
        kind: U32,
        offset: U64,
        len: U64,
    }
}

on_disk! {
    struct PasswordRecord: 616 {
        derivation: U32,
        iterations: U64,
        salt_len: U32,
        salt: [u8; 32],
        iv_len: U32,
        iv: [u8; 32],
        key_bits: U32,
        cipher: U32,
        padding: U32,
        mode: U32,
        wrapped_len: U32,
        wrapped: [u8; 512],
    }
}

pub(super) fn read(file: &dyn Disk) -> Result<Option<Wrapper>> {
    if read_padded::<[u8; 8]>(file, 0)? != MAGIC {
        return Ok(None);
    }
    let header: Header = read_struct(file, 0).at(|| "encryption header")?;
    if header.version != 2 || header.cipher != AES || header.mode != CBC {
        return Err(Error::unsupported("it is encrypted in a way that is not known"));
    }
    if header.record_count.get() > MAX_RECORDS {
        return Err(Error::damaged(format!("it is said to have {} keys", header.record_count)));
    }
    let read_lock = |number: u64| {
        let pointer: Pointer =
            read_struct(file, size_of::<Header>() as u64 + number * size_of::<Pointer>() as u64)?;
        if pointer.kind != PASSWORD_KIND {
            return Ok(None);
        }
        let record: PasswordRecord = read_struct(file, pointer.offset.get())?;
        if record.derivation != PBKDF2 || ![AES, TRIPLE_DES].contains(&record.cipher.get()) {
            return Err(Error::unsupported("its key is protected in a way that is not known"));
        }
        counted(&record.wrapped, record.wrapped_len)?;
        let salt = counted(&record.salt, record.salt_len)?.to_vec();
        Ok(Some(Lock { iterations: record.iterations.get(), salt, wrapped: Box::new(record) }))
    };
    let locks = (0..header.record_count.get().into())
        .filter_map(|n| read_lock(n).at(|| format!("key {n}")).transpose());
    let start = header.data_offset.get();
    Ok(Some(Wrapper {
        version: 2,
        cipher: cipher_of(header.key_bits.get())?,
        id: header.id,
        data: start..start.saturating_add(header.plaintext_len.get()),
        block_len: header.block_len.get(),
        locks: locks.collect::<Result<_>>()?,
    }))
}

impl WrappedKeys for PasswordRecord {
    fn unwrap_keys(&self, key: &WrappingKey) -> Option<Secret> {
        let wrapped = counted(&self.wrapped, self.wrapped_len).ok()?;
        let stated_iv = counted(&self.iv, self.iv_len).ok()?;
        // For AES the IV is still said to have 8 bytes, and zeros make up the rest.
        let iv: [u8; 16] = std::array::from_fn(|index| stated_iv.get(index).copied().unwrap_or(0));
        let mut keys = match self.cipher.get() {
            AES => keys::unwrap_aes(key, &iv, wrapped),
            _ => keys::unwrap_3des(key, &iv[..8], wrapped),
        }?;
        let len = keys.strip_suffix(KEYS_END)?.len();
        keys.truncate(len);
        Some(keys)
    }
}

/// The header of a new image, with fresh keys, salt, IV and ID.
pub struct NewHeader {
    header: Header,
    record: PasswordRecord,
}

impl NewHeader {
    /// Makes a header, and the cipher for its data. The keys are wrapped with 3DES, which every
    /// macOS reads.
    pub fn generate(cipher: Cipher, password: &Password) -> Result<(Self, BlockCipher)> {
        const SALT_LEN: usize = 20;
        if password.bytes().is_empty() {
            return Err(Error::new(ErrorKind::Password, "the password is empty"));
        }
        let (block_cipher, keys) = BlockCipher::generate(cipher)?;
        let mut iv = [0; 8];
        iv.copy_from_slice(&keys::random(8)?);
        let mut record = PasswordRecord {
            derivation: PBKDF2.into(),
            iterations: u64::from(ITERATIONS).into(),
            salt_len: (SALT_LEN as u32).into(),
            iv_len: (iv.len() as u32).into(),
            key_bits: 192.into(),
            cipher: TRIPLE_DES.into(),
            padding: PKCS7.into(),
            mode: CBC_PADDED.into(),
            ..PasswordRecord::new_zeroed()
        };
        record.salt[..SALT_LEN].copy_from_slice(&keys::random(SALT_LEN)?);
        record.iv[..iv.len()].copy_from_slice(&iv);
        let key = keys::derive(password, &record.salt[..SALT_LEN], ITERATIONS);
        let wrapped_len = keys::wrap_3des(
            &key,
            &iv,
            &Zeroizing::new([&keys, KEYS_END].concat()),
            &mut record.wrapped,
        );
        record.wrapped_len.set(wrapped_len as u32);

        let mut id = [0; 16];
        id.copy_from_slice(&keys::random(16)?);
        let header = Header {
            magic: MAGIC,
            version: 2.into(),
            iv_len: 16.into(),
            mode: CBC.into(),
            cipher: AES.into(),
            key_bits: (8 * key_len(cipher) as u32).into(),
            iv_algorithm: HMAC_SHA1.into(),
            iv_key_bits: (8 * IV_KEY_LEN as u32).into(),
            id: uuid::Builder::from_random_bytes(id).into_uuid().into_bytes(),
            block_len: (BLOCK_LEN as u32).into(),
            plaintext_len: U64::ZERO,
            data_offset: (HEADER_LEN as u64).into(),
            record_count: 1.into(),
        };
        Ok((Self { header, record }, block_cipher))
    }

    /// All [`HEADER_LEN`] bytes.
    pub fn to_bytes(&self, plaintext_len: u64) -> Vec<u8> {
        let header = Header { plaintext_len: plaintext_len.into(), ..self.header };
        let pointer = Pointer {
            kind: PASSWORD_KIND.into(),
            offset: ((size_of::<Header>() + size_of::<Pointer>()) as u64).into(),
            len: (size_of::<PasswordRecord>() as u64).into(),
        };
        let mut bytes = [header.as_bytes(), pointer.as_bytes(), self.record.as_bytes()].concat();
        bytes.resize(HEADER_LEN, 0);
        bytes
    }
}
