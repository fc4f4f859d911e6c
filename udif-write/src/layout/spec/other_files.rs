//! Telling the settings files that cannot be a source from files that are meant to be packed.

use std::path::Path;

use udif_core::{Monitor, Warning, WarningKind};

use super::read::read_text;

/// Warns if the file at `path`, which is about to be packed as it is, holds a packager's settings.
pub(crate) fn warn_if_settings_file(path: &Path, monitor: &Monitor) {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if !path.is_file() || !["py", "yaml", "yml", "toml", "json5", ""].contains(&extension.as_str())
    {
        return;
    }
    let Ok(text) = read_text(path) else { return };
    // Whether some line gives a value to `key`.
    let sets = |key: &str| {
        let rests = text.lines().filter_map(|line| line.trim_start().strip_prefix(key));
        rests.map(str::trim_start).any(|rest| rest.starts_with(['=', ':']))
    };
    let dmgbuild_variables = ["files", "symlinks", "icon_locations", "window_rect", "volume_name"];
    let (tool, advice) = if dmgbuild_variables.into_iter().filter(|key| sets(key)).count() >= 2 {
        ("dmgbuild", "only the dmgbuild stand-in runs such a file")
    } else if sets("title") && sets("contents") {
        ("appdmg or Flutter", "save it as JSON to have it read")
    } else if sets("appId") {
        ("electron-builder", "run electron-builder with udif's stand-ins instead")
    } else {
        return;
    };
    let message =
        format!("it looks like settings for {tool}, but it is packed as a file; {advice}");
    monitor.report(Warning::new(WarningKind::Suspicious, message).in_file(path.display()));
}
