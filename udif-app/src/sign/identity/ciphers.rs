//! What a password protects in a PKCS#12 or PKCS#8 file: RFC 7292 and RFC 8018.

use std::num::NonZeroU32;

use cbc::Decryptor;
use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockModeDecrypt, InnerIvInit, KeyIvInit};
use der::asn1::ObjectIdentifier as Oid;
use der::oid::db::{rfc5911, rfc5912};
use pkcs12::kdf::{Pkcs12KeyType, derive_key};
use pkcs12::{
    PKCS_12_PBE_WITH_SHAAND3_KEY_TRIPLE_DES_CBC as LEGACY_TRIPLE_DES,
    PKCS_12_PBEWITH_SHAAND40_BIT_RC2_CBC as LEGACY_RC2,
};
use ring::{hmac, pbkdf2};
use udif_core::{Error, ErrorKind, Limit, Limits, Password, Result};
use zeroize::Zeroizing;

use crate::signature::ber::{self, Element};

pub(super) type Secret = Zeroizing<Vec<u8>>;

const PBES2: Oid = Oid::new_unwrap("1.2.840.113549.1.5.13");
const PBKDF2: Oid = Oid::new_unwrap("1.2.840.113549.1.5.12");
const HMAC_WITH_SHA1: Oid = Oid::new_unwrap("1.2.840.113549.2.7");
const HMAC_WITH_SHA256: Oid = Oid::new_unwrap("1.2.840.113549.2.9");
const HMAC_WITH_SHA512: Oid = Oid::new_unwrap("1.2.840.113549.2.11");
const TRIPLE_DES: Oid = Oid::new_unwrap("1.2.840.113549.3.7");
const TRIPLE_DES_KEY_LEN: usize = 24;
const RC2_KEY_LEN: usize = 40 / 8;
/// The block of both legacy ciphers.
const LEGACY_IV_LEN: usize = 8;

/// One password, tried on the parts of a file.
pub(super) struct Unlocker<'a> {
    password: &'a Password,
    limits: &'a Limits,
    /// A file may have many parts, so one limit covers them all.
    iterations: u64,
}

impl<'a> Unlocker<'a> {
    pub(super) fn new(password: &'a Password, limits: &'a Limits) -> Self {
        Self { password, limits, iterations: 0 }
    }

    /// Fails unless the password gives the `MacData` of a PKCS#12 file's `content`.
    pub(super) fn check_mac(&mut self, mac: Element, content: &[u8]) -> Result<()> {
        let (digest, salt) = (mac.child(0)?, mac.child(1)?.content);
        let rounds =
            mac.children()?.get(2).map_or(Ok(NonZeroU32::MIN), |count| self.spend(count))?;
        let (algorithm, derive): (_, Derive) = match digest.child(0)?.child(0)?.decode()? {
            rfc5912::ID_SHA_1 => {
                (hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, derive_key::<pkcs12_sha1::Sha1>)
            }
            rfc5912::ID_SHA_256 => (hmac::HMAC_SHA256, derive_key::<pkcs12_sha2::Sha256>),
            rfc5912::ID_SHA_512 => (hmac::HMAC_SHA512, derive_key::<pkcs12_sha2::Sha512>),
            other => return Err(unknown(other)),
        };
        let key_len = algorithm.digest_algorithm().output_len();
        let key = self.legacy_key(derive, Pkcs12KeyType::Mac, salt, rounds, key_len);
        let verified =
            hmac::verify(&hmac::Key::new(algorithm, &key), content, digest.child(1)?.content);
        verified.map_err(|_| wrong_password())
    }

    /// Decrypts `bytes`, which hold one ASN.1 element, as the `AlgorithmIdentifier` says.
    pub(super) fn decrypt(&mut self, algorithm: Element, bytes: &[u8]) -> Result<Secret> {
        let (oid, parameters) = (algorithm.child(0)?.decode()?, algorithm.child(1)?);
        let mut bytes = Zeroizing::new(bytes.to_vec());
        let len = match oid {
            PBES2 => self.decrypt_modern(parameters, &mut bytes)?,
            LEGACY_TRIPLE_DES | LEGACY_RC2 => {
                let (salt, rounds) =
                    (parameters.child(0)?.content, self.spend(&parameters.child(1)?)?);
                let derive = |kind, len| {
                    self.legacy_key(derive_key::<pkcs12_sha1::Sha1>, kind, salt, rounds, len)
                };
                let iv = derive(Pkcs12KeyType::Iv, LEGACY_IV_LEN);
                if oid == LEGACY_RC2 {
                    let key = derive(Pkcs12KeyType::EncryptionKey, RC2_KEY_LEN);
                    let cipher = rc2::Rc2::new_with_eff_key_len(&key, RC2_KEY_LEN * 8);
                    unpad(Decryptor::inner_iv_slice_init(cipher, &iv).ok(), &mut bytes)
                } else {
                    let key = derive(Pkcs12KeyType::EncryptionKey, TRIPLE_DES_KEY_LEN);
                    decrypt_with::<Decryptor<des::TdesEde3>>(&key, &iv, &mut bytes)
                }
            }
            other => return Err(unknown(other)),
        };
        bytes.truncate(len.ok_or_else(wrong_password)?);
        // Padding alone lets one wrong password in 256 through.
        Element::parse(&bytes).map_err(|_| wrong_password())?;
        Ok(bytes)
    }

    fn decrypt_modern(&mut self, parameters: Element, bytes: &mut [u8]) -> Result<Option<usize>> {
        type Decrypt = fn(&[u8], &[u8], &mut [u8]) -> Option<usize>;
        let (derivation, cipher) = (parameters.child(0)?, parameters.child(1)?);
        let (key_len, decrypt): (_, Decrypt) = match cipher.child(0)?.decode()? {
            rfc5911::ID_AES_128_CBC => (128 / 8, decrypt_with::<Decryptor<aes::Aes128>>),
            rfc5911::ID_AES_256_CBC => (256 / 8, decrypt_with::<Decryptor<aes::Aes256>>),
            TRIPLE_DES => (TRIPLE_DES_KEY_LEN, decrypt_with::<Decryptor<des::TdesEde3>>),
            other => return Err(unknown(other)),
        };
        let fields = match derivation.child(0)?.decode()? {
            PBKDF2 => derivation.child(1)?.children()?,
            other => return Err(unknown(other)),
        };
        let [salt, rounds, optional @ ..] = &fields[..] else { return Err(ber::malformed()) };
        let function = optional.iter().find(|field| field.tag == ber::SEQUENCE);
        let function = match function.map_or(Ok(HMAC_WITH_SHA1), |it| it.child(0)?.decode())? {
            HMAC_WITH_SHA1 => pbkdf2::PBKDF2_HMAC_SHA1,
            HMAC_WITH_SHA256 => pbkdf2::PBKDF2_HMAC_SHA256,
            HMAC_WITH_SHA512 => pbkdf2::PBKDF2_HMAC_SHA512,
            other => return Err(unknown(other)),
        };
        let mut key = Zeroizing::new(vec![0; key_len]);
        pbkdf2::derive(
            function,
            self.spend(rounds)?,
            salt.content,
            self.password.bytes(),
            &mut key,
        );
        Ok(decrypt(&key, cipher.child(1)?.content, bytes))
    }

    /// PKCS#12's own derivation, which takes the password in UTF-16 with a zero at its end.
    fn legacy_key(
        &self,
        derive: Derive,
        kind: Pkcs12KeyType,
        salt: &[u8],
        rounds: NonZeroU32,
        len: usize,
    ) -> Secret {
        let text = Zeroizing::new(String::from_utf8_lossy(self.password.bytes()).into_owned());
        // With room for it all, so that growing leaves no copy.
        let mut wide = Zeroizing::new(Vec::with_capacity(2 * (text.len() + 1)));
        wide.extend(text.encode_utf16().chain([0]).flat_map(u16::to_be_bytes));
        Zeroizing::new(derive(&wide, salt, kind, rounds.get().try_into().unwrap_or(i32::MAX), len))
    }

    fn spend(&mut self, count: &Element) -> Result<NonZeroU32> {
        let count = NonZeroU32::new(count.decode()?).ok_or_else(ber::malformed)?;
        self.iterations += u64::from(count.get());
        self.limits.check(Limit::KeyIterations, self.iterations)?;
        Ok(count)
    }
}

type Derive = fn(&[u8], &[u8], Pkcs12KeyType, i32, usize) -> Vec<u8>;

fn decrypt_with<D: KeyIvInit + BlockModeDecrypt>(
    key: &[u8],
    iv: &[u8],
    bytes: &mut [u8],
) -> Option<usize> {
    unpad(D::new_from_slices(key, iv).ok(), bytes)
}

/// Decrypts in place, and gives the length without the padding.
fn unpad(decryptor: Option<impl BlockModeDecrypt>, bytes: &mut [u8]) -> Option<usize> {
    Some(decryptor?.decrypt_padded::<Pkcs7>(bytes).ok()?.len())
}

fn wrong_password() -> Error {
    Error::new(ErrorKind::Password, "the password is wrong")
}

fn unknown(algorithm: Oid) -> Error {
    Error::unsupported(format!("it is protected with the algorithm {algorithm}"))
        .with_hint("export it again with the defaults of Keychain Access or OpenSSL")
}
