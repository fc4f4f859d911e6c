//! The classic Mac text encoding.

use encoding_rs::MACINTOSH;

/// Decodes Mac Roman text.
pub fn decode(bytes: &[u8]) -> String {
    MACINTOSH.decode_without_bom_handling(bytes).0.into_owned()
}

/// Decodes a fixed field that ends at its first zero byte.
pub(super) fn decode_padded(field: &[u8]) -> String {
    decode(field.split(|&byte| byte == 0).next().unwrap_or_default())
}

/// Decodes a Pascal string: a byte of length, then text. Nothing if `field` is too short for it.
pub fn decode_counted(field: &[u8]) -> Option<String> {
    let (&len, text) = field.split_first()?;
    text.get(..len.into()).map(decode)
}
