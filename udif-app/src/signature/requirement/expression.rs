//! Requirements, and whether code meets them.

use der::asn1::ObjectIdentifier as Oid;
use der::oid::db::{rfc3280, rfc4519};
use plist::{Dictionary, Value};

use crate::signature::certificate::{Anchor, Link};
use crate::signature::directory::Directory;
use crate::signature::signer::Signer;

/// Real requirements nest less than ten deep.
pub const MAX_DEPTH: usize = 100;

/// A condition on signed code. A certificate's index is 0 for the leaf and -1 for the root.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Requirement {
    Constant(bool),
    Identifier(String),
    Cdhash(Vec<u8>),
    /// `anchor apple`: Apple's own code.
    AppleCode,
    /// `anchor apple generic`: any chain that ends at Apple's root.
    AppleAnchor,
    CertificateHash(i32, Vec<u8>),
    /// A field of a certificate by its name, such as `subject.OU`.
    CertificateField(i32, String, Match),
    CertificateExtension(i32, Oid, Match),
    Info(String, Match),
    Entitlement(String, Match),
    Not(Box<Requirement>),
    All(Vec<Requirement>),
    Any(Vec<Requirement>),
    /// A form that is not implemented, or that only a Mac can decide.
    Unknown,
}

/// A condition on a value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Match {
    Exists,
    Absent,
    Equals(String),
    Contains(String),
    BeginsWith(String),
    EndsWith(String),
    /// A comparison of order, which is not implemented.
    Unknown,
}

/// The code that a requirement is tried on. A dictionary is `None` if it is not known.
pub struct Candidate<'a> {
    pub directories: &'a [Directory],
    pub signer: Option<&'a Signer>,
    pub info: Option<&'a Dictionary>,
    pub entitlements: Option<&'a Dictionary>,
}

impl Requirement {
    /// `None` if the answer depends on something that is not known.
    pub fn is_met_by(&self, code: &Candidate) -> Option<bool> {
        let anchor = code.signer.map_or(Anchor::Other, |signer| signer.chain.anchor);
        let is_anchor_known = anchor != Anchor::Unknown;
        match self {
            Self::Constant(value) => Some(*value),
            Self::Identifier(name) => Some(code.directories.first()?.identifier == *name),
            Self::Cdhash(hash) => {
                Some(code.directories.iter().any(|found| *hash == found.cdhash()))
            }
            Self::AppleCode => is_anchor_known.then(|| code.signer.is_some_and(Signer::is_apple)),
            Self::AppleAnchor => is_anchor_known.then_some(anchor == Anchor::Apple),
            Self::CertificateHash(index, hash) => {
                code.test_certificate(*index, |link| Some(link.sha1 == *hash))
            }
            Self::CertificateField(index, name, wanted) => code
                .test_certificate(*index, |link| wanted.accepts(link.field(subject_field(name)?))),
            Self::CertificateExtension(index, oid, wanted) => {
                code.test_certificate(*index, |link| match wanted {
                    Match::Exists => Some(link.extensions.contains(oid)),
                    Match::Absent => Some(!link.extensions.contains(oid)),
                    _ => None,
                })
            }
            Self::Info(key, wanted) => wanted.accepts_value(code.info?.get(key)),
            Self::Entitlement(key, wanted) => wanted.accepts_value(code.entitlements?.get(key)),
            Self::Not(inner) => inner.is_met_by(code).map(|is_met| !is_met),
            Self::All(parts) => combine(parts.iter().map(|part| part.is_met_by(code)), false),
            Self::Any(parts) => combine(parts.iter().map(|part| part.is_met_by(code)), true),
            Self::Unknown => None,
        }
    }
}

/// Three-valued `and` or `or`: one answer that equals `decisive` settles it.
fn combine(answers: impl Iterator<Item = Option<bool>>, decisive: bool) -> Option<bool> {
    let mut result = Some(!decisive);
    for answer in answers {
        match answer {
            Some(value) if value == decisive => return answer,
            Some(_) => {}
            None => result = None,
        }
    }
    result
}

impl Candidate<'_> {
    fn test_certificate(&self, index: i32, test: impl Fn(&Link) -> Option<bool>) -> Option<bool> {
        let Some(Signer { chain, .. }) = self.signer else { return Some(false) };
        if chain.anchor == Anchor::Unknown && index != 0 {
            return None;
        }
        let from_leaf = match usize::try_from(index) {
            Ok(index) => Some(index),
            Err(_) => chain.links.len().checked_sub(index.unsigned_abs() as usize),
        };
        from_leaf.and_then(|index| chain.links.get(index)).map_or(Some(false), test)
    }
}

fn subject_field(name: &str) -> Option<Oid> {
    Some(match name.strip_prefix("subject.")? {
        "CN" => rfc4519::CN,
        "OU" => rfc4519::OU,
        "O" => rfc4519::O,
        "C" => rfc4519::C,
        "L" => rfc4519::L,
        "ST" => rfc4519::ST,
        "UID" => rfc4519::UID,
        "EMAIL" => rfc3280::EMAIL_ADDRESS,
        _ => return None,
    })
}

impl Match {
    fn accepts(&self, text: Option<&str>) -> Option<bool> {
        let Some(text) = text else { return Some(*self == Match::Absent) };
        match self {
            Match::Exists => Some(true),
            Match::Absent => Some(false),
            Match::Equals(wanted) => Some(text == wanted),
            Match::Contains(wanted) => Some(text.contains(wanted)),
            Match::BeginsWith(wanted) => Some(text.starts_with(wanted)),
            Match::EndsWith(wanted) => Some(text.ends_with(wanted)),
            Match::Unknown => None,
        }
    }

    fn accepts_value(&self, value: Option<&Value>) -> Option<bool> {
        match (self, value) {
            (_, None) => self.accepts(None),
            (_, Some(Value::String(text))) => self.accepts(Some(text)),
            (Match::Exists, Some(value)) => Some(value.as_boolean() != Some(false)),
            (Match::Absent, Some(_)) => Some(false),
            _ => None,
        }
    }
}
