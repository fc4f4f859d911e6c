//! Version 1 of the encrypted wrapper: a footer that ends in `cdsaencr`.

use zerocopy::big_endian::{U32, U64};
use zeroize::Zeroizing;

use super::header::{Lock, PBKDF2, WrappedKeys, Wrapper, cipher_of, counted};
use super::keys::{self, Secret, WrappingKey};
use crate::support::read_struct;
use crate::{Disk, Error, Result};

const MAGIC: [u8; 8] = *b"cdsaencr";
/// The fixed IV of the outer layer, as in RFC 3217.
const OUTER_IV: [u8; 8] = [0x4A, 0xDD, 0xA2, 0x2C, 0x79, 0xE8, 0x21, 0x05];

on_disk! {
    struct Slot: 300 {
        _algorithm: U32,
        key_bits: U32,
        _unused: [u8; 32],
        wrapped_len: U32,
        wrapped: [u8; 256],
    }
}

on_disk! {
    struct Footer: 1276 {
        id: [u8; 16],
        block_len: U32,
        _wrapping: [U32; 5],
        derivation: U32,
        _unknown: U32,
        iterations: U32,
        salt_len: U32,
        salt: [u8; 32],
        _data_mode: [U32; 2],
        aes_key: Slot,
        iv_key: Slot,
        _integrity_key: Slot,
        _more_unknown: [u8; 260],
        plaintext_len: U64,
        _version: U32,
        magic: [u8; 8],
    }
}

pub(super) fn read(file: &dyn Disk) -> Result<Option<Wrapper>> {
    let Some(offset) = file.size().checked_sub(size_of::<Footer>() as u64) else { return Ok(None) };
    let footer: Footer = read_struct(file, offset)?;
    if footer.magic != MAGIC {
        return Ok(None);
    }
    if footer.derivation != PBKDF2 {
        return Err(Error::unsupported("its key is protected in a way that is not known"));
    }
    let salt = counted(&footer.salt, footer.salt_len)?.to_vec();
    let lock = Lock { iterations: footer.iterations.get().into(), salt, wrapped: Box::new(footer) };
    Ok(Some(Wrapper {
        version: 1,
        cipher: cipher_of(footer.aes_key.key_bits.get())?,
        id: footer.id,
        data: 0..footer.plaintext_len.get(),
        block_len: footer.block_len.get(),
        locks: vec![lock],
    }))
}

impl WrappedKeys for Footer {
    fn unwrap_keys(&self, key: &WrappingKey) -> Option<Secret> {
        const DESCRIPTION_LEN: usize = 4;
        let unwrap = |slot: &Slot| {
            let mut outer =
                keys::unwrap_3des(key, &OUTER_IV, counted(&slot.wrapped, slot.wrapped_len).ok()?)?;
            outer.reverse();
            let (iv, inner) = outer.split_at_checked(OUTER_IV.len())?;
            keys::unwrap_3des(key, iv, inner)
        };
        let (aes_key, iv_key) = (unwrap(&self.aes_key)?, unwrap(&self.iv_key)?);
        Some(Zeroizing::new(
            [aes_key.get(DESCRIPTION_LEN..)?, iv_key.get(DESCRIPTION_LEN..)?].concat(),
        ))
    }
}
