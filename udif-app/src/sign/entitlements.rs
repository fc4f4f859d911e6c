//! Entitlements, in the two forms that a signature holds.

use plist::{Dictionary, Value};
use udif_core::formats::property_list;
use udif_core::formats::signature::super_blob::{
    DER_ENTITLEMENTS_MAGIC, ENTITLEMENTS_MAGIC, blob, slot,
};
use udif_core::formats::signature::xml::to_xml;
use udif_core::support::Context;
use udif_core::{Error, Limits, Result};

use crate::signature::ber;

/// The tags of Apple's DER form: `[APPLICATION 16]` around it all, and `[16]` for a dictionary.
const ENVELOPE: u8 = 0x70;
const DICTIONARY: u8 = 0xB0;
const DER_VERSION: i128 = 1;

/// What a program asks macOS to allow it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entitlements(pub(super) Dictionary);

impl Entitlements {
    /// Parses a property list, XML or binary.
    ///
    /// # Errors
    ///
    /// Fails on a value that a signature cannot hold, and on a variable of Xcode's, such as
    /// `$(AppIdentifierPrefix)`.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let parsed = property_list::parse(bytes, &Limits::default())
            .map_err(|error| Error::invalid_input(error.message()))?;
        dictionary_to_der(&parsed)?;
        Ok(Self(parsed))
    }

    /// A key that macOS grants only to a team with a provisioning profile.
    pub(super) fn restricted_key(&self) -> Option<&str> {
        let mut keys = self.0.keys().map(String::as_str);
        keys.find(|key| *key == "keychain-access-groups" || key.starts_with("com.apple.developer."))
    }

    pub(super) fn to_blobs(&self) -> Result<[(u32, Vec<u8>); 2]> {
        let der = ber::encode(ENVELOPE, &[ber::integer(DER_VERSION), dictionary_to_der(&self.0)?]);
        Ok([
            (slot::ENTITLEMENTS, blob(ENTITLEMENTS_MAGIC, &to_xml(&self.0))),
            (slot::DER_ENTITLEMENTS, blob(DER_ENTITLEMENTS_MAGIC, &der)),
        ])
    }
}

fn dictionary_to_der(dictionary: &Dictionary) -> Result<Vec<u8>> {
    let mut pairs = Vec::from_iter(dictionary);
    // By key, where DER itself would sort by encoding.
    pairs.sort_by_key(|(key, _)| *key);
    let mut encoded = Vec::new();
    for (key, value) in pairs {
        let pair = [ber::encode(ber::UTF8_STRING, &[key]), to_der(value).at(|| key)?];
        encoded.push(ber::encode(ber::SEQUENCE, &pair));
    }
    Ok(ber::encode(DICTIONARY, &encoded))
}

fn to_der(value: &Value) -> Result<Vec<u8>> {
    Ok(match value {
        Value::Boolean(is_set) => ber::boolean(*is_set),
        Value::Integer(number) => {
            let unsigned = || number.as_unsigned().unwrap_or_default().into();
            ber::integer(number.as_signed().map_or_else(unsigned, i128::from))
        }
        Value::String(text) if text.contains("$(") => {
            return Err(Error::invalid_input(format!(
                "{text} holds a variable that only Xcode expands"
            ))
            .with_hint("write its value in its place"));
        }
        Value::String(text) => ber::encode(ber::UTF8_STRING, &[text]),
        Value::Array(items) => {
            ber::encode(ber::SEQUENCE, &items.iter().map(to_der).collect::<Result<Vec<_>>>()?)
        }
        Value::Dictionary(dictionary) => dictionary_to_der(dictionary)?,
        _ => {
            let cause =
                "an entitlement is a Boolean, an integer, a string, an array or a dictionary";
            return Err(Error::invalid_input(cause));
        }
    })
}

#[cfg(test)]
mod tests {
    use udif_core::formats::signature::super_blob::payload;
    use udif_core::support::hex;

    use super::*;

    fn parse(items: &str) -> Result<Entitlements> {
        Entitlements::parse(format!("<plist><dict>{items}</dict></plist>").as_bytes())
    }

    fn der(items: &str) -> String {
        hex(payload(&parse(items).unwrap().to_blobs().unwrap()[1].1))
    }

    #[test]
    fn the_der_form_is_apples_and_is_sorted_by_key() {
        assert_eq!(der("<key>a</key><true/>"), "700d020101b00830060c01610101ff");
        assert_eq!(
            der("<key>b</key><integer>128</integer><key>aaa</key><integer>-1</integer>"),
            "7018020101b01330080c036161610201ff30070c016202020080"
        );
    }

    #[test]
    fn variables_and_odd_values_are_refused_by_key() {
        for value in ["<array><string>$(Team)x</string></array>", "<real>1</real>"] {
            assert_eq!(parse(&format!("<key>k</key>{value}")).unwrap_err().place(), Some("k"));
        }
    }
}
