//! CMS messages (RFC 5652) and the time-stamp tokens within them (RFC 3161).

use std::time::SystemTime;

use cms::signed_data::{SignerIdentifier, SignerInfo};
use der::asn1::{GeneralizedTime, ObjectIdentifier as Oid};
use der::oid::db::{rfc5911, rfc5912};
use udif_core::support::Context;
use udif_core::{Error, Result};
use x509_cert::attr::Attributes;
use x509_cert::ext::pkix::{ExtendedKeyUsage, SubjectKeyIdentifier};

use super::ber::{self, Element};
use super::certificate::{Anchor, Certificate, Chain, digest_of};

pub const TIME_STAMP_TOKEN: Oid = Oid::new_unwrap("1.2.840.113549.1.9.16.2.14");
/// Apple's messages have about 9 KB.
const LONGEST_MESSAGE: usize = 256 << 10;

/// A `SignedData` message with one signer.
pub struct SignedData<'a> {
    /// What was signed, unless that is kept apart.
    content: Option<Vec<u8>>,
    certificates: Vec<Certificate<'a>>,
    signer: SignerInfo,
    /// The signer's signed attributes, as they are stored.
    stored_attributes: Option<&'a [u8]>,
}

/// A verified time stamp.
pub struct TimeStamp {
    pub time: SystemTime,
    pub anchor: Anchor,
}

impl TimeStamp {
    /// Fails unless this shows that `chain` was valid when it signed.
    pub fn vouches_for(&self, chain: &Chain) -> Result<()> {
        if chain.anchor == Anchor::Apple && self.anchor == Anchor::Other {
            return Err(Error::damaged("the time stamp is not from Apple's service"));
        }
        if !chain.is_valid_at(self.time) {
            return Err(Error::damaged("a certificate was not valid at the time of signing"));
        }
        Ok(())
    }
}

impl<'a> SignedData<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        if bytes.len() > LONGEST_MESSAGE {
            return Err(Error::unsupported(format!("the CMS message has {} bytes", bytes.len())));
        }
        let content_info = Element::parse(bytes)?;
        if content_info.child(0)?.decode::<Oid>()? != rfc5911::ID_SIGNED_DATA {
            return Err(Error::damaged("the CMS message is not a signature"));
        }
        let fields = content_info.child(1)?.child(0)?.children()?;
        let [_version, _digests, encapsulated, optional @ .., signers] = &fields[..] else {
            return Err(ber::malformed());
        };
        let content = match encapsulated.children()?.get(1) {
            Some(wrapper) => Some(wrapper.child(0)?.octets()?),
            None => None,
        };
        let mut certificates = Vec::new();
        if let Some(list) = optional.iter().find(|field| field.tag == ber::FIELD_0) {
            for choice in list.children()?.into_iter().filter(|choice| choice.tag == ber::SEQUENCE)
            {
                certificates.push(Certificate::parse(choice)?);
            }
        }
        let signer = signers.child(0)?;
        let stored = signer.children()?.into_iter().find(|field| field.tag == ber::FIELD_0);
        let stored_attributes = stored.map(|field| field.encoded);
        Ok(Self { content, certificates, signer: signer.decode()?, stored_attributes })
    }

    /// Fails unless the signer signed `content`. Returns the signer's chain.
    pub fn verify(&self, content: &[u8]) -> Result<Chain> {
        let digest = digest_of(self.signer.digest_alg.oid)?;
        let message = match self.stored_attributes {
            None => content.to_vec(),
            Some(stored) => {
                let claimed = self.signed_attribute(rfc5911::ID_MESSAGE_DIGEST);
                if claimed.first().map(der::Any::value) != Some(&digest.hash(content)) {
                    return Err(Error::damaged("what the certificate signed has been changed"));
                }
                // They are signed as a plain set, and stored under another tag.
                [&[ber::SET], &stored[1..]].concat()
            }
        };
        if self.signer.signature_algorithm.oid == rfc5912::ID_RSASSA_PSS {
            return Err(Error::unsupported("the signature uses RSA-PSS"));
        }
        let certificate = self.signer_certificate()?;
        if !certificate.has_signed(&message, self.signer.signature.as_bytes(), digest)? {
            return Err(Error::damaged("the CMS signature does not match its certificate"));
        }
        certificate.chain(&self.certificates)
    }

    /// What was signed, unless that is kept apart.
    pub fn content(&self) -> Option<&[u8]> {
        self.content.as_deref()
    }

    /// The values of a signed attribute; none if it is absent.
    pub fn signed_attribute(&self, oid: Oid) -> &[der::Any] {
        attribute(self.signer.signed_attrs.as_ref(), oid)
    }

    /// The signature's time stamp, if it has one. A token that does not verify is an error.
    pub fn time_stamp(&self) -> Result<Option<TimeStamp>> {
        let Some(token) = attribute(self.signer.unsigned_attrs.as_ref(), TIME_STAMP_TOKEN).first()
        else {
            return Ok(None);
        };
        let token = der::Encode::to_der(token).map_err(|_| ber::malformed())?;
        verify_token(&token, self.signer.signature.as_bytes()).at(|| "the time stamp").map(Some)
    }

    fn signer_certificate(&self) -> Result<&Certificate<'a>> {
        let is_signer = |certificate: &&Certificate| {
            let fields = &certificate.parsed.tbs_certificate;
            match &self.signer.sid {
                SignerIdentifier::IssuerAndSerialNumber(wanted) => {
                    fields.issuer == wanted.issuer && fields.serial_number == wanted.serial_number
                }
                SignerIdentifier::SubjectKeyIdentifier(wanted) => {
                    matches!(fields.get::<SubjectKeyIdentifier>(), Ok(Some((_, id))) if id == *wanted)
                }
            }
        };
        let found = self.certificates.iter().find(is_signer);
        found.ok_or_else(|| Error::damaged("the signer's certificate is missing"))
    }
}

fn attribute(attributes: Option<&Attributes>, oid: Oid) -> &[der::Any] {
    let found = attributes.and_then(|all| all.iter().find(|attribute| attribute.oid == oid));
    found.map_or(&[], |attribute| attribute.values.as_slice())
}

/// Verifies that `token` is a time-stamp service's word on when `signature` existed.
pub fn verify_token(token: &[u8], signature: &[u8]) -> Result<TimeStamp> {
    let token = SignedData::parse(token)?;
    let content = token.content.as_deref().ok_or_else(ber::malformed)?;
    let chain = token.verify(content)?;
    let usage = token.signer_certificate()?.parsed.tbs_certificate.get::<ExtendedKeyUsage>();
    if !matches!(usage, Ok(Some((_, usage))) if usage.0.contains(&rfc5912::ID_KP_TIME_STAMPING)) {
        return Err(Error::damaged("its certificate is not one for time stamps"));
    }
    let fields = Element::parse(content)?.children()?;
    let [_version, _policy, imprint, _serial_number, time, ..] = &fields[..] else {
        return Err(ber::malformed());
    };
    let digest = digest_of(imprint.child(0)?.child(0)?.decode()?)?;
    if imprint.child(1)?.content != digest.hash(signature) {
        return Err(Error::damaged("it is for another signature"));
    }
    // A token may give fractions of a second, which `der` refuses.
    const WHOLE_SECONDS: usize = "YYYYMMDDhhmmss".len();
    let digits = time.content.get(..WHOLE_SECONDS).ok_or_else(ber::malformed)?;
    let whole = [&[time.tag, WHOLE_SECONDS as u8 + 1], digits, b"Z"].concat();
    let time = Element::parse(&whole)?.decode::<GeneralizedTime>()?.to_system_time();
    Ok(TimeStamp { time, anchor: chain.anchor })
}
