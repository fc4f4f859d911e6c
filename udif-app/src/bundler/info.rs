//! The app's `Info.plist`.

use plist::{Dictionary, Value};
use udif_core::formats::bundle::INFO_PLIST;
use udif_core::support::Context;
use udif_core::{Error, Monitor, Result, Warning, WarningKind};

use crate::model::app::{needed_system, stated_system};
use crate::model::mach_o::MachSlice;

pub(super) const IDENTIFIER: &str = "CFBundleIdentifier";
pub(super) const VERSION: &str = "CFBundleShortVersionString";
pub(super) const ICON_FILE: &str = "CFBundleIconFile";
const EXECUTABLE: &str = "CFBundleExecutable";
const MINIMUM_SYSTEM: &str = "LSMinimumSystemVersion";
const FIRST_VERSION: &str = "1.0";
/// The numbers that a version may have.
const VERSION_PARTS: usize = 3;

/// The keys that the caller gave, to which the rest are added.
pub(super) struct Info(pub(super) Dictionary);

impl Info {
    /// Adds what macOS needs to know of the app called `name`, whose program has these slices.
    pub(super) fn complete(
        &mut self,
        name: &str,
        slices: &[MachSlice],
        monitor: &Monitor,
    ) -> Result<()> {
        check_identifier(self.text(IDENTIFIER)?)?;
        let version = plain_version(self.text(VERSION)?.unwrap_or(FIRST_VERSION), monitor)?;
        self.or_insert("CFBundleVersion", version.as_str());
        self.0.insert(VERSION.into(), version.into());
        self.or_insert("CFBundleName", name);
        self.or_insert("CFBundlePackageType", "APPL");
        self.or_insert("CFBundleInfoDictionaryVersion", "6.0");
        self.or_insert("CFBundleDevelopmentRegion", "en");
        self.or_insert("NSHighResolutionCapable", true);
        if !self.0.contains_key(MINIMUM_SYSTEM) {
            self.state_oldest_system(slices);
        }
        Ok(())
    }

    /// The program's name: the one that was given, or else `usual`.
    pub(super) fn executable(&mut self, usual: &str) -> Result<String> {
        let name = self.text(EXECUTABLE)?.unwrap_or(usual).to_string();
        if matches!(&*name, "" | "." | "..") || name.contains('/') {
            return Err(Error::invalid_input(format!(
                "{EXECUTABLE} is {name:?}, which is no file name"
            )));
        }
        self.or_insert(EXECUTABLE, name.as_str());
        Ok(name)
    }

    pub(super) fn into_xml(mut self) -> Result<Vec<u8>> {
        self.0.sort_keys();
        for (key, value) in &self.0 {
            check_text(key).and_then(|()| check_value(value)).at(|| key).in_file(INFO_PLIST)?;
        }
        let mut xml = Vec::new();
        let written = Value::Dictionary(self.0).to_writer_xml(&mut xml);
        written.map_err(Error::invalid_input).in_file(INFO_PLIST)?;
        xml.push(b'\n');
        Ok(xml)
    }

    fn state_oldest_system(&mut self, slices: &[MachSlice]) {
        let Some(oldest) = slices.iter().filter_map(needed_system).min() else { return };
        self.or_insert(MINIMUM_SYSTEM, oldest.to_string());
        let needs_more = |slice: &&MachSlice| {
            needed_system(slice) > stated_system(Some(&self.0), slice.processor)
        };
        let by_processor: Dictionary = (slices.iter().filter(needs_more))
            .filter_map(|slice| Some((slice.processor.name(), needed_system(slice)?.to_string())))
            .collect();
        if !by_processor.is_empty() {
            self.or_insert("LSMinimumSystemVersionByArchitecture", by_processor);
        }
    }

    fn or_insert(&mut self, key: &str, value: impl Into<Value>) {
        if !self.0.contains_key(key) {
            self.0.insert(key.into(), value.into());
        }
    }

    fn text(&self, key: &str) -> Result<Option<&str>> {
        let not_text = || Error::invalid_input(format!("{key} is not a string"));
        self.0.get(key).map(|value| value.as_string().ok_or_else(not_text)).transpose()
    }
}

fn check_identifier(identifier: Option<&str>) -> Result<()> {
    let is_word = |word: &str| {
        !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
    };
    let cause = match identifier {
        Some(text) if text.split('.').all(is_word) => return Ok(()),
        Some(text) => format!("the identifier {text:?} is not one that macOS takes"),
        None => format!("the app has no identifier ({IDENTIFIER})"),
    };
    Err(Error::invalid_input(cause).with_hint(
        "give it one of letters, digits and hyphens between dots, such as org.example.my-app",
    ))
}

/// The numbers that `given` starts with, after any `v`.
fn plain_version(given: &str, monitor: &Monitor) -> Result<String> {
    const RULE: &str = "macOS takes only up to three numbers, such as 1.2.3";
    let bare = given.strip_prefix(['v', 'V']).unwrap_or(given);
    let (start, rest) =
        bare.split_at(bare.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(bare.len()));
    let numbers = start.split('.').take_while(|number| !number.is_empty()).take(VERSION_PARTS);
    let version = Vec::from_iter(numbers).join(".");
    // The digits that a commit's hash may start with are no version.
    let is_word = !start.contains('.') && rest.starts_with(char::is_alphabetic);
    if version.is_empty() || is_word {
        return Err(Error::invalid_input(format!("{given:?} is no version")).with_hint(RULE));
    }
    if version != given {
        let message = format!("the version {given} is written as {version}, since {RULE}");
        monitor.report(Warning::new(WarningKind::Changed, message));
    }
    Ok(version)
}

fn check_value(value: &Value) -> Result<()> {
    match value {
        Value::String(text) => check_text(text),
        Value::Array(items) => items.iter().try_for_each(check_value),
        Value::Dictionary(items) => items
            .iter()
            .try_for_each(|(key, item)| check_text(key).and_then(|()| check_value(item))),
        _ => Ok(()),
    }
}

fn check_text(text: &str) -> Result<()> {
    let is_barred =
        |&c: &char| (c < ' ' && !"\t\n\r".contains(c)) || "\u{FFFE}\u{FFFF}".contains(c);
    match text.chars().find(is_barred) {
        Some(c) => Err(Error::invalid_input(format!("XML cannot hold the character {c:?}"))),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_keeps_the_numbers_that_it_starts_with() {
        let plain = |given| plain_version(given, &Monitor::new()).ok();
        for given in ["1.2.3", "v1.2.3-rc1", "1.2.3.4", "1.2.3+5.6", "1.2.3rc1", "1.2.3..4"] {
            assert_eq!(plain(given).as_deref(), Some("1.2.3"), "{given}");
        }
        assert_eq!(plain("7-beta").as_deref(), Some("7"));
        for given in ["", "v", "main", ".1", "4f2a9c1"] {
            assert_eq!(plain(given), None, "{given}");
        }
    }
}
