//! The keys and certificates in a PKCS#12 file (RFC 7292).

use der::asn1::ObjectIdentifier as Oid;
use der::oid::db::rfc5911;
use pkcs12::{PKCS_12_CERT_BAG_OID, PKCS_12_KEY_BAG_OID, PKCS_12_PKCS8_KEY_BAG_OID};
use udif_core::Result;
use zeroize::Zeroizing;

use super::ciphers::{Secret, Unlocker};
use crate::signature::ber::Element;

/// What the files of an identity hold.
#[derive(Default)]
pub(super) struct Contents {
    /// Each in PKCS#8 or PKCS#1.
    pub(super) keys: Vec<Secret>,
    /// End to end.
    pub(super) certificates: Vec<u8>,
}

impl Contents {
    pub(super) fn add_pkcs12(&mut self, file: Element, unlocker: &mut Unlocker) -> Result<()> {
        let content = Zeroizing::new(inside(file.child(1)?)?.octets()?);
        if let Some(&mac) = file.children()?.get(2) {
            unlocker.check_mac(mac, &content)?;
        }
        for part in Element::parse(&content)?.children()? {
            let bags = if part.child(0)?.decode::<Oid>()? == rfc5911::ID_ENCRYPTED_DATA {
                let encrypted = inside(part)?.child(1)?;
                unlocker.decrypt(encrypted.child(1)?, &encrypted.child(2)?.octets()?)?
            } else {
                Zeroizing::new(inside(part)?.octets()?)
            };
            for bag in Element::parse(&bags)?.children()? {
                match bag.child(0)?.decode()? {
                    PKCS_12_KEY_BAG_OID => self.keys.push(inside(bag)?.encoded.to_vec().into()),
                    PKCS_12_PKCS8_KEY_BAG_OID => self.add_encrypted_key(inside(bag)?, unlocker)?,
                    PKCS_12_CERT_BAG_OID => {
                        self.certificates.extend(inside(inside(bag)?)?.octets()?)
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// Takes PKCS#8's `EncryptedPrivateKeyInfo`.
    pub(super) fn add_encrypted_key(
        &mut self,
        key: Element,
        unlocker: &mut Unlocker,
    ) -> Result<()> {
        self.keys.push(unlocker.decrypt(key.child(0)?, &key.child(1)?.octets()?)?);
        Ok(())
    }
}

/// The value of a structure that has a type, and then that value in a field `[0]`.
fn inside(typed: Element) -> Result<Element> {
    typed.child(1)?.child(0)
}
