//! The licence that macOS shows before it opens an image.

mod languages;

use std::fmt::Write;
use std::path::Path;

use encoding_rs::Encoding;
use udif_core::formats::udif::LICENCE_RESOURCE;
use udif_core::support::Context;
use udif_core::{Error, Monitor, Resource, Result};

use self::languages::Language;
use crate::text;

const FIRST_ID: i32 = 5000;
const RTF_START: &str = "{\\rtf";
/// Classic text fields hold no more.
const LONGEST_TEXT: usize = i16::MAX as usize;

/// A licence agreement, in one language or several. The first is the default.
///
/// ```
/// use udif_write::{Format, ImageWriter, Licence};
///
/// let licence = Licence::new().with_text("en", "Be kind.")?.with_text("fr", "Soyez gentil.")?;
/// let writer = ImageWriter::new(Format::Udzo).resources(licence.to_resources());
/// # Ok::<(), udif_write::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Licence {
    versions: Vec<Version>,
}

#[derive(Clone, Debug)]
struct Version {
    language: &'static Language,
    kind: &'static str,
    body: Vec<u8>,
}

impl Licence {
    /// A licence with no text yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds plain text or RTF in a language such as `en`, `de` or `zh-Hant`. Text that the
    /// language's classic Mac encoding cannot hold is stored as RTF.
    pub fn with_text(self, language: &str, text: &str) -> Result<Self> {
        let language = Language::find(language)?;
        let text = text::with_line_feeds(text);
        if text.trim().is_empty() || text.contains('\0') {
            return Err(Error::invalid_input("a licence must be text or RTF, and not empty"));
        }
        if text.starts_with(RTF_START) {
            return self.with(language, "RTF ", escape_non_ascii(&text).into());
        }
        // Apple's double-byte encodings differ from today's tables in places; RTF has no doubts.
        let is_safe = text.is_ascii() || language.mac_encoding.is_single_byte();
        match language.mac_encoding.encode(&text) {
            (bytes, _, false) if is_safe && bytes.len() <= LONGEST_TEXT => {
                self.with(language, "TEXT", bytes.into())
            }
            _ => self.with(language, "RTF ", to_rtf(&text).into()),
        }
    }

    /// Adds a text or RTF file. One that is not Unicode is taken to be in the language's usual
    /// code page, with a warning.
    pub fn with_file(
        self,
        language: &str,
        path: impl AsRef<Path>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (path, found) = (path.as_ref(), Language::find(language)?);
        let bytes = std::fs::read(path).in_path(path)?;
        if bytes.starts_with(RTF_START.as_bytes()) {
            return self.with(found, "RTF ", bytes).in_path(path);
        }
        let text = text::decode_unicode(&bytes).or_else(|line| {
            let is_from_classic_mac = bytes.contains(&b'\r') && !bytes.contains(&b'\n');
            let guess: &Encoding = if is_from_classic_mac { found.mac_encoding } else { found.windows_encoding };
            let text = guess.decode_without_bom_handling_and_without_replacement(&bytes).ok_or_else(|| {
                Error::invalid_input(format!("it is neither Unicode nor {}", guess.name()))
                    .at(format!("line {line}"))
                    .with_hint("save it as UTF-8")
            })?;
            monitor.warn(format!(
                "{}: line {line} is not Unicode, so the file is read as {}; save it as UTF-8 to be sure",
                path.display(),
                guess.name()
            ));
            Ok::<_, Error>(text.into_owned())
        });
        text.and_then(|text| self.with_text(language, &text)).in_path(path)
    }

    fn with(
        mut self,
        language: &'static Language,
        kind: &'static str,
        body: Vec<u8>,
    ) -> Result<Self> {
        if self.versions.iter().any(|version| version.language.region == language.region) {
            return Err(Error::invalid_input(format!(
                "there are two licences in {}",
                language.tags[0]
            )));
        }
        self.versions.push(Version { language, kind, body });
        Ok(self)
    }

    /// The resources to give to an [`ImageWriter`](crate::ImageWriter).
    pub fn to_resources(&self) -> Vec<Resource> {
        let Some(first) = self.versions.first() else { return Vec::new() };
        let mut index = vec![first.language.region, self.versions.len() as u16];
        let mut resources = Vec::new();
        for (Version { language, kind, body }, number) in self.versions.iter().zip(0u16..) {
            index.extend([
                language.region,
                number,
                u16::from(!language.mac_encoding.is_single_byte()),
            ]);
            for (kind, data) in [("STR#", language.labels()), (kind, body.clone())] {
                let mut resource = Resource::new(kind, FIRST_ID + i32::from(number), data);
                resource.name = language.english_name.into();
                resources.push(resource);
            }
        }
        resources.push(Resource::new(
            LICENCE_RESOURCE,
            FIRST_ID,
            index.into_iter().flat_map(u16::to_be_bytes).collect(),
        ));
        resources
    }
}

fn to_rtf(text: &str) -> String {
    let plain = text.replace('\\', r"\\").replace('{', r"\{").replace('}', r"\}");
    let plain = plain.replace('\n', "\\par\n").replace('\t', "\\tab ");
    format!(
        "{RTF_START}1\\ansi\\ansicpg1252\\uc0{{\\fonttbl\\f0\\fswiss Helvetica;}}\\f0\\fs24\n{}}}",
        escape_non_ascii(&plain)
    )
}

fn escape_non_ascii(text: &str) -> String {
    let mut escaped = String::new();
    for unit in text.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii() => escaped.push(byte.into()),
            _ => write!(escaped, "\\uc0\\u{} ", unit as i16).expect("a string takes any text"),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    fn body(language: &str, text: &str) -> (String, Vec<u8>) {
        let resource =
            Licence::new().with_text(language, text).unwrap().to_resources().swap_remove(1);
        (resource.kind, resource.data)
    }

    #[test]
    fn text_takes_the_classic_encoding_or_else_becomes_rtf() {
        assert_eq!(body("en", "Café ©\r\n"), ("TEXT".into(), b"Caf\x8E \xA9\n".into()));
        assert_eq!(body("ru", "Да"), ("TEXT".into(), b"\x84\xE0".into()));
        let (kind, rtf) = body("en", "{ł}\n😀");
        assert_eq!(kind, "RTF ");
        assert!(rtf.ends_with(b"\\{\\uc0\\u322 \\}\\par\n\\uc0\\u-10179 \\uc0\\u-8704 }"));
    }

    #[test]
    fn the_index_lists_each_language() {
        let licence = Licence::new().with_text("en", "a").unwrap();
        assert_eq!(licence.to_resources()[2].data, [0, 0, 0, 1, 0, 0, 0, 0, 0, 0]);
        let both = licence.with_text("ja_JP", "あ").unwrap().to_resources();
        assert_eq!(both[4].data[2..], [0, 2, 0, 0, 0, 0, 0, 0, 0, 14, 0, 1, 0, 1]);
    }
}
