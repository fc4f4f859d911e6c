//! Property lists as macOS reads them.
//!
//! Core Foundation has no real XML parser. It takes much that is not XML, such as anything after
//! the last tag, and refuses some that is. An app starts or not by what it makes of `Info.plist`.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use plist::{Dictionary, Value};

use super::bounded::{is_binary, parse, parse_old_style};
use crate::{Error, ErrorKind, Limit, Limits, Result};

/// Nesting is followed by recursion, so this holds whatever the limits say.
const DEEPEST: u64 = 512;

/// Parses a property list that a person or a template wrote, in any form and encoding.
///
/// An error of the kind `Damaged` means that macOS gives up on it too.
pub fn parse_as_macos(bytes: &[u8], limits: &Limits) -> Result<Dictionary> {
    if is_binary(bytes) {
        return parse(bytes, limits);
    }
    limits.check(Limit::XmlSize, bytes.len() as u64)?;
    let (text, has_bad_bytes) = decode(bytes)?;
    if text.trim_start().starts_with(['{', '/', '"']) {
        // The old style has more dialects than our parser knows.
        return parse_old_style(text.as_bytes(), limits).map_err(|error| match error.kind() {
            ErrorKind::Damaged if !is_json(&text) => Error::unsupported(error.message()),
            _ => error,
        });
    }
    let mut reader = Reader { text: &text, rest: &text, has_bad_bytes, limits };
    let root = reader.next_element(0)?.and_then(|(_, root)| root.into_dictionary());
    root.ok_or_else(|| Error::damaged("the property list is not a dictionary"))
}

fn is_json(text: &str) -> bool {
    text.splitn(3, '"').nth(2).is_some_and(|rest| rest.trim_start().starts_with(':'))
}

/// The text, and whether some bytes were not in its encoding.
fn decode(bytes: &[u8]) -> Result<(Cow<'_, str>, bool)> {
    let (encoding, mark_len) = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(Error::unsupported("the property list is in UTF-32"));
        }
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => match Encoding::for_bom(bytes) {
            Some(marked) => marked,
            None => (declared_encoding(bytes)?, 0),
        },
    };
    Ok(encoding.decode_without_bom_handling(&bytes[mark_len..]))
}

fn declared_encoding(bytes: &[u8]) -> Result<&'static Encoding> {
    let declaration = bytes.split(|&byte| byte == b'>').next().unwrap_or_default();
    let declaration = String::from_utf8_lossy(declaration);
    let after = declaration.strip_prefix("<?xml").and_then(|rest| rest.split_once("encoding="));
    let Some(label) = after.and_then(|(_, rest)| rest.split(['"', '\'']).nth(1)) else {
        return Ok(UTF_8);
    };
    Encoding::for_label(label.as_bytes()).ok_or_else(|| {
        Error::unsupported(format!("the property list is in the encoding {label:?}"))
    })
}

struct Reader<'a> {
    text: &'a str,
    rest: &'a str,
    has_bad_bytes: bool,
    limits: &'a Limits,
}

impl<'a> Reader<'a> {
    fn malformed(&self, cause: impl std::fmt::Display) -> Error {
        let line = self.text[..self.text.len() - self.rest.len()].matches('\n').count() + 1;
        Error::damaged(format!("the property list is malformed on line {line}: {cause}"))
    }

    fn skip(&mut self, start: &str) -> bool {
        self.rest.strip_prefix(start).inspect(|rest| self.rest = rest).is_some()
    }

    /// Takes all before `end`, and passes over that.
    fn until(&mut self, end: &str) -> Result<&'a str> {
        let (before, rest) = (self.rest.split_once(end))
            .ok_or_else(|| self.malformed(format!("it ends where {end} should follow")))?;
        self.rest = rest;
        Ok(before)
    }

    /// The next element's name and value; `None` at a closing tag or at the end.
    fn next_element(&mut self, depth: u64) -> Result<Option<(&'a str, Value)>> {
        loop {
            self.rest = self.rest.trim_ascii_start();
            if self.rest.is_empty() || self.rest.starts_with("</") {
                return Ok(None);
            } else if self.skip("<!--") {
                self.until("-->")?;
            } else if self.skip("<?") {
                self.until("?>")?;
            } else if depth == 0 && self.skip("<!DOCTYPE") {
                self.until(">")?;
            } else if self.skip("<") {
                return self.element(depth).map(Some);
            } else {
                return Err(self.malformed("there is text outside any value"));
            }
        }
    }

    fn element(&mut self, depth: u64) -> Result<(&'a str, Value)> {
        if depth > self.limits.get(Limit::XmlDepth).min(DEEPEST) {
            return Err(self.limits.exceeded(Limit::XmlDepth, "the property list's nesting"));
        }
        let tag = self.until(">")?;
        let is_empty = tag.ends_with('/');
        let name = tag.trim_end_matches('/').split_ascii_whitespace().next().unwrap_or_default();
        let value = match name {
            "true" | "false" => Value::Boolean(name == "true"),
            "dict" if is_empty => Dictionary::new().into(),
            "array" if is_empty => Value::Array(Vec::new()),
            "key" | "string" if is_empty => "".into(),
            _ if is_empty => return Err(self.malformed(format!("<{name}/> has no value"))),
            "dict" => self.dictionary(depth + 1)?.into(),
            "array" => self.array(depth + 1)?.into(),
            "plist" => {
                let only = <[Value; 1]>::try_from(self.array(depth + 1)?);
                let [root] = only.map_err(|_| self.malformed("<plist> must hold one value"))?;
                root
            }
            "key" | "string" => self.string()?.into(),
            "integer" | "real" | "date" | "data" => {
                let text = self.string()?;
                scalar(name, &text).ok_or_else(|| self.malformed(format!("a bad <{name}>")))?
            }
            _ => return Err(self.malformed(format!("<{name}> is not a known tag"))),
        };
        let is_closed = is_empty || (self.skip("</") && self.until(">")?.trim_ascii_end() == name);
        if !is_closed {
            return Err(self.malformed(format!("<{name}> is not closed")));
        }
        Ok((name, value))
    }

    fn array(&mut self, depth: u64) -> Result<Vec<Value>> {
        let mut values = Vec::new();
        while let Some((_, value)) = self.next_element(depth)? {
            values.push(value);
        }
        Ok(values)
    }

    fn dictionary(&mut self, depth: u64) -> Result<Dictionary> {
        let mut dictionary = Dictionary::new();
        while let Some(element) = self.next_element(depth)? {
            let ("key", Value::String(key)) = element else {
                return Err(self.malformed(format!("<{}> stands where a <key> should", element.0)));
            };
            let Some((_, value)) = self.next_element(depth)? else {
                return Err(self.malformed(format!("the key {key} has no value")));
            };
            dictionary.insert(key, value);
        }
        Ok(dictionary)
    }

    fn string(&mut self) -> Result<String> {
        let mut string = String::new();
        loop {
            let (plain, rest) =
                self.rest.split_at(self.rest.find(['<', '&']).unwrap_or(self.rest.len()));
            // Bytes that are not in the encoding do no harm in comments, or after the end.
            if self.has_bad_bytes && plain.contains(char::REPLACEMENT_CHARACTER) {
                return Err(self.malformed("this text is not in the file's encoding"));
            }
            string += plain;
            self.rest = rest;
            if self.skip("<![CDATA[") {
                string += self.until("]]>")?;
            } else if self.skip("&") {
                let known = self.rest.split_once(';').and_then(|(name, _)| entity(name));
                string.push(known.ok_or_else(|| self.malformed("this & starts no known entity"))?);
                self.until(";")?;
            } else {
                return Ok(string);
            }
        }
    }
}

fn entity(name: &str) -> Option<char> {
    let number = match name {
        "lt" => return Some('<'),
        "gt" => return Some('>'),
        "amp" => return Some('&'),
        "apos" => return Some('\''),
        "quot" => return Some('"'),
        _ => match name.strip_prefix("#x") {
            Some(digits) => u32::from_str_radix(digits, 16).ok()?,
            None => name.strip_prefix('#')?.parse().ok()?,
        },
    };
    Some(char::from_u32(number).unwrap_or(char::REPLACEMENT_CHARACTER))
}

/// Dates stay text, as they do in [`parse`].
fn scalar(name: &str, text: &str) -> Option<Value> {
    let text = text.trim_ascii_start();
    match name {
        "integer" => {
            let digits = text.strip_prefix(['-', '+']).unwrap_or(text).trim_ascii_start();
            let size = match digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
                Some(digits) => u64::from_str_radix(digits, 16).ok()?,
                None => digits.parse().ok()?,
            };
            if text.starts_with('-') {
                return 0i64.checked_sub_unsigned(size).map(Value::from);
            }
            Some(size.into())
        }
        "real" => text.parse::<f64>().ok().map(Value::from),
        "date" => {
            let marks = text.trim_start_matches('-').chars().filter(|c| !c.is_ascii_digit());
            marks.eq("--T::Z".chars()).then(|| text.into())
        }
        _ => {
            let is_digit = |c: &char| c.is_ascii_alphanumeric() || ['+', '/'].contains(c);
            let digits: String = text.chars().filter(is_digit).collect();
            // Nothing within <data> makes macOS give up.
            Some(Value::Data(STANDARD_NO_PAD.decode(digits).unwrap_or_default()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: impl AsRef<[u8]>) -> Result<Dictionary> {
        parse_as_macos(bytes.as_ref(), &Limits::default())
    }

    fn with_value(value: &str) -> String {
        format!("<plist><dict><key>a</key>{value}</dict></plist>")
    }

    #[test]
    fn sound_xml_reads_as_it_does_by_the_plist_crate() {
        let xml = with_value(
            "<array><true/><false/><string>&lt;&#x41;&#66;</string><integer>-7</integer>\
            <real>1.5</real><date>2020-01-02T03:04:05Z</date><data>AQID\nBA==</data><dict/></array>",
        );
        assert_eq!(read(&xml).unwrap(), parse(xml.as_bytes(), &Limits::default()).unwrap());
    }

    #[test]
    fn what_macos_forgives_is_read() {
        let sound = with_value("<string>\u{E9}</string>");
        let utf16 = format!("\u{FEFF}{sound}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let latin = b"<?xml version='1.0' encoding='ISO-8859-1'?><dict><key>a</key><string>\xE9</string></dict>";
        let forms = [
            utf16,
            latin.to_vec(),
            [sound.as_bytes(), b"\0\xFF<"].concat(),
            format!("\n<!-- -- --><?xml?>{sound}").into_bytes(),
            with_value("<string><![CDATA[\u{E9}]]></string >").into_bytes(),
            "{ a = \"\u{E9}\"; }".into(),
        ];
        for form in forms {
            assert_eq!(read(&form).unwrap()["a"], "\u{E9}".into(), "{form:?}");
        }
        assert_eq!(read(with_value("<integer> 0x10</integer>")).unwrap()["a"], 16.into());
    }

    #[test]
    fn what_macos_refuses_is_damaged() {
        let values = [
            "<string>&copy;</string>",
            "<string>a & b</string>",
            "<string>a<!-- b --></string>",
            "<true/><string>k</string><true/>",
            "<true/>text",
            "<true>",
            "<integer>1.0</integer>",
            "<integer/>",
            "<bool>true</bool>",
            "",
        ];
        let whole = ["<plist><dict/>", "<plist><dict/><dict/></plist>", "", "{\"a\": 1}"];
        for text in values.map(with_value).into_iter().chain(whole.map(String::from)) {
            assert_eq!(read(&text).unwrap_err().kind(), ErrorKind::Damaged, "{text}");
        }
        assert_eq!(read("<array>".repeat(100_000)).unwrap_err().kind(), ErrorKind::Limit);
    }
}
