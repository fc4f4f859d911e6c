//! The classic Mac text encodings, in which the licence dialog takes its texts.

use encoding_rs::{
    BIG5, EUC_KR, Encoding, GBK, ISO_8859_6, ISO_8859_8, MACINTOSH, SHIFT_JIS, WINDOWS_874,
    WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253, WINDOWS_1254, WINDOWS_1255,
    WINDOWS_1256, X_MAC_CYRILLIC,
};

/// A writing system, which on a classic Mac decided the encoding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Script {
    Roman,
    CentralEuropean,
    Croatian,
    Greek,
    Icelandic,
    Romanian,
    Turkish,
    Cyrillic,
    Arabic,
    Hebrew,
    Thai,
    Japanese,
    Korean,
    SimplifiedChinese,
    TraditionalChinese,
}

impl Script {
    /// Whether a character can take two bytes.
    pub(super) fn is_double_byte(self) -> bool {
        !self.windows_encoding().is_single_byte()
    }

    /// `text` in the script's Mac encoding, if that has all of its characters.
    pub(super) fn encode(self, text: &str) -> Option<Vec<u8>> {
        let upper_half = match self {
            Script::CentralEuropean => CENTRAL_EUROPEAN,
            Script::Croatian => CROATIAN,
            Script::Greek => GREEK,
            Script::Icelandic => ICELANDIC,
            Script::Romanian => ROMANIAN,
            Script::Turkish => TURKISH,
            _ => {
                let (bytes, _, is_lossy) = self.mac_encoding()?.encode(text);
                return (!is_lossy).then(|| bytes.into());
            }
        };
        let byte = |wanted: char| {
            if wanted.is_ascii() {
                return Some(wanted as u8);
            }
            upper_half.chars().position(|known| known == wanted).map(|index| 0x80 + index as u8)
        };
        text.chars().map(byte).collect()
    }

    /// A standard encoding whose letters have the same bytes as in the script's Mac encoding.
    pub(super) fn mac_encoding(self) -> Option<&'static Encoding> {
        match self {
            Script::Roman => Some(MACINTOSH),
            Script::Cyrillic => Some(X_MAC_CYRILLIC),
            Script::Arabic => Some(ISO_8859_6),
            Script::Hebrew => Some(ISO_8859_8),
            _ if self == Script::Thai || self.is_double_byte() => Some(self.windows_encoding()),
            _ => None,
        }
    }

    /// The code page in which Windows saves such text, where it does not use Unicode.
    pub(super) fn windows_encoding(self) -> &'static Encoding {
        match self {
            Script::Roman | Script::Icelandic => WINDOWS_1252,
            Script::CentralEuropean | Script::Croatian | Script::Romanian => WINDOWS_1250,
            Script::Greek => WINDOWS_1253,
            Script::Turkish => WINDOWS_1254,
            Script::Cyrillic => WINDOWS_1251,
            Script::Arabic => WINDOWS_1256,
            Script::Hebrew => WINDOWS_1255,
            Script::Thai => WINDOWS_874,
            Script::Japanese => SHIFT_JIS,
            Script::Korean => EUC_KR,
            Script::SimplifiedChinese => GBK,
            Script::TraditionalChinese => BIG5,
        }
    }
}

// The characters of bytes 0x80 to 0xFF, as in Apple's mapping tables.
const CENTRAL_EUROPEAN: &str = "ÄĀāÉĄÖÜáąČäčĆćéŹźĎíďĒēĖóėôöõúĚěü†°Ę£§•¶ß®©™ę¨≠ģĮįĪ≤≥īĶ∂∑łĻļĽľĹĺŅ\
    ņŃ¬√ńŇ∆«»…\u{A0}ňŐÕőŌ–—“”‘’÷◊ōŔŕŘ‹›řŖŗŠ‚„šŚśÁŤťÍŽžŪÓÔūŮÚůŰűŲųÝýķŻŁżĢˇ";
const CROATIAN: &str = "ÄÅÇÉÑÖÜáàâäãåçéèêëíìîïñóòôöõúùûü†°¢£§•¶ß®Š™´¨≠ŽØ∞±≤≥∆µ∂∑∏š∫ªºΩžø\
    ¿¡¬√ƒ≈Ć«Č…\u{A0}ÀÃÕŒœĐ—“”‘’÷◊\u{F8FF}©⁄€‹›Æ»–·‚„‰ÂćÁčÈÍÎÏÌÓÔđÒÚÛÙıˆ˜¯πË˚¸Êæˇ";
const GREEK: &str = "Ä¹²É³ÖÜ΅àâä΄¨çéèêë£™îï•½‰ôö¦€ùûü†ΓΔΘΛΞΠß®©ΣΪ§≠°·Α±≤≥¥ΒΕΖΗΙΚΜΦΫΨΩ\
    άΝ¬ΟΡ≈Τ«»…\u{A0}ΥΧΆΈœ–―“”‘’÷ΉΊΌΎέήίόΏύαβψδεφγηιξκλμνοπώρστθωςχυζϊϋΐΰ\u{AD}";
const ICELANDIC: &str = "ÄÅÇÉÑÖÜáàâäãåçéèêëíìîïñóòôöõúùûüÝ°¢£§•¶ß®©™´¨≠ÆØ∞±≤≥¥µ∂∑∏π∫ªºΩæø\
    ¿¡¬√ƒ≈∆«»…\u{A0}ÀÃÕŒœ–—“”‘’÷◊ÿŸ⁄€ÐðÞþý·‚„‰ÂÊÁËÈÍÎÏÌÓÔ\u{F8FF}ÒÚÛÙıˆ˜¯˘˙˚¸˝˛ˇ";
const ROMANIAN: &str = "ÄÅÇÉÑÖÜáàâäãåçéèêëíìîïñóòôöõúùûü†°¢£§•¶ß®©™´¨≠ĂȘ∞±≤≥¥µ∂∑∏π∫ªºΩăș\
    ¿¡¬√ƒ≈∆«»…\u{A0}ÀÃÕŒœ–—“”‘’÷◊ÿŸ⁄€‹›Țț‡·‚„‰ÂÊÁËÈÍÎÏÌÓÔ\u{F8FF}ÒÚÛÙıˆ˜¯˘˙˚¸˝˛ˇ";
const TURKISH: &str = "ÄÅÇÉÑÖÜáàâäãåçéèêëíìîïñóòôöõúùûü†°¢£§•¶ß®©™´¨≠ÆØ∞±≤≥¥µ∂∑∏π∫ªºΩæø\
    ¿¡¬√ƒ≈∆«»…\u{A0}ÀÃÕŒœ–—“”‘’÷◊ÿŸĞğİıŞş‡·‚„‰ÂÊÁËÈÍÎÏÌÓÔ\u{F8FF}ÒÚÛÙ\u{F8A0}ˆ˜¯˘˙˚¸˝˛ˇ";
