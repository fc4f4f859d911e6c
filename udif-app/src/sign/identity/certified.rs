//! A key with the certificates that vouch for it.

use std::fmt;
use std::sync::Arc;
use std::time::SystemTime;

use der::asn1::ObjectIdentifier as Oid;
use der::oid::db::rfc5912;
use udif_core::{Error, Result};
use x509_cert::ext::pkix::ExtendedKeyUsage;

use crate::signature::ber::Element;
use crate::signature::certificate::{Anchor, Certificate, Chain, Link};
use crate::signature::signer::{DEVELOPER_ID_APPLICATION, Signer};

/// The marks of the certificates for installer packages: with Developer ID, and for the store.
const FOR_INSTALLERS: [Oid; 2] =
    [Oid::new_unwrap("1.2.840.113635.100.6.1.14"), Oid::new_unwrap("1.2.840.113635.100.6.1.8")];

/// Apple's two authorities for Developer ID. An export from a keychain has the signer's own
/// certificate alone, and a signature needs the whole chain.
const DEVELOPER_ID_ISSUERS: [&[u8]; 2] = [
    include_bytes!("../../signature/roots/developer-id-ca.cer"),
    include_bytes!("../../signature/roots/developer-id-ca-g2.cer"),
];

type Key = dyn Fn(&[u8]) -> Result<Vec<u8>> + Send + Sync;

/// An RSA key, and a chain of certificates with which it may sign code now.
#[derive(Clone)]
pub struct Identity {
    pub(in crate::sign) signer: Signer,
    key: Arc<Key>,
}

impl Identity {
    /// An identity whose key is kept elsewhere, as in a hardware token.
    ///
    /// `certificates` has the DER of the signer's certificate, and then that of its issuers in any
    /// order. Those of a Developer ID may be left out. `sign` gives a message's RSA signature, with SHA-256 and PKCS#1 v1.5.
    ///
    /// # Errors
    ///
    /// Fails if a certificate has expired, or if the signer's is not one for code.
    pub fn with_key(
        certificates: &[u8],
        sign: impl Fn(&[u8]) -> Result<Vec<u8>> + Send + Sync + 'static,
    ) -> Result<Self> {
        let mut all = parse_certificates(certificates)?;
        let leaf =
            &all.first().cloned().ok_or_else(|| Error::invalid_input("it holds no certificate"))?;
        for issuer in DEVELOPER_ID_ISSUERS {
            all.extend(parse_certificates(issuer)?);
        }
        let chain = leaf.chain(&all).map_err(|error| Error::invalid_input(error.message()))?;
        refuse_unfit(leaf, &chain)?;
        let signer = Signer { chain, time_stamp: None, lists_directories: true };
        Ok(Self { signer, key: Arc::new(sign) })
    }

    /// The common name in the signer's certificate.
    pub fn name(&self) -> &str {
        self.signer.name().unwrap_or("a certificate with no name")
    }

    /// Whether the certificate is marked as a Developer ID for applications. Code then gets the
    /// hardened runtime, and should get a time stamp.
    pub fn is_developer_id(&self) -> bool {
        self.leaf().extensions.contains(&DEVELOPER_ID_APPLICATION)
    }

    /// The whole chain, as [`with_key`](Self::with_key) takes it.
    pub fn certificates(&self) -> Vec<u8> {
        self.signer.chain.links.iter().flat_map(|link| &link.encoded).copied().collect()
    }

    /// The key's signature of a message, as [`with_key`](Self::with_key) takes it.
    pub fn sign_bytes(&self, message: &[u8]) -> Result<Vec<u8>> {
        (self.key)(message)
    }

    pub(in crate::sign) fn leaf(&self) -> &Link {
        &self.signer.chain.links[0]
    }
}

/// Certificates that lie end to end.
pub(super) fn parse_certificates(mut bytes: &[u8]) -> Result<Vec<Certificate<'_>>> {
    /// A chain has three, and a file may hold a few chains.
    const MOST: usize = 64;
    let mut all = Vec::new();
    while !bytes.is_empty() {
        let malformed = |_| Error::invalid_input("a certificate in it is malformed");
        let element = Element::parse(bytes).map_err(malformed)?;
        all.push(Certificate::parse(element).map_err(malformed)?);
        bytes = &bytes[element.encoded.len()..];
        if all.len() > MOST {
            return Err(Error::unsupported(format!("it holds more than {MOST} certificates")));
        }
    }
    Ok(all)
}

fn refuse_unfit(leaf: &Certificate, chain: &Chain) -> Result<()> {
    let refuse = |link: &Link, fault: &str, hint: &str| {
        let name = link.common_name().unwrap_or_default();
        Err(Error::invalid_input(format!("the certificate {name:?} {fault}")).with_hint(hint))
    };
    let (own, fields) = (&chain.links[0], &leaf.parsed.tbs_certificate);
    if FOR_INSTALLERS.iter().any(|mark| own.extensions.contains(mark)) {
        let hint = "apps and images need a Developer ID Application certificate";
        return refuse(own, "is an Installer certificate, for packages only", hint);
    }
    if let Ok(Some((_, ExtendedKeyUsage(usages)))) = fields.get()
        && !usages.contains(&rfc5912::ID_KP_CODE_SIGNING)
    {
        return refuse(
            own,
            "is not one for signing code",
            "use one whose usages include codeSigning",
        );
    }
    let day = |time: &SystemTime| {
        let date = der::DateTime::from_system_time(*time).unwrap_or(der::DateTime::INFINITY);
        format!("{}-{:02}-{:02}", date.year(), date.month(), date.day())
    };
    let now = SystemTime::now();
    for link in &chain.links {
        let (start, end) = (link.validity.start(), link.validity.end());
        if now > *end {
            return refuse(link, &format!("expired on {}", day(end)), "get a new one");
        }
        if now < *start {
            return refuse(
                link,
                &format!("is not valid before {}", day(start)),
                "check this machine's clock",
            );
        }
    }
    if chain.anchor == Anchor::Unknown {
        let fault = format!("comes without that of its issuer, {}", fields.issuer);
        let hint = "get that from https://www.apple.com/certificateauthority/, and give it as a \
            further file of the identity";
        return refuse(own, &fault, hint);
    }
    Ok(())
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Identity").field(&self.name()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signature::signer::DEVELOPER_ID_AUTHORITY;

    #[test]
    fn apples_root_issued_both_authorities_for_developer_id() {
        for issuer in DEVELOPER_ID_ISSUERS {
            let chain = parse_certificates(issuer).unwrap()[0].chain(&[]).unwrap();
            assert_eq!((chain.anchor, chain.links.len()), (Anchor::Apple, 2));
            assert!(chain.links[0].extensions.contains(&DEVELOPER_ID_AUTHORITY));
        }
    }
}
