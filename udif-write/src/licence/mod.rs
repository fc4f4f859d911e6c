//! The licence that macOS shows before it opens an image.

mod labels;
mod languages;
mod rtf;
mod script;

use std::path::Path;

use udif_core::formats::udif::LICENCE_RESOURCE;
use udif_core::support::Context;
use udif_core::{Error, Monitor, Resource, Result, Warning, WarningKind};

use self::labels::Labels;
use self::languages::{Language, SPARE_REGIONS};
use self::rtf::{RTF_START, escape_non_ascii, to_rtf};
use self::script::Script;
use crate::text;

const FIRST_ID: i32 = 5000;
/// A `TEXT` resource holds no more than a classic text field did.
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
    /// The languages that were given buttons of their own, each with its `STR#` resource.
    own_buttons: Vec<(Language, Vec<u8>)>,
}

/// The licence in one language.
#[derive(Clone, Debug)]
struct Version {
    language: Language,
    /// The `STR#` resource.
    buttons: Vec<u8>,
    /// The type of the text's resource: `TEXT` or `RTF `.
    kind: &'static str,
    body: Vec<u8>,
}

impl Licence {
    /// A licence with no text yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds plain text or RTF in a language such as `en`, `de-AT` or `zh-Hant`. Text that the
    /// language's classic Mac encoding cannot hold is stored as RTF.
    pub fn with_text(self, language: &str, text: &str) -> Result<Self> {
        let (language, buttons) = self.dialog(language)?;
        let text = text::with_line_feeds(text);
        if text.trim().is_empty() || text.contains('\0') {
            return Err(Error::invalid_input("a licence must be text or RTF, and not empty"));
        }
        // For other scripts, Apple's encodings differ from today's tables in places.
        let is_safe =
            text.is_ascii() || matches!(language.script, Script::Roman | Script::Cyrillic);
        let (kind, body) = match language.script.encode(&text) {
            _ if text.starts_with(RTF_START) => ("RTF ", escape_non_ascii(&text).into()),
            Some(bytes) if is_safe && bytes.len() <= LONGEST_TEXT => ("TEXT", bytes),
            _ => ("RTF ", to_rtf(&text).into()),
        };
        self.with_version(Version { language, buttons, kind, body })
    }

    /// Adds a text or RTF file. One that is not Unicode is taken to be in the language's usual
    /// code page, with a warning.
    pub fn with_file(
        self,
        language: &str,
        path: impl AsRef<Path>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (path, (found, buttons)) = (path.as_ref(), self.dialog(language)?);
        let body = std::fs::read(path).in_path(path)?;
        if body.starts_with(RTF_START.as_bytes()) {
            let version = Version { language: found, buttons, kind: "RTF ", body };
            return self.with_version(version).in_path(path);
        }
        let text = decode(&body, found.script, path, monitor).in_path(path)?;
        self.with_text(language, &text).in_path(path)
    }

    /// Sets the dialog's texts in a language: its own name; the buttons Agree, Disagree, Print and
    /// Save; and the message. An empty text keeps the usual one. This also makes a language usable
    /// that has no usual texts, so call it before adding the licence in that language.
    ///
    /// A text that the language's classic Mac encoding cannot hold is `Unsupported`.
    pub fn with_buttons(mut self, language: &str, texts: [&str; 6]) -> Result<Self> {
        let language = match self.find_language(language) {
            Some(found) => found,
            None => self.new_language(language)?,
        };
        let mut labels = language.usual_labels().unwrap_or_else(|| {
            let mut english = labels::ENGLISH;
            english[0] = &language.english_name;
            english
        });
        for (label, text) in labels.iter_mut().zip(texts).filter(|(_, text)| !text.is_empty()) {
            *label = text;
        }
        let buttons = string_list(labels, &language)?;
        for version in self.versions.iter_mut().filter(|old| old.language.region == language.region)
        {
            version.buttons.clone_from(&buttons);
        }
        self.own_buttons.retain(|(old, _)| old.region != language.region);
        self.own_buttons.push((language, buttons));
        Ok(self)
    }

    fn find_language(&self, wanted: &str) -> Option<Language> {
        let tag = languages::normalise(wanted);
        let mut own = self.own_buttons.iter().map(|(language, _)| language);
        Language::find(wanted).or_else(|| own.find(|language| language.tag == tag).cloned())
    }

    /// A language that has no region code. It can be chosen in the dialog, but macOS never picks it.
    fn new_language(&self, name: &str) -> Result<Language> {
        let is_free = |region: &u16| self.own_buttons.iter().all(|(old, _)| old.region != *region);
        let Some(region) = SPARE_REGIONS.into_iter().find(is_free) else {
            let cause = format!("{name} is one too many of the languages that have no region code");
            return Err(Error::invalid_input(cause));
        };
        let (tag, english_name) = (languages::normalise(name), name.into());
        Ok(Language { tag, english_name, region, script: Script::Roman })
    }

    /// The language that `wanted` names, and the `STR#` resource of its buttons.
    fn dialog(&self, wanted: &str) -> Result<(Language, Vec<u8>)> {
        if let Some(language) = self.find_language(wanted) {
            if let Some(own) =
                self.own_buttons.iter().find(|(own, _)| own.region == language.region)
            {
                return Ok(own.clone());
            }
            if let Some(labels) = language.usual_labels() {
                return Ok((language.clone(), string_list(labels, &language)?));
            }
        }
        let known = Vec::from_iter(labels::tags()).join(", ");
        Err(Error::invalid_input(format!("the licence dialog has no language {wanted}")).with_hint(
            format!("give it buttons of its own, or use one of {known}; the text itself may be in any language"),
        ))
    }

    fn with_version(mut self, version: Version) -> Result<Self> {
        if self.versions.iter().any(|old| old.language.region == version.language.region) {
            let cause = format!("there are two licences in {}", version.language.tag);
            return Err(Error::invalid_input(cause));
        }
        self.versions.push(version);
        Ok(self)
    }

    /// The resources to give to an [`ImageWriter`](crate::ImageWriter).
    pub fn to_resources(&self) -> Vec<Resource> {
        let Some(first) = self.versions.first() else { return Vec::new() };
        // The `LPic` resource: the default region and a count, then three numbers for each language.
        let mut index = vec![first.language.region, self.versions.len() as u16];
        let mut resources = Vec::new();
        for (Version { language, buttons, kind, body }, number) in self.versions.iter().zip(0u16..)
        {
            index.extend([language.region, number, u16::from(language.script.is_double_byte())]);
            for (kind, data) in [("STR#", buttons), (kind, body)] {
                let mut resource = Resource::new(kind, FIRST_ID + i32::from(number), data.clone());
                resource.name.clone_from(&language.english_name);
                resources.push(resource);
            }
        }
        let index = index.into_iter().flat_map(u16::to_be_bytes).collect();
        resources.push(Resource::new(LICENCE_RESOURCE, FIRST_ID, index));
        resources
    }
}

/// The region codes of the languages that a licence's resources are in.
fn regions_in(resources: &[Resource]) -> Vec<u16> {
    const HEADER_LEN: usize = 4;
    let indexes = resources.iter().filter(|resource| resource.kind == LICENCE_RESOURCE);
    let entries = indexes
        .flat_map(|index| index.data.get(HEADER_LEN..).unwrap_or_default().as_chunks::<6>().0);
    entries.map(|entry| u16::from_be_bytes([entry[0], entry[1]])).collect()
}

/// The names of the languages that go when the licence in `new` replaces that in `old`. There are
/// none if `new` has no licence: taking a licence out is never an accident.
#[cfg_attr(not(feature = "jobs"), expect(dead_code))]
pub(crate) fn languages_lost(old: &[Resource], new: &[Resource]) -> Vec<String> {
    let kept = regions_in(new);
    let mut lost = regions_in(old);
    lost.retain(|region| !kept.is_empty() && !kept.contains(region));
    lost.into_iter().map(languages::name_of_region).collect()
}

/// A `STR#` resource: a count, and then each text after its length.
fn string_list(labels: Labels<'_>, language: &Language) -> Result<Vec<u8>> {
    let mut data = (labels.len() as u16).to_be_bytes().to_vec();
    for label in labels {
        let Some(bytes) = language.script.encode(label) else {
            let name = &language.english_name;
            return Err(Error::unsupported(format!(
                "the dialog for {name} cannot show \"{label}\""
            )));
        };
        let too_long = |_| Error::invalid_input(format!("\"{label}\" is longer than 255 bytes"));
        data.push(u8::try_from(bytes.len()).map_err(too_long)?);
        data.extend(bytes);
    }
    Ok(data)
}

/// Decodes the text file at `path`. If it is not Unicode, its line ends tell which system's code
/// page to try.
fn decode(bytes: &[u8], script: Script, path: &Path, monitor: &Monitor) -> Result<String> {
    let line = match text::decode_unicode(bytes) {
        Ok(text) => return Ok(text),
        Err(line) => line,
    };
    let is_from_classic_mac = bytes.contains(&b'\r') && !bytes.contains(&b'\n');
    let guess =
        script.mac_encoding().filter(|_| is_from_classic_mac).unwrap_or(script.windows_encoding());
    let Some(text) = guess.decode_without_bom_handling_and_without_replacement(bytes) else {
        return Err(Error::invalid_input(format!("it is neither Unicode nor {}", guess.name()))
            .at(format!("line {line}"))
            .with_hint("save it as UTF-8"));
    };
    let message = format!(
        "line {line} is not Unicode, so the file is read as {}; save it as UTF-8 to be sure",
        guess.name()
    );
    monitor.report(Warning::new(WarningKind::Irregular, message).in_file(path.display()));
    Ok(text.into_owned())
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

    #[test]
    fn regions_and_own_buttons() {
        let polish = ["Polski", "Zgadzam się", "", "", "", ""];
        let licence = Licence::new().with_buttons("pl_PL", polish).unwrap();
        let licence = licence.with_buttons("id", ["Indonesia", "Setuju", "", "", "", ""]).unwrap();
        let add = |licence: Licence, language| licence.with_text(language, "Text").unwrap();
        let resources =
            ["pl", "de_AT", "de_DE", "id"].into_iter().fold(licence, add).to_resources();
        assert!(resources[0].data.starts_with(b"\0\x06\x06Polski\x0BZgadzam si\xAB\x08Disagree"));
        let regions = Vec::from_iter(resources[8].data[4..].chunks(6).map(|entry| entry[1]));
        assert_eq!(regions, [42, 92, 3, 37]);
        assert!(Licence::new().with_text("pl", "Tekst").is_err(), "it has no usual buttons");
    }
}
