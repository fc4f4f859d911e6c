//! How APFS compares and hashes names. It stores them as they are given.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_public_assigned;

/// The most UTF-16 units in a name that macOS will create.
pub const LONGEST_NAME: usize = 255;

/// The form in which names are compared and hashed: decomposed, and with its case folded unless
/// the volume is case-sensitive.
pub fn lookup_key(name: &str, is_case_sensitive: bool) -> String {
    match (name.is_ascii(), is_case_sensitive) {
        (true, true) => name.into(),
        (true, false) => name.to_ascii_lowercase(),
        (false, true) => name.nfd().collect(),
        (false, false) => {
            let mut folded = String::with_capacity(name.len());
            for character in name.nfd() {
                fold_case(character, &mut folded);
            }
            folded.nfd().collect()
        }
    }
}

/// Appends Unicode's full case folding of a character that does not decompose.
///
/// The standard library has no folding, but with two exceptions it is the lower case of the upper
/// case. Lowering first takes `ẞ` through `ß` to `ss`.
fn fold_case(character: char, folded: &mut String) {
    match character {
        // The dotless i stays apart from i.
        '\u{131}' => folded.push(character),
        // Cherokee folds to its capitals, which Unicode had first.
        '\u{13A0}'..='\u{13FD}' | '\u{AB70}'..='\u{ABBF}' => {
            folded.extend(character.to_uppercase());
        }
        _ => folded.extend(
            character.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase),
        ),
    }
}

/// The 22-bit hash by which a folder's items are sorted and found.
pub fn hash(name: &str, is_case_sensitive: bool) -> u32 {
    // CRC-32C over UTF-32, without the usual final inversion.
    const POLYNOMIAL: u32 = 0x82F6_3B78;
    let mut crc = u32::MAX;
    for character in lookup_key(name, is_case_sensitive).chars() {
        crc ^= u32::from(character);
        for _ in 0..u32::BITS {
            crc = (crc >> 1) ^ (POLYNOMIAL * (crc & 1));
        }
    }
    crc & ((1 << 22) - 1)
}

/// Whether macOS lets a name hold this character: any that Unicode has assigned, or has set aside
/// for private use, except NUL.
pub fn is_allowed(character: char) -> bool {
    let is_private = matches!(
        character,
        '\u{E000}'..='\u{F8FF}' | '\u{F0000}'..='\u{FFFFD}' | '\u{100000}'..='\u{10FFFD}'
    );
    character != '\0' && (is_private || is_public_assigned(character))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_are_those_that_macos_stores() {
        let cases = [
            ("root", 0x2D9C79, 0x2D9C79),
            ("private-dir", 0x2B29A3, 0x2B29A3),
            ("Info.plist", 0x3BF6D0, 0x29103B),
            ("Straße", 0x146C83, 0x05E73A),
            ("é", 0x1D765F, 0x1D765F),
            ("e\u{301}", 0x1D765F, 0x1D765F),
        ];
        for (name, insensitive, sensitive) in cases {
            assert_eq!([false, true].map(|case| hash(name, case)), [insensitive, sensitive]);
        }
    }

    #[test]
    fn folding_is_unicodes_for_every_character() {
        // The expected value is Python's, which has Unicode 14: the CRC-32 of the concatenation of
        // `normalize("NFD", normalize("NFD", c).casefold())` over these ranges.
        let unchanged_since_14 =
            ['\u{0}'..='\u{1C88}', '\u{1C90}'..='\u{A7CA}', '\u{A7E0}'..='\u{105BF}'];
        let keys: String = (unchanged_since_14.into_iter().flatten())
            .map(|character| lookup_key(&character.to_string(), false))
            .collect();
        assert_eq!(crc32fast::hash(keys.as_bytes()), 0x101B755B);
    }
}
