//! X.509 certificates, and the chains that they form.
//!
//! General path validators refuse Apple's certificates, whose marker extensions are critical.

use std::time::SystemTime;

use der::Tagged;
use der::asn1::ObjectIdentifier as Oid;
use der::oid::db::{rfc4519, rfc5912, rfc8410};
use ring::signature::{self as scheme, UnparsedPublicKey, VerificationAlgorithm};
use udif_core::{Error, Result};
use x509_cert::ext::pkix::BasicConstraints;
use x509_cert::name::Name;

use super::ber::Element;
use super::digest::Algorithm;

/// Apple Root CA and its successors G2 and G3, which Apple publishes. A signature need not hold
/// its root, and a ticket never does.
const APPLE_ROOTS: [&[u8]; 3] = [
    include_bytes!("roots/apple-root-ca.cer"),
    include_bytes!("roots/apple-root-ca-g2.cer"),
    include_bytes!("roots/apple-root-ca-g3.cer"),
];
const LONGEST_CHAIN: usize = 8;

/// A certificate, with the bytes that it was parsed from.
#[derive(Clone)]
pub struct Certificate<'a> {
    pub parsed: x509_cert::Certificate,
    encoded: &'a [u8],
    signed_part: &'a [u8],
}

/// Where a chain ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    /// At one of Apple's roots.
    Apple,
    /// At a certificate that names Apple as its issuer, whose own certificate is not at hand.
    Unknown,
    /// Anywhere else.
    Other,
}

/// Certificates from a signer's upwards, each verified with the key of the next.
#[derive(Clone, Debug)]
pub struct Chain {
    pub links: Vec<Link>,
    pub anchor: Anchor,
}

/// What requirements can ask about one certificate of a [`Chain`].
#[derive(Clone, Debug)]
pub struct Link {
    pub encoded: Vec<u8>,
    pub sha1: Vec<u8>,
    pub extensions: Vec<Oid>,
    pub subject: Vec<(Oid, String)>,
    pub validity: std::ops::RangeInclusive<SystemTime>,
}

impl<'a> Certificate<'a> {
    pub fn parse(element: Element<'a>) -> Result<Self> {
        let signed_part = element.child(0)?.encoded;
        Ok(Self { parsed: element.decode()?, encoded: element.encoded, signed_part })
    }

    /// Whether `signature` is this certificate's over `message`.
    pub fn has_signed(&self, message: &[u8], signature: &[u8], digest: Algorithm) -> Result<bool> {
        use Algorithm::{Sha1, Sha256, Sha384, Sha512};
        const P256_KEY_LEN: usize = 65;
        const P384_KEY_LEN: usize = 97;
        let info = &self.parsed.tbs_certificate.subject_public_key_info;
        let key = info.subject_public_key.raw_bytes();
        let algorithm: &dyn VerificationAlgorithm = match (info.algorithm.oid, key.len(), digest) {
            (rfc5912::RSA_ENCRYPTION, _, Sha1) => {
                &scheme::RSA_PKCS1_1024_8192_SHA1_FOR_LEGACY_USE_ONLY
            }
            (rfc5912::RSA_ENCRYPTION, _, Sha256) => {
                &scheme::RSA_PKCS1_1024_8192_SHA256_FOR_LEGACY_USE_ONLY
            }
            (rfc5912::RSA_ENCRYPTION, _, Sha384) => &scheme::RSA_PKCS1_2048_8192_SHA384,
            (rfc5912::RSA_ENCRYPTION, _, Sha512) => {
                &scheme::RSA_PKCS1_1024_8192_SHA512_FOR_LEGACY_USE_ONLY
            }
            (rfc5912::ID_EC_PUBLIC_KEY, P256_KEY_LEN, Sha256) => &scheme::ECDSA_P256_SHA256_ASN1,
            (rfc5912::ID_EC_PUBLIC_KEY, P256_KEY_LEN, Sha384) => &scheme::ECDSA_P256_SHA384_ASN1,
            (rfc5912::ID_EC_PUBLIC_KEY, P384_KEY_LEN, Sha256) => &scheme::ECDSA_P384_SHA256_ASN1,
            (rfc5912::ID_EC_PUBLIC_KEY, P384_KEY_LEN, Sha384) => &scheme::ECDSA_P384_SHA384_ASN1,
            (rfc8410::ID_ED_25519, ..) => &scheme::ED25519,
            (oid, ..) => {
                return Err(Error::unsupported(format!("a certificate's key is of type {oid}")));
            }
        };
        Ok(UnparsedPublicKey::new(algorithm, key).verify(message, signature).is_ok())
    }

    fn has_issued(&self, other: &Certificate) -> Result<bool> {
        let constraints = self.parsed.tbs_certificate.get::<BasicConstraints>();
        // Without this, anyone with a certificate from Apple could issue more.
        let is_authority = matches!(constraints, Ok(Some((_, BasicConstraints { ca: true, .. }))));
        let digest = digest_of(other.parsed.signature_algorithm.oid)?;
        Ok(is_authority
            && self.has_signed(other.signed_part, other.parsed.signature.raw_bytes(), digest)?)
    }

    /// The chain from this certificate, through as many of `others` and Apple's roots as it needs.
    pub fn chain(&self, others: &[Certificate<'a>]) -> Result<Chain> {
        let roots = APPLE_ROOTS.iter().map(|root| Certificate::parse(Element::parse(root)?));
        let roots = roots.collect::<Result<Vec<_>>>()?;
        let (mut current, mut links) = (self, Vec::new());
        while links.len() < LONGEST_CHAIN {
            links.push(current.link());
            let names = &current.parsed.tbs_certificate;
            if APPLE_ROOTS.contains(&current.encoded) {
                return Ok(Chain { links, anchor: Anchor::Apple });
            }
            if names.issuer == names.subject {
                return Ok(Chain { links, anchor: Anchor::Other });
            }
            let is_named =
                |other: &&Certificate| other.parsed.tbs_certificate.subject == names.issuer;
            let mut candidates = roots.iter().chain(others).filter(is_named).peekable();
            if candidates.peek().is_none() {
                let is_apple =
                    attributes(&names.issuer).contains(&(rfc4519::O, "Apple Inc.".into()));
                return Ok(Chain {
                    links,
                    anchor: if is_apple { Anchor::Unknown } else { Anchor::Other },
                });
            }
            current = loop {
                let Some(candidate) = candidates.next() else {
                    let name = current.link().common_name().unwrap_or_default().to_string();
                    return Err(Error::damaged(format!(
                        "the certificate {name:?} was not signed by its issuer"
                    )));
                };
                if candidate.has_issued(current)? {
                    break candidate;
                }
            };
        }
        Err(Error::unsupported("the chain of certificates is too long"))
    }

    fn link(&self) -> Link {
        let fields = &self.parsed.tbs_certificate;
        let validity = fields.validity;
        Link {
            encoded: self.encoded.to_vec(),
            sha1: Algorithm::Sha1.hash(self.encoded),
            extensions: fields.extensions.iter().flatten().map(|found| found.extn_id).collect(),
            subject: attributes(&fields.subject),
            validity: validity.not_before.to_system_time()..=validity.not_after.to_system_time(),
        }
    }
}

impl Link {
    /// A field of the subject's name.
    pub fn field(&self, oid: Oid) -> Option<&str> {
        self.subject.iter().find(|(found, _)| *found == oid).map(|(_, text)| text.as_str())
    }

    pub fn common_name(&self) -> Option<&str> {
        self.field(rfc4519::CN)
    }
}

impl Chain {
    /// Whether this is Apple's chain of three, with these extensions on the leaf and its issuer.
    pub fn has_apple_markers(&self, on_leaf: Oid, on_issuer: Oid) -> bool {
        let [leaf, issuer, _root] = &self.links[..] else { return false };
        self.anchor == Anchor::Apple
            && leaf.extensions.contains(&on_leaf)
            && issuer.extensions.contains(&on_issuer)
    }

    pub fn is_valid_at(&self, time: SystemTime) -> bool {
        self.links.iter().all(|link| link.validity.contains(&time))
    }
}

fn attributes(name: &Name) -> Vec<(Oid, String)> {
    let text = |value: &der::Any| match value.tag() {
        der::Tag::BmpString => {
            let units = value.value().as_chunks().0.iter().map(|&unit| u16::from_be_bytes(unit));
            String::from_utf16_lossy(&units.collect::<Vec<_>>())
        }
        _ => String::from_utf8_lossy(value.value()).into_owned(),
    };
    name.0
        .iter()
        .flat_map(|part| part.0.iter())
        .map(|field| (field.oid, text(&field.value)))
        .collect()
}

/// The hash function that a digest or signature algorithm uses.
pub fn digest_of(oid: Oid) -> Result<Algorithm> {
    use rfc5912::*;
    match oid {
        ID_SHA_1 | SHA_1_WITH_RSA_ENCRYPTION => Ok(Algorithm::Sha1),
        ID_SHA_256 | SHA_256_WITH_RSA_ENCRYPTION | ECDSA_WITH_SHA_256 => Ok(Algorithm::Sha256),
        ID_SHA_384 | SHA_384_WITH_RSA_ENCRYPTION | ECDSA_WITH_SHA_384 => Ok(Algorithm::Sha384),
        ID_SHA_512 | SHA_512_WITH_RSA_ENCRYPTION | rfc8410::ID_ED_25519 => Ok(Algorithm::Sha512),
        _ => Err(Error::unsupported(format!("the signature uses the algorithm {oid}"))),
    }
}

#[cfg(test)]
mod tests {
    use udif_core::support::hex;

    use super::*;

    #[test]
    fn the_roots_have_apples_fingerprints_and_their_own_signatures() {
        let fingerprints = [
            "b0b1730ecbc7ff4505142c49f1295e6eda6bcaed7e2c68c5be91b5a11001f024",
            "c2b9b042dd57830e7d117dac55ac8ae19407d38e41d88f3215bc3a890444a050",
            "63343abfb89a6a03ebb57e9b3f5fa7be7c4f5c756f3017b3a8c488c3653e9179",
        ];
        for (bytes, fingerprint) in APPLE_ROOTS.into_iter().zip(fingerprints) {
            assert_eq!(hex(&Algorithm::Sha256.hash(bytes)), fingerprint);
            let root = Certificate::parse(Element::parse(bytes).unwrap()).unwrap();
            assert!(root.has_issued(&root).unwrap());
            assert_eq!(root.chain(&[]).unwrap().anchor, Anchor::Apple);
        }
    }

    #[test]
    fn a_root_with_apples_name_and_another_key_is_not_apples() {
        let mut bytes = APPLE_ROOTS[0].to_vec();
        let within_key = 400;
        bytes[within_key] ^= 1;
        let forged = Certificate::parse(Element::parse(&bytes).unwrap()).unwrap();
        assert_eq!(forged.chain(&[]).unwrap().anchor, Anchor::Other);
    }
}
