//! A bundle's seal: the property list `_CodeSignature/CodeResources`, which lists its files.

use std::collections::BTreeMap;

use plist::{Dictionary, Value};

use super::xml::to_xml;
use crate::formats::property_list;
use crate::{Error, Limits, Result};

/// The folder that holds the seal. The paths in a seal start from this folder's parent, the
/// bundle's base: `Contents`, a framework's version, or a flat bundle itself.
pub const SIGNATURE_FOLDER: &str = "_CodeSignature";
/// The seal's name in [`SIGNATURE_FOLDER`]. A file of this name in the base is a stapled ticket.
pub const SEAL_FILE: &str = "CodeResources";

/// Items of the base that no seal lists: the signature, a ticket, and the App Store's receipt.
pub const NEVER_SEALED: [&str; 3] = [SIGNATURE_FOLDER, SEAL_FILE, "_MASReceipt"];
const DEFAULT_WEIGHT: f64 = 1.0;

/// Starts the names of the attributes that hold the signature of a file which is not Mach-O.
pub const ATTRIBUTE_PREFIX: &str = "com.apple.cs.";

/// What a bundle held when it was signed.
#[derive(Clone, Debug, Default)]
pub struct Seal {
    /// 2 if it has `files2`. Version 1 seals neither links nor nested code.
    pub version: u8,
    /// The items, by their paths from the base.
    pub items: BTreeMap<String, SealedItem>,
    /// The rules that say which items belong in the seal.
    pub rules: Vec<Rule>,
}

/// One item of a [`Seal`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SealedItem {
    /// What it must be.
    pub content: Sealed,
    /// Whether it may be missing.
    pub is_optional: bool,
}

/// What a [`Seal`] says that an item is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sealed {
    /// A file with this SHA-256 (`hash2`).
    Sha256([u8; 32]),
    /// A file with this SHA-1 (`hash`), where the seal has no better hash.
    Sha1([u8; 20]),
    /// A symbolic link with this target.
    Link(String),
    /// Signed code that meets this requirement, which is in text form.
    Code(String),
    /// An entry of a form that is not known.
    Unknown,
}

/// One of the rules of a [`Seal`]. The heaviest rule that matches a path applies.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    /// A POSIX extended regular expression.
    pub pattern: String,
    /// The rule's priority.
    pub weight: f64,
    /// Whether matching items are left out of the seal.
    pub omits: bool,
    /// Whether matching items are code with signatures of their own.
    pub is_nested: bool,
    /// Whether matching items may be removed later.
    pub is_optional: bool,
}

impl Rule {
    /// A rule that seals what matches.
    pub fn new(pattern: impl Into<String>, weight: f64) -> Self {
        Self { pattern: pattern.into(), weight, omits: false, is_nested: false, is_optional: false }
    }

    fn to_value(&self) -> Value {
        let flags =
            [("omit", self.omits), ("nested", self.is_nested), (OPTIONAL, self.is_optional)];
        let mut fields = Dictionary::from_iter(flags.into_iter().filter(|(_, is_set)| *is_set));
        if fields.is_empty() && self.weight == DEFAULT_WEIGHT {
            return true.into();
        }
        fields.insert("weight".into(), self.weight.into());
        fields.into()
    }
}

const OPTIONAL: &str = "optional";

/// A seal that is being made. It lists the items twice: version 1 is for macOS before 10.9.
#[derive(Debug, Default)]
pub struct NewSeal {
    files: Dictionary,
    files2: Dictionary,
}

impl NewSeal {
    /// Lists a file in version 1.
    pub fn add_to_version_1(&mut self, path: &str, rule: &Rule, sha1: &[u8]) {
        let hash = Value::Data(sha1.into());
        let value = if rule.is_optional { entry(rule, [("hash", hash)]) } else { hash };
        self.files.insert(path.into(), value);
    }

    /// Lists a file, with a hash for each code directory of the bundle.
    pub fn add_file(&mut self, path: &str, rule: &Rule, sha1: Option<&[u8]>, sha256: &[u8]) {
        let hashes = [("hash", sha1), ("hash2", Some(sha256))].into_iter();
        let fields = hashes.filter_map(|(key, hash)| Some((key, Value::Data(hash?.into()))));
        self.files2.insert(path.into(), entry(rule, fields));
    }

    /// Lists a symbolic link.
    pub fn add_link(&mut self, path: &str, rule: &Rule, target: &str) {
        self.files2.insert(path.into(), entry(rule, [("symlink", target.into())]));
    }

    /// Lists code that has a signature of its own.
    pub fn add_code(&mut self, path: &str, rule: &Rule, cdhash: &[u8], requirement: &str) {
        let fields = [("cdhash", Value::Data(cdhash.into())), ("requirement", requirement.into())];
        self.files2.insert(path.into(), entry(rule, fields));
    }

    /// The content of the [`SEAL_FILE`], given the rules of versions 1 and 2.
    pub fn finish(self, rules: &[Rule], rules2: &[Rule]) -> Vec<u8> {
        let table = |rules: &[Rule]| {
            Dictionary::from_iter(rules.iter().map(|rule| (&rule.pattern, rule.to_value())))
        };
        to_xml(&Dictionary::from_iter([
            ("files", self.files),
            ("files2", self.files2),
            ("rules", table(rules)),
            ("rules2", table(rules2)),
        ]))
    }
}

fn entry(rule: &Rule, fields: impl IntoIterator<Item = (&'static str, Value)>) -> Value {
    let optional = rule.is_optional.then(|| (OPTIONAL, true.into()));
    Dictionary::from_iter(fields.into_iter().chain(optional)).into()
}

impl Seal {
    /// Parses the content of a [`SEAL_FILE`].
    pub fn parse(bytes: &[u8], limits: &Limits) -> Result<Self> {
        let mut root = property_list::parse(bytes, limits)?;
        let (version, files_key, rules_key) = if root.contains_key("files2") {
            (2, "files2", "rules2")
        } else {
            (1, "files", "rules")
        };
        let mut take = |key| root.remove(key).and_then(Value::into_dictionary);
        let files = take(files_key).ok_or_else(|| Error::damaged("it has no list of files"))?;
        let rules = take(rules_key).unwrap_or_default();
        drop(root);
        Ok(Self {
            version,
            items: files.into_iter().map(|(path, value)| (path, sealed_item(&value))).collect(),
            rules: rules.into_iter().map(|(pattern, value)| rule(pattern, &value)).collect(),
        })
    }

    /// Whether the seal lists the item at this path from the base, spelt exactly so.
    pub fn contains(&self, path: &str) -> bool {
        self.items.contains_key(path)
    }
}

fn is_set(fields: &Dictionary, key: &str) -> bool {
    fields.get(key).and_then(Value::as_boolean) == Some(true)
}

fn hash<const LEN: usize>(value: Option<&Value>) -> Option<[u8; LEN]> {
    value?.as_data()?.try_into().ok()
}

fn sealed_item(value: &Value) -> SealedItem {
    let Some(fields) = value.as_dictionary() else {
        let content = hash(Some(value)).map_or(Sealed::Unknown, Sealed::Sha1);
        return SealedItem { content, is_optional: false };
    };
    let text = |key| fields.get(key).and_then(Value::as_string).map(String::from);
    let content = if let Some(requirement) = text("requirement") {
        Sealed::Code(requirement)
    } else if let Some(target) = text("symlink") {
        Sealed::Link(target)
    } else if let Some(sha256) = hash(fields.get("hash2")) {
        Sealed::Sha256(sha256)
    } else if let Some(sha1) = hash(fields.get("hash")) {
        Sealed::Sha1(sha1)
    } else {
        Sealed::Unknown
    };
    SealedItem { content, is_optional: is_set(fields, OPTIONAL) }
}

fn rule(pattern: String, value: &Value) -> Rule {
    let Some(fields) = value.as_dictionary() else {
        let omits = value.as_boolean() == Some(false);
        return Rule { omits, ..Rule::new(pattern, DEFAULT_WEIGHT) };
    };
    let weight = match fields.get("weight") {
        Some(Value::Real(weight)) => *weight,
        Some(Value::Integer(weight)) => weight.as_signed().unwrap_or(i64::MAX) as f64,
        _ => DEFAULT_WEIGHT,
    };
    Rule {
        pattern,
        weight,
        omits: is_set(fields, "omit"),
        is_nested: is_set(fields, "nested"),
        is_optional: is_set(fields, OPTIONAL),
    }
}
