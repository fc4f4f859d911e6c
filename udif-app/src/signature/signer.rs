//! Who signed a code directory, by Apple's rules for the CMS message.

use std::time::SystemTime;

use der::asn1::ObjectIdentifier as Oid;
use der::oid::db::rfc4519;
use udif_core::formats::property_list;
use udif_core::{Error, Limits, Result};

use super::ber::Element;
use super::certificate::{Anchor, Chain};
use super::directory::{Directory, flag};
use super::signed_data::SignedData;

/// A signed attribute: a property list with the cdhash of every directory.
pub const CDHASH_LIST: Oid = Oid::new_unwrap("1.2.840.113635.100.9.1");
/// A signed attribute: the whole hash of every directory.
pub const DIRECTORY_HASHES: Oid = Oid::new_unwrap("1.2.840.113635.100.9.2");
pub const DEVELOPER_ID_APPLICATION: Oid = Oid::new_unwrap("1.2.840.113635.100.6.1.13");
pub const DEVELOPER_ID_AUTHORITY: Oid = Oid::new_unwrap("1.2.840.113635.100.6.2.6");
pub const DEVELOPMENT_AUTHORITY: Oid = Oid::new_unwrap("1.2.840.113635.100.6.2.1");
/// The authority under which Apple signs its own code.
const APPLE_CODE_AUTHORITY: &str = "Apple Code Signing Certification Authority";

/// A signer whose signature has been verified.
#[derive(Clone, Debug)]
pub struct Signer {
    pub chain: Chain,
    pub time_stamp: Option<SystemTime>,
    /// Whether the message lists the alternate directories. Nothing else ties them to the signer.
    pub lists_directories: bool,
}

impl Signer {
    /// Verifies that `message` signs `first_blob`, which is the first of `directories`.
    pub fn verify(message: &[u8], first_blob: &[u8], directories: &[Directory]) -> Result<Self> {
        let message = SignedData::parse(message)?;
        let chain = message.verify(first_blob)?;
        let lists_directories = check_directory_lists(&message, directories)?;
        let time_stamp = message.time_stamp()?;
        match &time_stamp {
            Some(stamp) => stamp.vouches_for(&chain)?,
            None if directories[0].flags & flag::EXPIRY_IS_FATAL != 0
                && !chain.is_valid_at(SystemTime::now()) =>
            {
                return Err(Error::damaged("a certificate has expired"));
            }
            None => {}
        }
        let signer =
            Self { chain, time_stamp: time_stamp.map(|stamp| stamp.time), lists_directories };
        for team in directories.iter().filter_map(|directory| directory.team.as_deref()) {
            if let Some(certified) = signer.team().filter(|certified| *certified != team) {
                let cause = format!("it claims team {team}, and its certificate is {certified}'s");
                return Err(Error::damaged(cause));
            }
        }
        Ok(signer)
    }

    pub fn name(&self) -> Option<&str> {
        self.chain.links.first()?.common_name()
    }

    /// The team of a developer's certificate that Apple issued.
    pub fn team(&self) -> Option<&str> {
        let [leaf, issuer, ..] = &self.chain.links[..] else { return None };
        let is_for_developers = [DEVELOPER_ID_AUTHORITY, DEVELOPMENT_AUTHORITY]
            .iter()
            .any(|marker| issuer.extensions.contains(marker));
        leaf.field(rfc4519::OU).filter(|_| is_for_developers && self.chain.anchor == Anchor::Apple)
    }

    pub fn is_developer_id(&self) -> bool {
        self.chain.has_apple_markers(DEVELOPER_ID_APPLICATION, DEVELOPER_ID_AUTHORITY)
    }

    /// Whether this is Apple itself, as for the Swift libraries that apps carry.
    pub fn is_apple(&self) -> bool {
        let issuer = self.chain.links.get(1).and_then(|issuer| issuer.common_name());
        self.chain.anchor == Anchor::Apple && issuer == Some(APPLE_CODE_AUTHORITY)
    }
}

/// Fails unless each of Apple's two attributes is absent or lists just these directories. Returns
/// whether either is present.
fn check_directory_lists(message: &SignedData, directories: &[Directory]) -> Result<bool> {
    let mut lists: Vec<Vec<Vec<u8>>> = Vec::new();
    if let Some(value) = message.signed_attribute(CDHASH_LIST).first() {
        let plist = property_list::parse(value.value(), &Limits::default())?;
        let hashes = plist.get("cdhashes").and_then(plist::Value::as_array).into_iter().flatten();
        lists.push(hashes.map(|hash| hash.as_data().unwrap_or_default().to_vec()).collect());
    }
    let pairs = message.signed_attribute(DIRECTORY_HASHES);
    if !pairs.is_empty() {
        let hash_of = |pair: &der::Any| {
            let algorithm = Element::parse(pair.value())?;
            Element::parse(&pair.value()[algorithm.encoded.len()..])?.octets()
        };
        lists.push(pairs.iter().map(hash_of).collect::<Result<_>>()?);
    }
    for list in &lists {
        let is_listed = |directory: &Directory| {
            list.iter().any(|hash| *hash == directory.own_hash || *hash == directory.cdhash())
        };
        if list.len() != directories.len() || !directories.iter().all(is_listed) {
            return Err(Error::damaged("the code directories are not those that were signed"));
        }
    }
    Ok(!lists.is_empty())
}
