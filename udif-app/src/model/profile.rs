//! Provisioning profiles, by which Apple grants an app its restricted entitlements.

use der::DateTime;
use plist::{Dictionary, Value};
use udif_core::formats::property_list;
use udif_core::{Error, Limits, Result};

use crate::signature::digest::Algorithm;
use crate::signature::signed_data::SignedData;

/// The name of the profile, in a bundle's base.
pub const PROFILE_FILE: &str = "embedded.provisionprofile";

/// What a profile says. Apple's signature on it is not verified.
pub struct Profile {
    /// The SHA-1 of each certificate that may sign the app.
    pub certificates: Vec<Vec<u8>>,
    pub expiry: Option<DateTime>,
    /// False if it is only for the Macs that it lists.
    pub is_for_all_macs: bool,
    entitlements: Dictionary,
}

impl Profile {
    pub fn parse(bytes: &[u8], limits: &Limits) -> Result<Self> {
        let message = SignedData::parse(bytes)?;
        let content = message.content().ok_or_else(|| Error::damaged("it has no content"))?;
        let mut fields = property_list::parse_as_macos(content, limits)?;
        let listed = fields.get("DeveloperCertificates").and_then(Value::as_array);
        let listed = listed.into_iter().flatten().filter_map(Value::as_data);
        let expiry = fields.get("ExpirationDate").and_then(Value::as_string);
        Ok(Self {
            certificates: listed.map(|encoded| Algorithm::Sha1.hash(encoded)).collect(),
            expiry: expiry.and_then(|text| text.parse().ok()),
            is_for_all_macs: fields.get("ProvisionsAllDevices") == Some(&true.into()),
            entitlements: (fields.remove("Entitlements").and_then(Value::into_dictionary))
                .unwrap_or_default(),
        })
    }

    /// Whether a program may have the entitlement `key` with this value.
    pub fn grants(&self, key: &str, wanted: &Value) -> bool {
        let Some(granted) = self.entitlements.get(key) else { return false };
        members(wanted).iter().all(|wanted| members(granted).iter().any(|own| covers(own, wanted)))
    }
}

fn members(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

fn covers(granted: &Value, wanted: &Value) -> bool {
    match granted.as_string().and_then(|text| text.strip_suffix('*')) {
        Some("") => true,
        Some(start) => wanted.as_string().is_some_and(|text| text.starts_with(start)),
        None => granted == wanted,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_final_star_matches_any_ending_and_each_member_must_match() {
        let list = |texts: &[&str]| Value::Array(texts.iter().map(|&text| text.into()).collect());
        let granted = [("groups", list(&["T.*", "x"])), ("any", "*".into()), ("on", true.into())];
        let entitlements = granted.into_iter().collect();
        let profile =
            Profile { certificates: Vec::new(), expiry: None, is_for_all_macs: true, entitlements };
        assert!(profile.grants("groups", &list(&["T.a", "x"])));
        assert!(profile.grants("any", &list(&["a"])) && profile.grants("on", &true.into()));
        assert!(!profile.grants("groups", &list(&["T.a", "U.a"])));
        assert!(!profile.grants("groups", &"xy".into()) && !profile.grants("other", &true.into()));
    }
}
