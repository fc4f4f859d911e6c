//! How HFS+ stores and compares names.
//!
//! Its rules are frozen at Unicode 3.2 and earlier, so no current library has them whole.

use unicode_normalization::char::{canonical_combining_class, decompose_canonical};
use zerocopy::FromBytes;
use zerocopy::big_endian::U16;

/// The most UTF-16 units in a stored name.
pub const LONGEST_NAME: usize = 255;
/// How macOS shows a stored U+0000.
const VISIBLE_NUL: char = '\u{2400}';

/// The stored form of a name as programs see it: decomposed, and with `/` for `:`.
pub fn encode(name: &str) -> Vec<u16> {
    // Nearly all names take this way, and a volume's planning waits for them on one thread.
    if name.is_ascii() {
        return name.bytes().map(|byte| if byte == b':' { b'/' } else { byte }.into()).collect();
    }
    let mut characters = Vec::with_capacity(name.len());
    for character in name.chars() {
        match character {
            ':' => characters.push('/'),
            VISIBLE_NUL => characters.push('\0'),
            _ if character.is_ascii() || stays_composed(character) => characters.push(character),
            _ => decompose_canonical(character, |part| characters.push(part)),
        }
    }
    for marks in characters.split_mut(|&character| combining_class(character) == 0) {
        marks.sort_by_key(|&mark| combining_class(mark));
    }
    String::from_iter(characters).encode_utf16().collect()
}

/// A stored name as programs see it.
pub fn decode(units: &[u16]) -> String {
    let shown = |unit: Result<char, _>| match unit {
        Ok('/') => ':',
        Ok('\0') => VISIBLE_NUL,
        other => other.unwrap_or(char::REPLACEMENT_CHARACTER),
    };
    char::decode_utf16(units.iter().copied()).map(shown).collect()
}

/// The units of big-endian UTF-16.
pub fn units_of(bytes: &[u8]) -> Vec<u16> {
    let units = <[U16]>::ref_from_prefix(bytes).map_or(&[][..], |(units, _)| units);
    units.iter().map(|unit| unit.get()).collect()
}

/// Units as big-endian bytes.
pub fn bytes_of(units: &[u16]) -> Vec<u8> {
    units.iter().flat_map(|unit| unit.to_be_bytes()).collect()
}

/// The key by which a stored name is compared. The catalog sorts these keys unit by unit.
pub fn sort_key(units: &[u16], case_sensitive: bool) -> Vec<u16> {
    if case_sensitive {
        return units.to_vec();
    }
    units.iter().map(|&unit| fold(unit)).filter(|&unit| unit != IGNORED).collect()
}

/// A key that is equal for any two names that a volume treats as the same.
pub fn lookup_key(name: &str, case_sensitive: bool) -> String {
    String::from_utf16_lossy(&sort_key(&encode(name), case_sensitive))
}

/// Whether HFS+ leaves this character whole: it is in one of Apple's excluded ranges, or came after
/// Unicode 3.2.
fn stays_composed(character: char) -> bool {
    let is_later_balinese = matches!(
        u32::from(character),
        0x1B06
            | 0x1B08
            | 0x1B0A
            | 0x1B0C
            | 0x1B0E
            | 0x1B12
            | 0x1B3B
            | 0x1B3D
            | 0x1B40
            | 0x1B41
            | 0x1B43
    );
    is_later_balinese
        || matches!(u32::from(character), 0x2000..=0x2FFF | 0xF900..=0xFAFF | 0x10000..)
}

/// The class by which combining marks are ordered. Those that came after Unicode 3.2 have none.
fn combining_class(character: char) -> u8 {
    match u32::from(character) {
        0x0300..=0x034E
        | 0x0360..=0x036F
        | 0x0483..=0x0486
        | 0x0591..=0x05A1
        | 0x05A3..=0x05B9
        | 0x05BB..=0x05BD
        | 0x05BF
        | 0x05C1..=0x05C2
        | 0x05C4
        | 0x064B..=0x0655
        | 0x0670
        | 0x06D6..=0x06DC
        | 0x06DF..=0x06E4
        | 0x06E7..=0x06E8
        | 0x06EA..=0x06ED
        | 0x0711
        | 0x0730..=0x074A
        | 0x093C
        | 0x094D
        | 0x0951..=0x0954
        | 0x09BC
        | 0x09CD
        | 0x0A3C
        | 0x0A4D
        | 0x0ABC
        | 0x0ACD
        | 0x0B3C
        | 0x0B4D
        | 0x0BCD
        | 0x0C4D
        | 0x0C55..=0x0C56
        | 0x0CCD
        | 0x0D4D
        | 0x0DCA
        | 0x0E38..=0x0E3A
        | 0x0E48..=0x0E4B
        | 0x0EB8..=0x0EB9
        | 0x0EC8..=0x0ECB
        | 0x0F18..=0x0F19
        | 0x0F35
        | 0x0F37
        | 0x0F39
        | 0x0F71..=0x0F72
        | 0x0F74
        | 0x0F7A..=0x0F7D
        | 0x0F80
        | 0x0F82..=0x0F84
        | 0x0F86..=0x0F87
        | 0x0FC6
        | 0x1037
        | 0x1039
        | 0x1714
        | 0x1734
        | 0x17D2
        | 0x18A9
        | 0x20D0..=0x20DC
        | 0x20E1
        | 0x20E5..=0x20EA
        | 0x302A..=0x302F
        | 0x3099..=0x309A
        | 0xFB1E
        | 0xFE20..=0xFE23 => canonical_combining_class(character),
        _ => 0,
    }
}

/// What [`fold`] gives for the characters that comparisons skip.
const IGNORED: u16 = 0;

/// Apple's case folding of one UTF-16 unit (`gLowerCaseTable`).
fn fold(unit: u16) -> u16 {
    match unit {
        0 => 0xFFFF,
        0x200C..=0x200F | 0x202A..=0x202E | 0x206A..=0x206F | 0xFEFF => IGNORED,
        0x0041..=0x005A
        | 0x00C6
        | 0x00D0
        | 0x00D8
        | 0x00DE
        | 0x0391..=0x03A1
        | 0x03A3..=0x03A9
        | 0x0410..=0x0418
        | 0x041A..=0x042F
        | 0xFF21..=0xFF3A => unit + 0x20,
        0x0110 | 0x0126 | 0x0132 | 0x013F | 0x0141 | 0x014A | 0x0152 | 0x0166 | 0x0182 | 0x0184
        | 0x0187 | 0x018B | 0x0191 | 0x0198 | 0x01A2 | 0x01A4 | 0x01A7 | 0x01AC | 0x01B3
        | 0x01B5 | 0x01B8 | 0x01BC | 0x01C5 | 0x01C8 | 0x01CB | 0x01E4 | 0x01F2 | 0x04C3
        | 0x04C7 | 0x04CB => unit + 1,
        0x03E2..=0x03EE | 0x0460..=0x0474 | 0x0478..=0x0480 | 0x0490..=0x04BE => unit | 1,
        0x01C4 | 0x01C7 | 0x01CA | 0x01F1 => unit + 2,
        0x2160..=0x216F => unit + 0x10,
        0x0531..=0x0556 | 0x10A0..=0x10C5 => unit + 0x30,
        0x0402 | 0x0404..=0x0406 | 0x0408..=0x040B | 0x040F => unit + 0x50,
        0x0181 => 0x0253,
        0x0186 => 0x0254,
        0x0189 => 0x0256,
        0x018A => 0x0257,
        0x018E => 0x01DD,
        0x018F => 0x0259,
        0x0190 => 0x025B,
        0x0193 => 0x0260,
        0x0194 => 0x0263,
        0x0196 => 0x0269,
        0x0197 => 0x0268,
        0x019C => 0x026F,
        0x019D => 0x0272,
        0x019F => 0x0275,
        0x01A9 => 0x0283,
        0x01AE => 0x0288,
        0x01B1 => 0x028A,
        0x01B2 => 0x028B,
        0x01B7 => 0x0292,
        _ => unit,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_folding_table_is_apples() {
        let folded: Vec<u16> = (0..=u16::MAX).map(fold).collect();
        assert_eq!(crc32fast::hash(&bytes_of(&folded)), 0x46291121);
    }

    #[test]
    fn as_many_characters_decompose_and_reorder_as_in_apples_tables() {
        let plane = || ('\u{80}'..='\u{FFFF}').filter(|&character| character != VISIBLE_NUL);
        let changed = plane().filter(|&c| encode(&c.to_string()) != [c as u16]).count();
        assert_eq!(changed, 970 + 11_172);
        assert_eq!(plane().filter(|&character| combining_class(character) != 0).count(), 297);
    }

    #[test]
    fn ascii_is_stored_alike_with_or_without_other_characters() {
        let ascii = String::from_iter('\0'..='\x7F');
        assert_eq!(encode(&format!("{ascii}ß")), [encode(&ascii), vec![0xDF]].concat());
    }

    #[test]
    fn names_take_their_stored_form() {
        let cases = [
            ("Café", "Cafe\u{301}"),
            ("한", "\u{1112}\u{1161}\u{11AB}"),
            ("a:b", "a/b"),
            ("\u{2126}¾\u{1D15E}", "\u{2126}¾\u{1D15E}"),
            ("e\u{301}\u{323}", "e\u{323}\u{301}"),
            ("e\u{301}\u{1DCA}", "e\u{301}\u{1DCA}"),
        ];
        for (name, stored) in cases {
            assert_eq!(String::from_utf16(&encode(name)).unwrap(), stored);
        }
        assert_eq!(decode(&encode("a:\u{2400}")), "a:\u{2400}");
    }
}
