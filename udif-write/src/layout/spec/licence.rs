//! dmgbuild's `license` setting, which is the same in JSON and in Python.

use std::path::Path;

use udif_core::Result;
use udif_core::support::Context;

use super::json::{Json, Object};
use super::reader::Reader;
use crate::licence::Licence;

/// The keys of electron-builder's form of `buttons`, in the order of dmgbuild's.
const BUTTON_KEYS: [&str; 6] = ["language", "agree", "disagree", "print", "save", "message"];

pub(super) fn read(reader: &Reader<'_>, value: Json<'_>) -> Result<Licence> {
    let settings = reader.object(value, &["default-language", "licenses", "buttons"], false)?;
    let mut licence = Licence::new();
    if settings.entries().next().is_none() {
        return Ok(licence);
    }
    let texts = settings.require("licenses")?.object()?;
    for (language, buttons) in
        settings.read("buttons", Json::object)?.iter().flat_map(Object::entries)
    {
        if !texts.contains(language) {
            reader.warn(
                buttons,
                format!("the buttons for {language} have no effect: it has no licence"),
            );
        }
        licence = match with_buttons(reader, licence.clone(), language, buttons) {
            Ok(changed) => changed,
            Err(error) => {
                reader.warn(buttons, format!("{}, so the usual buttons are used", error.message()));
                licence.with_buttons(language, [""; 6]).at(|| buttons.place())?
            }
        };
    }
    let default = settings.read("default-language", Json::string)?;
    if let Some(default) = default.as_ref().filter(|default| !texts.contains(default)) {
        let place = settings.require("default-language")?;
        reader.warn(place, format!("{default} has no licence, so the first is the default"));
    }
    let mut texts: Vec<_> = texts.entries().collect();
    texts.sort_by_key(|(language, text)| (Some(*language) != default.as_deref(), text.position()));
    for (language, text) in texts {
        licence = with_text(reader, licence, language, text)?;
    }
    Ok(licence)
}

/// `value` is a list of six texts, or an object with any of [`BUTTON_KEYS`].
fn with_buttons(
    reader: &Reader<'_>,
    licence: Licence,
    language: &str,
    value: Json<'_>,
) -> Result<Licence> {
    let given = match value.array() {
        Ok(_) => value.tuple::<6>()?.map(Some),
        Err(_) => {
            let object = reader.object(value, &BUTTON_KEYS, false)?;
            BUTTON_KEYS.map(|key| object.get(key))
        }
    };
    let mut labels = [const { String::new() }; 6];
    for (label, value) in labels.iter_mut().zip(given) {
        *label = value.map(Json::string).transpose()?.unwrap_or_default();
    }
    licence.with_buttons(language, labels.each_ref().map(String::as_str))
}

/// `value` is the path of a file, or else the text itself.
fn with_text(
    reader: &Reader<'_>,
    licence: Licence,
    language: &str,
    value: Json<'_>,
) -> Result<Licence> {
    let text = value.string()?;
    let has_extension = |extensions: &[&str]| {
        let found = Path::new(&text).extension().unwrap_or_default();
        extensions.iter().any(|extension| found.eq_ignore_ascii_case(extension))
    };
    let looks_like_path = !text.contains('\n')
        && (!text.contains(' ') && text.is_ascii() || has_extension(&["txt", "rtf", "md", "html"]));
    match reader.file(value) {
        Ok(path) => {
            if has_extension(&["html", "htm"]) {
                reader.warn(value, "macOS shows HTML with its tags; use text or RTF");
            }
            licence.with_file(language, path, reader.monitor)
        }
        Err(error) if looks_like_path => Err(error),
        Err(_) => licence.with_text(language, &text).at(|| value.place()),
    }
}
