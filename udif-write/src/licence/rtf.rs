//! Text as RTF, which holds any character and any length.

use std::fmt::Write;

/// What an RTF document starts with.
pub(super) const RTF_START: &str = "{\\rtf";

/// An RTF document of plain text.
pub(super) fn to_rtf(text: &str) -> String {
    let plain = text.replace('\\', r"\\").replace('{', r"\{").replace('}', r"\}");
    let plain = plain.replace('\n', "\\par\n").replace('\t', "\\tab ");
    format!(
        "{RTF_START}1\\ansi\\ansicpg1252\\uc0{{\\fonttbl\\f0\\fswiss Helvetica;}}\\f0\\fs24\n{}}}",
        escape_non_ascii(&plain)
    )
}

/// `text` with RTF's escape for each character beyond ASCII.
pub(super) fn escape_non_ascii(text: &str) -> String {
    let mut escaped = String::new();
    for unit in text.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii() => escaped.push(byte.into()),
            _ => write!(escaped, "\\uc0\\u{} ", unit as i16).expect("a string takes any text"),
        }
    }
    escaped
}
