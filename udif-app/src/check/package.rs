//! What is said of an installer package: its components, who signed it, and its ticket.
//!
//! The caller reads the xar format, and hands over the parts that are signed.

use std::time::SystemTime;

use der::asn1::ObjectIdentifier as Oid;
use udif_core::{Error, Result};

use super::codes::FindingCode;
use super::finding::{Fault, Findings, Integrity};
use super::report::{Signature, SignatureKind, Ticket};
use crate::signature::ber::{self, Element};
use crate::signature::certificate::{Anchor, Certificate};
use crate::signature::digest::Algorithm;
use crate::signature::signed_data::SignedData;
use crate::signature::signer::{DEVELOPER_ID_AUTHORITY, Signer};
use crate::signature::ticket::NotaryTicket;

const DEVELOPER_ID_INSTALLER: Oid = Oid::new_unwrap("1.2.840.113635.100.6.1.14");
/// The authority under which Apple signs its own packages.
const APPLE_AUTHORITY: &str = "Apple Software Update Certification Authority";

/// The parts of a package that vouch for its table of contents.
#[derive(Default)]
pub struct SignedTable {
    /// The table as it is stored.
    pub table: Vec<u8>,
    /// Its checksum, with the function, unless that is one which signatures do not use.
    pub checksum: Option<(Algorithm, Vec<u8>)>,
    /// The certificates of the RSA signature, the signer's first.
    pub certificates: Vec<Vec<u8>>,
    pub rsa_signature: Option<Vec<u8>>,
    pub cms_signature: Option<Vec<u8>>,
    pub ticket: Option<Vec<u8>>,
}

impl SignedTable {
    /// Reports on the signature and the ticket. `content` says whether the files have the checksums
    /// that the table lists.
    pub fn judge(
        &self,
        path: &str,
        content: Integrity,
        findings: &mut Findings,
    ) -> (Option<Signature>, Option<Ticket>) {
        let ticket = self.ticket.as_ref().map(|bytes| self.judge_ticket(bytes, path, findings));
        let Some(verified) = self.verify().transpose() else {
            findings.add(FindingCode::PackageNotSigned, path, "the package is not signed");
            return (None, ticket);
        };
        let integrity = match &verified {
            Ok(signer) => {
                judge_signer(signer, ticket.is_some(), path, findings);
                content
            }
            Err(error) => {
                let fault = Fault::of(FindingCode::PackageSignatureBroken, error);
                if findings.is_release && fault.integrity() == Integrity::Unknown {
                    let detail = "the package's signer could not be verified";
                    findings.add(FindingCode::PackageNotSigned, path, detail);
                }
                content.max(findings.add_fault(path, &fault))
            }
        };
        let signer = verified.as_ref().ok();
        let signature = Signature {
            kind: match signer {
                Some(signer) if is_developer_id(signer) => SignatureKind::DeveloperId,
                _ => SignatureKind::Other,
            },
            identifier: None,
            team: signer.and_then(Signer::team).map(String::from),
            signer: signer.and_then(Signer::name).map(String::from),
            time_stamp: signer.and_then(|signer| signer.time_stamp),
            cdhashes: Vec::new(),
            is_intact: integrity.is_intact(),
        };
        (Some(signature), ticket)
    }

    /// Who signed the table, if anyone did. Where there are two signatures, both must hold.
    fn verify(&self) -> Result<Option<Signer>> {
        if self.rsa_signature.is_none() && self.cms_signature.is_none() {
            return Ok(None);
        }
        let Some((algorithm, checksum)) = &self.checksum else {
            return Err(Error::unsupported("the signature is not over a checksum in SHA"));
        };
        let (mut chain, mut stamp) = (None, None);
        if let Some(signature) = &self.rsa_signature {
            let parse = |bytes| Certificate::parse(Element::parse(bytes)?);
            let certificates = self.certificates.iter().map(|bytes| parse(bytes));
            let certificates = certificates.collect::<Result<Vec<_>>>()?;
            let leaf = certificates.first().ok_or_else(ber::malformed)?;
            // In 2020 Apple's tool hashed the checksum once more, and Apple notarised the result.
            if !leaf.has_signed(&self.table, signature, *algorithm)?
                && !leaf.has_signed(checksum, signature, *algorithm)?
            {
                return Err(Error::damaged("its RSA signature does not match it"));
            }
            chain = Some(leaf.chain(&certificates)?);
        }
        if let Some(padded) = &self.cms_signature {
            let (message, padding) = padded.split_at(Element::parse(padded)?.encoded.len());
            if padding.iter().any(|&byte| byte != 0) {
                return Err(Error::damaged("there are stray bytes after its CMS signature"));
            }
            let message = SignedData::parse(message)?;
            let of_message = message.verify(checksum)?;
            if chain.is_some_and(|other| other.links[0].sha1 != of_message.links[0].sha1) {
                return Err(Error::damaged("its two signatures are from different certificates"));
            }
            (chain, stamp) = (Some(of_message), message.time_stamp()?);
        }
        let chain = chain.ok_or_else(ber::malformed)?;
        if let Some(stamp) = &stamp {
            stamp.vouches_for(&chain)?;
        }
        let time_stamp = stamp.map(|stamp| stamp.time);
        Ok(Some(Signer { chain, time_stamp, lists_directories: false }))
    }

    fn judge_ticket(&self, bytes: &[u8], path: &str, findings: &mut Findings) -> Ticket {
        let lists_table = |ticket: &NotaryTicket| {
            self.checksum.as_ref().is_some_and(|(_, checksum)| ticket.lists_hash(checksum))
        };
        super::policy::judge_ticket_by(findings, path, bytes, lists_table)
    }
}

fn is_developer_id(signer: &Signer) -> bool {
    signer.chain.has_apple_markers(DEVELOPER_ID_INSTALLER, DEVELOPER_ID_AUTHORITY)
}

fn judge_signer(signer: &Signer, has_ticket: bool, path: &str, findings: &mut Findings) {
    let issuer = signer.chain.links.get(1).and_then(|issuer| issuer.common_name());
    if signer.chain.anchor == Anchor::Apple && issuer == Some(APPLE_AUTHORITY) {
        return;
    }
    let lack = if !is_developer_id(signer) {
        let name = signer.name().unwrap_or_default();
        Some(format!("the package's certificate, {name:?}, is not a Developer ID Installer one"))
    } else if signer.time_stamp.is_some() {
        None
    } else if signer.chain.is_valid_at(SystemTime::now()) {
        Some("the package's signature has no time stamp".into())
    } else {
        Some("the package's certificate has expired, and its signature has no time stamp".into())
    };
    if let Some(detail) = lack {
        findings.add(FindingCode::PackageNotSigned, path, detail);
    } else if !has_ticket {
        findings.add(FindingCode::NoTicket, path, "the package has no stapled ticket");
    }
}
