//! Choosing each item's name on the host: composed, escaped or shortened where it has to be.

use std::collections::HashSet;
use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use udif_core::formats::apple_double;
use udif_core::formats::crc::Crc;
use udif_core::support::staging::longest_name;
use unicode_normalization::UnicodeNormalization;

use super::plan::{Plan, ROOT};
use super::report::Renamed;
use super::settings::{NameForm, Settings};

/// macOS and Windows allow this many UTF-16 units in a name.
const MAX_UTF16_UNITS: usize = 255;
/// A shortened name keeps an extension of up to this many bytes.
const LONGEST_EXTENSION: usize = 16;

/// The host's rules for names, and the form that the caller wants.
pub(super) struct Naming {
    form: NameForm,
    /// The most bytes in a name, on a host that counts bytes.
    most_bytes: Option<usize>,
    /// Bytes to leave for the `._` of an AppleDouble file.
    reserved: usize,
    has_windows_rules: bool,
    /// Composed names that two items of one folder would share. No item is given one of these.
    ambiguous: HashSet<String>,
}

impl Naming {
    /// `folder` is an empty folder on the file system that will hold the items.
    pub(super) fn new(plan: &Plan, settings: &Settings, folder: &Path) -> Self {
        let (mut seen, mut ambiguous) = (HashSet::new(), HashSet::new());
        for item in plan.items.iter().filter(|item| !item.entry.name.is_ascii()) {
            let composed = compose(&item.entry.name);
            if !seen.insert((item.parent, composed.clone())) {
                ambiguous.insert(composed);
            }
        }
        let matters = settings.apple_double
            || plan.items.iter().any(|item| escape_for_windows(&item.entry.name).is_some());
        Self {
            form: settings.name_form,
            most_bytes: longest_name(folder),
            reserved: if settings.apple_double { apple_double::PREFIX.len() } else { 0 },
            has_windows_rules: cfg!(windows) || (matters && refuses_windows_characters(folder)),
            ambiguous,
        }
    }

    /// Gives every item its host name, and returns those that the caller does not expect.
    pub(super) fn apply(&self, plan: &mut Plan) -> Vec<Renamed> {
        let mut renamed = Vec::new();
        for index in ROOT + 1..plan.items.len() {
            let item = &mut plan.items[index];
            let (name, reason) = self.host_name(&item.entry.name);
            item.new_name = (name != item.entry.name).then_some(name);
            if let Some(reason) = reason {
                let (path, host_path) = (plan.path(index), plan.host_path(index));
                renamed.push(Renamed { path, host_path, reason: reason.into() });
            }
        }
        renamed
    }

    /// Whether a name may end with a dot, which Windows would drop.
    pub(super) fn allows_final_dot(&self) -> bool {
        !self.has_windows_rules
    }

    /// `name` in the form that the caller wants.
    pub(super) fn in_wanted_form(&self, name: &str) -> String {
        if self.form == NameForm::Composed { self.composed(name) } else { name.into() }
    }

    /// The name to write, and the reason if the host forced a change.
    fn host_name(&self, stored: &str) -> (String, Option<&'static str>) {
        let (mut name, mut reason) = (self.in_wanted_form(stored), None);
        if !self.fits(&name, self.reserved) && self.composed(&name) != name {
            name = self.composed(&name);
            reason = Some("its name is too long for this file system unless it is composed");
        }
        if self.has_windows_rules
            && let Some(escaped) = escape_for_windows(&name)
        {
            name = escaped;
            reason = Some("this file system does not allow its name");
        }
        if !self.fits(&name, 0) {
            name = self.shorten(&name);
            reason = Some("its name is too long for this file system");
        }
        (name, reason)
    }

    fn composed(&self, name: &str) -> String {
        let composed = compose(name);
        if self.ambiguous.contains(&composed) { name.into() } else { composed }
    }

    fn fits(&self, name: &str, extra: usize) -> bool {
        match self.most_bytes {
            Some(most) => name.len() + extra <= most,
            None => name.encode_utf16().count() + extra <= MAX_UTF16_UNITS,
        }
    }

    /// Cuts `name` to fit, with a checksum of the whole to tell it from its neighbours.
    fn shorten(&self, name: &str) -> String {
        let dot = name.rfind('.').filter(|dot| name.len() - dot <= LONGEST_EXTENSION);
        let (stem, extension) = name.split_at(dot.unwrap_or(name.len()));
        let ending = format!("~{:08X}{extension}", Crc::of(name.as_bytes()).value);
        let room = self.most_bytes.unwrap_or(MAX_UTF16_UNITS);
        let room = room.saturating_sub(ending.len() + apple_double::PREFIX.len());
        format!("{}{ending}", &stem[..stem.floor_char_boundary(room)])
    }
}

/// Unicode's NFC, except that a character which NFC would exchange for another, such as a CJK
/// compatibility ideograph, stays. HFS+ leaves those alone too, so the name stays the same name.
fn compose(name: &str) -> String {
    if name.is_ascii() {
        return name.into();
    }
    let is_exchanged = |character: char| !std::iter::once(character).nfc().eq([character]);
    let mut composed = String::with_capacity(name.len());
    for text in name.split_inclusive(is_exchanged) {
        let front = text.strip_suffix(is_exchanged).unwrap_or(text);
        composed.extend(front.nfc());
        composed.push_str(&text[front.len()..]);
    }
    composed
}

/// FAT, exFAT and SMB mounts have Windows's rules on any system.
fn refuses_windows_characters(folder: &Path) -> bool {
    let trial = folder.join("?:");
    match fs::create_dir(&trial).and_then(|()| fs::remove_dir(&trial)) {
        Ok(()) => false,
        Err(error) => matches!(
            error.kind(),
            ErrorKind::InvalidInput | ErrorKind::InvalidFilename | ErrorKind::NotFound
        ),
    }
}

/// `name` with `%XX` for each character that Windows forbids, drops, or takes for a device's name.
/// Nothing if there is none.
fn escape_for_windows(name: &str) -> Option<String> {
    let is_device = is_windows_device(name);
    let must_escape = |(at, character): (usize, char)| {
        character < ' '
            || "<>:\"\\|?*".contains(character)
            || (at + 1 == name.len() && matches!(character, '.' | ' '))
            || (at == 0 && is_device)
    };
    if !name.char_indices().any(must_escape) {
        return None;
    }
    let mut escaped = String::new();
    for (at, character) in name.char_indices() {
        if must_escape((at, character)) {
            escaped += &format!("%{:02X}", u32::from(character));
        } else {
            escaped.push(character);
        }
    }
    Some(escaped)
}

fn is_windows_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).trim_end().to_ascii_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&stem.as_str())
        || port.is_some_and(|digit| digit.chars().count() == 1 && "123456789¹²³".contains(digit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_windows_cannot_hold_are_escaped() {
        let cases = [
            ("nul", "%6Eul"),
            ("Con.txt", "%43on.txt"),
            ("aux .c", "%61ux .c"),
            ("COM1", "%43OM1"),
            ("a:b", "a%3Ab"),
            ("..\\x", "..%5Cx"),
            ("end..", "end.%2E"),
            (" ", "%20"),
            ("Icon\r", "Icon%0D"),
        ];
        for (name, escaped) in cases {
            assert_eq!(escape_for_windows(name).as_deref(), Some(escaped));
            assert_eq!(escape_for_windows(escaped), None);
        }
        for name in ["null", "COM10", "COM", ".hidden", "Café.app", "100%"] {
            assert_eq!(escape_for_windows(name), None);
        }
    }

    #[test]
    fn composing_joins_accents_and_exchanges_no_character() {
        assert_eq!(compose("Cafe\u{301} \u{1112}\u{1161}\u{11AB}"), "Caf\u{E9} \u{D55C}");
        assert_eq!(compose("\u{F900}e\u{301}\u{212B}"), "\u{F900}\u{E9}\u{212B}");
    }
}
