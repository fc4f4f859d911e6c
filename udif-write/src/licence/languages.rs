//! The languages of the licence dialog, which knows each by its classic Mac region code.

use super::labels::{self, Labels};
use super::script::Script;

/// Regions that name no language, for languages that have no code: `verInternational`,
/// `verMultilingual` and `verScriptGeneric`.
pub(super) const SPARE_REGIONS: [u16; 3] = [37, 74, 55];

/// A language, or a regional form of one.
#[derive(Clone, Debug)]
pub(super) struct Language {
    /// Its first tag, in lower case with hyphens.
    pub(super) tag: String,
    pub(super) english_name: String,
    /// Its `ver…` constant in Apple's `Script.h`.
    pub(super) region: u16,
    pub(super) script: Script,
}

/// `wanted` in lower case with hyphens, so `de_AT` gives `de-at`.
pub(super) fn normalise(wanted: &str) -> String {
    wanted.to_lowercase().replace('_', "-")
}

/// `tag` and then its ever more general forms: `zh-hant-tw`, `zh-hant`, `zh`.
fn with_fallbacks(tag: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(tag), |tag| Some(tag.rsplit_once('-')?.0))
}

/// The English name of the language that has this region code.
pub(super) fn name_of_region(region: u16) -> String {
    let found = REGIONS.iter().find(|(_, _, code, _)| *code == region);
    found.map_or_else(|| format!("language {region}"), |(_, name, ..)| name.to_string())
}

impl Language {
    /// Finds `de`, `de_DE`, `de-AT` or `German` among the languages that have a region code.
    pub(super) fn find(wanted: &str) -> Option<Self> {
        let by_tag = |tag: &str| {
            REGIONS
                .iter()
                .find(|(tags, name, ..)| tags.contains(&tag) || name.eq_ignore_ascii_case(tag))
        };
        let &(tags, name, region, script) = with_fallbacks(&normalise(wanted)).find_map(by_tag)?;
        Some(Self { tag: tags[0].into(), english_name: name.into(), region, script })
    }

    /// The dialog's usual texts in this language, if there are any.
    pub(super) fn usual_labels(&self) -> Option<Labels<'_>> {
        let mut labels = with_fallbacks(&self.tag).find_map(labels::usual)?;
        // The dialog's menu must tell a regional form from its language.
        if labels::usual(&self.tag).is_none() {
            labels[0] = &self.english_name;
        }
        Some(labels)
    }
}

/// Each language's tags, its name in English, its region code and its script.
#[rustfmt::skip]
const REGIONS: &[(&[&str], &str, u16, Script)] = &[
    (&["en", "en-us"], "English", 0, Script::Roman),
    (&["fr"], "French", 1, Script::Roman),
    (&["en-gb"], "British English", 2, Script::Roman),
    (&["de"], "German", 3, Script::Roman),
    (&["it"], "Italian", 4, Script::Roman),
    (&["nl"], "Dutch", 5, Script::Roman),
    (&["nl-be"], "Flemish", 6, Script::Roman),
    (&["sv"], "Swedish", 7, Script::Roman),
    (&["es"], "Spanish", 8, Script::Roman),
    (&["da"], "Danish", 9, Script::Roman),
    (&["pt"], "Portuguese", 10, Script::Roman),
    (&["fr-ca"], "Canadian French", 11, Script::Roman),
    (&["nb", "no"], "Norwegian", 12, Script::Roman),
    (&["he"], "Hebrew", 13, Script::Hebrew),
    (&["ja"], "Japanese", 14, Script::Japanese),
    (&["en-au"], "Australian English", 15, Script::Roman),
    (&["ar"], "Arabic", 16, Script::Arabic),
    (&["fi"], "Finnish", 17, Script::Roman),
    (&["fr-ch"], "Swiss French", 18, Script::Roman),
    (&["de-ch"], "Swiss German", 19, Script::Roman),
    (&["el"], "Greek", 20, Script::Greek),
    (&["is"], "Icelandic", 21, Script::Icelandic),
    (&["tr"], "Turkish", 24, Script::Turkish),
    (&["hi"], "Hindi", 33, Script::Roman),
    (&["it-ch"], "Swiss Italian", 36, Script::Roman),
    (&["ro"], "Romanian", 39, Script::Romanian),
    (&["lt"], "Lithuanian", 41, Script::CentralEuropean),
    (&["pl"], "Polish", 42, Script::CentralEuropean),
    (&["hu"], "Hungarian", 43, Script::CentralEuropean),
    (&["et"], "Estonian", 44, Script::CentralEuropean),
    (&["lv"], "Latvian", 45, Script::CentralEuropean),
    (&["fa"], "Persian", 48, Script::Arabic),
    (&["ru"], "Russian", 49, Script::Cyrillic),
    (&["ko"], "Korean", 51, Script::Korean),
    (&["zh-hans", "zh", "zh-cn"], "Simplified Chinese", 52, Script::SimplifiedChinese),
    (&["zh-hant", "zh-tw", "zh-hk"], "Traditional Chinese", 53, Script::TraditionalChinese),
    (&["th"], "Thai", 54, Script::Thai),
    (&["cs"], "Czech", 56, Script::CentralEuropean),
    (&["sk"], "Slovak", 57, Script::CentralEuropean),
    (&["be"], "Belarusian", 61, Script::Cyrillic),
    (&["uk"], "Ukrainian", 62, Script::Cyrillic),
    (&["sr"], "Serbian", 65, Script::Cyrillic),
    (&["sl"], "Slovenian", 66, Script::Croatian),
    (&["mk"], "Macedonian", 67, Script::Cyrillic),
    (&["hr"], "Croatian", 68, Script::Croatian),
    (&["pt-br"], "Brazilian Portuguese", 71, Script::Roman),
    (&["bg"], "Bulgarian", 72, Script::Cyrillic),
    (&["ca"], "Catalan", 73, Script::Roman),
    (&["en-ca"], "Canadian English", 82, Script::Roman),
    (&["es-419", "es-mx"], "Latin American Spanish", 86, Script::Roman),
    (&["de-at"], "Austrian German", 92, Script::Roman),
    (&["vi"], "Vietnamese", 97, Script::Roman),
    (&["fr-be"], "Belgian French", 98, Script::Roman),
    (&["en-sg"], "Singapore English", 100, Script::Roman),
    (&["nn"], "Nynorsk", 101, Script::Roman),
    (&["af"], "Afrikaans", 102, Script::Roman),
    (&["en-ie"], "Irish English", 108, Script::Roman),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_label_fits_its_encoding() {
        for tag in labels::tags() {
            let language = Language::find(tag).unwrap();
            assert_eq!(language.tag, tag);
            for label in language.usual_labels().unwrap() {
                assert!(
                    language.script.encode(label).is_some_and(|bytes| bytes.len() <= 255),
                    "{label}"
                );
            }
        }
    }
}
