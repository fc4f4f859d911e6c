//! The name under which code is signed.

use plist::Dictionary;
use udif_core::Result;
use udif_core::support::hex;

use super::settings::Settings;

/// The identifier that `info` gives, or else one from the file's `name`. Ad hoc code with a plain
/// name gets `mark` added, which tells it from other code of that name.
pub(super) fn choose(
    settings: &Settings,
    info: Option<&Dictionary>,
    name: &str,
    mark: impl FnOnce() -> Result<Option<Vec<u8>>>,
) -> Result<String> {
    let stated = |key| info?.get(key)?.as_string().filter(|text| !text.is_empty());
    if let Some(identifier) = stated("CFBundleIdentifier").or_else(|| stated("CFBundleName")) {
        return Ok(identifier.into());
    }
    let stem = without_version(name);
    if settings.identity.is_none()
        && !stem.contains('.')
        && let Some(mark) = mark()?
    {
        return Ok(format!("{stem}-{}", hex(&mark)));
    }
    Ok(stem.into())
}

/// `name` without its extension, and with only the first number of a version at its end.
fn without_version(name: &str) -> &str {
    let is_digit = |character: char| character.is_ascii_digit();
    let stem = match name.rsplit_once('.') {
        Some((stem, extension)) if !stem.is_empty() && !extension.starts_with(is_digit) => stem,
        _ => name,
    };
    let is_in_version = |character: char| is_digit(character) || character == '.';
    if stem.starts_with(is_in_version) {
        return stem;
    }
    let version = &stem[stem.trim_end_matches(is_in_version).len()..];
    let rest = version.strip_prefix('.').unwrap_or(version).trim_start_matches(is_digit);
    &stem[..stem.len() - rest.len()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_keeps_its_first_number() {
        let names = ["libz.1.2.dylib", "App-1.2.3.dmg", "python3.12", "tool", ".rc", "7.1.so"];
        assert_eq!(
            names.map(without_version),
            ["libz.1", "App-1", "python3", "tool", ".rc", "7.1"]
        );
    }
}
