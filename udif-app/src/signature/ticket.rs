//! Notarisation tickets. Apple publishes no layout; this one fits real tickets.

use der::asn1::ObjectIdentifier as Oid;
use udif_core::support::{Context, Fields};
use udif_core::{Error, Result};

use super::ber::{self, Element};
use super::certificate::Certificate;
use super::digest::Algorithm;
use super::directory::Directory;

/// The first bytes of a ticket.
pub const MAGIC: [u8; 4] = *b"s8ch";
const BODY_MAGIC: [u8; 4] = *b"g8tk";
const VERSION: u32 = 1;
/// An entry is a hash type and a cdhash.
const ENTRY_LEN: usize = 21;
const TICKET_SIGNING: Oid = Oid::new_unwrap("1.2.840.113635.100.6.1.30");
const TICKET_AUTHORITY: Oid = Oid::new_unwrap("1.2.840.113635.100.6.2.17");

/// A list of the code that Apple has notarised, with Apple's signature.
pub struct NotaryTicket<'a> {
    entries: &'a [[u8; ENTRY_LEN]],
    certificates: &'a [u8],
    signed_part: &'a [u8],
    signature: &'a [u8],
}

impl<'a> NotaryTicket<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        const WHAT: &str = "the ticket";
        let number = |fields: &mut Fields| fields.take().map(u32::from_le_bytes);
        let mut fields = Fields::new(bytes, WHAT);
        if fields.take::<[u8; 4]>()? != MAGIC {
            return Err(Error::damaged("the ticket has a wrong magic number"));
        }
        let version = number(&mut fields)?;
        if version != VERSION {
            return Err(Error::unsupported(format!("the ticket has version {version}")));
        }
        let (certificates_len, body_len) = (number(&mut fields)?, number(&mut fields)?);
        let certificates = fields.bytes(certificates_len as usize)?;
        let mut body = Fields::new(fields.bytes(body_len as usize)?, WHAT);
        let (magic, _body_version) = (body.take::<[u8; 4]>()?, body.bytes(2)?);
        let hash_len = usize::from(u16::from_le_bytes(body.take()?));
        let (count, flags, _issued) = (number(&mut body)?, number(&mut body)?, body.bytes(8)?);
        if magic != BODY_MAGIC || hash_len + 1 != ENTRY_LEN || flags != 0 {
            return Err(Error::unsupported("the ticket's body has a form that is not known"));
        }
        let entries = body.bytes(ENTRY_LEN.saturating_mul(count as usize))?.as_chunks().0;
        let (signed_part, signature) = bytes.split_at(bytes.len() - fields.rest().len());
        Ok(Self { entries, certificates, signed_part, signature })
    }

    pub fn lists(&self, directory: &Directory) -> bool {
        let cdhash = directory.cdhash();
        self.entries.iter().any(|entry| entry[0] == directory.hash_type && entry[1..] == cdhash)
    }

    /// Whether it lists the checksum of a package's table of contents, which is cut as a cdhash is.
    pub fn lists_hash(&self, hash: &[u8]) -> bool {
        self.entries.iter().any(|entry| hash.starts_with(&entry[1..]))
    }

    /// Fails unless Apple signed the ticket.
    pub fn verify(&self) -> Result<()> {
        let verify = || {
            let certificates = Element::parse(self.certificates)?.children()?;
            let certificates =
                certificates.into_iter().map(Certificate::parse).collect::<Result<Vec<_>>>()?;
            let leaf = certificates.first().ok_or_else(ber::malformed)?;
            // Zeros pad the signature to a fixed length.
            let signature = Element::parse(self.signature)?.encoded;
            if !leaf.has_signed(self.signed_part, signature, Algorithm::Sha256)? {
                return Err(Error::damaged("its signature does not match it"));
            }
            if !leaf.chain(&certificates)?.has_apple_markers(TICKET_SIGNING, TICKET_AUTHORITY) {
                return Err(Error::damaged("it was not signed by Apple's notary"));
            }
            Ok(())
        };
        verify().at(|| "the ticket")
    }
}
