//! Text files, in the encodings that people save them in.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. The error is the number of
/// the first line that is none of these.
pub(crate) fn decode_unicode(bytes: &[u8]) -> Result<String, usize> {
    let from_utf32 = |rest: &[u8], number: fn([u8; 4]) -> u32| {
        let (units, left_over) = rest.as_chunks();
        let text = units.iter().map(|unit| char::from_u32(number(*unit))).collect::<Option<_>>();
        text.filter(|_| left_over.is_empty()).ok_or(1)
    };
    let zeros_at =
        |parity: usize| bytes.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let (encoding, rest) = match (bytes, Encoding::for_bom(bytes)) {
        ([0xFF, 0xFE, 0, 0, rest @ ..], _) => return from_utf32(rest, u32::from_le_bytes),
        ([0, 0, 0xFE, 0xFF, rest @ ..], _) => return from_utf32(rest, u32::from_be_bytes),
        (_, Some((encoding, mark_len))) => (encoding, &bytes[mark_len..]),
        // No text in a one-byte encoding has zeros; in UTF-16, every space and line end has one.
        _ if zeros_at(1) > zeros_at(0) => (UTF_16LE, bytes),
        _ if zeros_at(0) > zeros_at(1) => (UTF_16BE, bytes),
        _ => (encoding_rs::UTF_8, bytes),
    };
    match encoding.decode_without_bom_handling(rest) {
        (text, false) => Ok(text.into()),
        (text, true) => Err(line_at(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0))),
    }
}

/// `text` with every kind of line end made a line feed.
pub(crate) fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The line, from 1, on which a byte offset lies.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    1 + text[..offset].matches('\n').count()
}
