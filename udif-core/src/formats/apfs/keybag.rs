//! The keys of volumes that are encrypted with a password.
//!
//! The container's keybag holds each volume's key, wrapped with a *key-encryption key*. The
//! volume's own keybag holds that key once for each user, wrapped with the user's password.

use aes::Aes128;
use aes::cipher::KeyInit;
use aes_kw::{KwAes128, KwAes256};
use hmac::{Hmac, Mac};
use sha2::{Digest, Sha256};
use xts_mode::Xts128;
use zerocopy::little_endian::{U16, U32};
use zeroize::Zeroizing;

use super::object::Object;
use crate::support::{Fields, parse_at};
use crate::{Error, Password, Result, SECTOR_SIZE};

/// The tag of a volume's wrapped key, in the container's keybag (`KB_TAG_VOLUME_KEY`).
pub const VOLUME_KEY_TAG: u16 = 2;
/// In the container's keybag, the tag of the place of a volume's keybag. In that, the tag of each
/// user's wrapped key (`KB_TAG_VOLUME_UNLOCK_RECORDS`).
pub const UNLOCK_RECORD_TAG: u16 = 3;

type Key = Zeroizing<[u8; 32]>;

/// AES-128 in XTS mode, over sectors of 512 bytes.
pub struct SectorCipher(Xts128<Aes128>);

impl SectorCipher {
    /// From the key for the data, and the key for the sectors' numbers.
    fn new(data_key: &[u8; 16], tweak_key: &[u8; 16]) -> Self {
        Self(Xts128::new(Aes128::new(data_key.into()), Aes128::new(tweak_key.into())))
    }

    /// The cipher that hides a keybag, given the UUID of its container or volume.
    pub fn for_keybag(uuid: &[u8; 16]) -> Self {
        Self::new(uuid, uuid)
    }

    /// Decrypts whole sectors in place. The first was encrypted as number `first_sector`.
    pub fn decrypt(&self, first_sector: u64, sectors: &mut [u8]) {
        let sectors = sectors.chunks_exact_mut(SECTOR_SIZE as usize);
        for (sector, number) in sectors.zip(u128::from(first_sector)..) {
            self.0.decrypt_sector(sector, xts_mode::get_tweak_default(number));
        }
    }
}

on_disk! {
    /// The start of a keybag (`media_keybag_t`). Its entries follow.
    struct KeybagHead: 48 {
        object: Object,
        /// `kl_version`
        _version: U16,
        /// `kl_nkeys`
        count: U16,
        /// `kl_nbytes`
        _len: U32,
        _padding: [u8; 8],
    }
}

on_disk! {
    /// The start of an entry (`keybag_entry_t`). Its data follows.
    struct EntryHead: 24 {
        /// `ke_uuid`
        uuid: [u8; 16],
        /// `ke_tag`
        tag: U16,
        /// `ke_keylen`
        len: U16,
        _padding: [u8; 4],
    }
}

/// One entry of a keybag.
pub struct Entry {
    /// The volume or user that it belongs to.
    pub uuid: [u8; 16],
    /// What it holds, such as [`VOLUME_KEY_TAG`].
    pub tag: u16,
    /// A [`WrappedKey`], or the place of another keybag.
    pub data: Vec<u8>,
}

/// The entries of a keybag that has been decrypted.
pub fn entries(keybag: &[u8]) -> Result<Vec<Entry>> {
    const WHAT: &str = "the keybag";
    let head: KeybagHead = parse_at(keybag, 0, WHAT)?;
    if !head.object.matches(keybag) {
        return Err(Error::damaged("its checksum is wrong"));
    }
    let mut entries = Vec::new();
    let mut offset = size_of::<KeybagHead>();
    for _ in 0..head.count.get() {
        let mut fields = Fields::new(keybag.get(offset..).unwrap_or_default(), WHAT);
        let EntryHead { uuid, tag, len, .. } = fields.take()?;
        let data = fields.bytes(len.get().into())?.to_vec();
        offset += (size_of::<EntryHead>() + data.len()).next_multiple_of(16);
        entries.push(Entry { uuid, tag: tag.get(), data });
    }
    Ok(entries)
}

/// A key that is wrapped with another (RFC 3394), or with a password.
pub struct WrappedKey<'a> {
    uuid: &'a [u8],
    /// Whether it has 16 bytes and not 32, as in a volume that was converted from CoreStorage.
    is_short: bool,
    wrapped: &'a [u8],
    /// The rounds of PBKDF2 that turn a password into the wrapping key.
    pub iterations: u64,
    salt: &'a [u8],
}

impl<'a> WrappedKey<'a> {
    /// Parses a keybag entry's data, which is DER, and checks it against its HMAC.
    pub fn parse(record: &'a [u8]) -> Result<Self> {
        const SEQUENCE: u8 = 0x30;
        const HMAC_KEY_PREFIX: [u8; 6] = [0x01, 0x16, 0x20, 0x17, 0x15, 0x05];
        const FROM_CORE_STORAGE: u8 = 2;
        let outer = Element::find(record, SEQUENCE)?.content;
        let (hmac, hmac_salt) = (Element::find(outer, 0x81)?, Element::find(outer, 0x82)?);
        let body = Element::find(outer, 0xA3)?;
        let hmac_key = Sha256::new().chain_update(HMAC_KEY_PREFIX).chain_update(hmac_salt.content);
        let is_intact = Hmac::<Sha256>::new_from_slice(&hmac_key.finalize())
            .is_ok_and(|mac| mac.chain_update(body.whole).verify_slice(hmac.content).is_ok());
        if !is_intact {
            return Err(Error::damaged("a wrapped key does not match its HMAC"));
        }

        let field = |tag| Element::find(body.content, tag).map(|element| element.content);
        let iterations = field(0x84).unwrap_or_default().iter();
        Ok(Self {
            uuid: field(0x81)?,
            is_short: field(0x82)?.first().is_some_and(|flags| flags & FROM_CORE_STORAGE != 0),
            wrapped: field(0x83)?,
            iterations: iterations.fold(0, |sum, &byte| sum.saturating_mul(256) | u64::from(byte)),
            salt: field(0x85).unwrap_or_default(),
        })
    }

    /// Opens the volume's key `volume_key` by way of this, a user's key. `None` if the password is
    /// not this user's.
    pub fn unlock(&self, password: &Password, volume_key: &Self) -> Result<Option<SectorCipher>> {
        let Ok(iterations @ 1..) = u32::try_from(self.iterations) else {
            return Err(Error::damaged(format!("its key takes {} iterations", self.iterations)));
        };
        let mut derived = Key::default();
        pbkdf2::pbkdf2_hmac::<Sha256>(password.bytes(), self.salt, iterations, &mut *derived);
        let Some(wrapping_key) = self.unwrap_with(&derived) else { return Ok(None) };
        let mut key = volume_key
            .unwrap_with(&wrapping_key)
            .ok_or_else(|| Error::damaged("the password is right, but does not open its key"))?;
        if volume_key.is_short {
            let hash = Sha256::new().chain_update(&key[..16]).chain_update(volume_key.uuid);
            key[16..].copy_from_slice(&hash.finalize()[..16]);
        }
        let (halves, _) = key.as_chunks();
        Ok(Some(SectorCipher::new(&halves[0], &halves[1])))
    }

    /// The key, padded with zeros if it is short. `None` if `wrapping_key` is wrong.
    fn unwrap_with(&self, wrapping_key: &Key) -> Option<Key> {
        let mut key = Key::default();
        if self.is_short {
            let wrapper = KwAes128::new_from_slice(&wrapping_key[..16]).ok()?;
            wrapper.unwrap_key(self.wrapped.get(..24)?, &mut *key).ok()?;
        } else {
            let wrapper = KwAes256::new_from_slice(&**wrapping_key).ok()?;
            wrapper.unwrap_key(self.wrapped.get(..40)?, &mut *key).ok()?;
        }
        Some(key)
    }
}

/// One element of DER.
struct Element<'a> {
    /// With its tag and length.
    whole: &'a [u8],
    content: &'a [u8],
}

impl<'a> Element<'a> {
    /// The first element with this tag, among those that `bytes` holds one after another.
    fn find(bytes: &'a [u8], wanted: u8) -> Result<Self> {
        let mut fields = Fields::new(bytes, "a wrapped key");
        loop {
            let start = fields.rest();
            let [tag, short_len] = fields.take::<[u8; 2]>()?;
            let len = match short_len {
                0x81 => fields.take::<u8>()?.into(),
                0x82 => fields.u16()?.into(),
                len => len.into(),
            };
            let content = fields.bytes(len)?;
            if tag == wanted {
                return Ok(Self { whole: &start[..start.len() - fields.rest().len()], content });
            }
        }
    }
}
