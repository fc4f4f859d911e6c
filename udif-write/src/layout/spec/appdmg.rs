//! appdmg's JSON, its older form, and the keys that dmgbuild adds to it.

use udif_core::Format;
use udif_core::Result;
use udif_core::formats::finder::window::{ICON_SIZES, TEXT_SIZES};
use udif_core::formats::finder_info::{HIDE_EXTENSION, INVISIBLE};
use udif_core::support::Context;

use super::json::{Json, Object};
use super::licence;
use super::reader::{Reader, Spec, Tool, last_component};
use crate::layout::installer::{APPLICATIONS, APPLICATIONS_PATH, BUILTIN_ARROW_SIZE};
use crate::layout::settings::APPDMG_TITLE_BAR;
use crate::layout::settings::{Layout, PictureSource};

const KEYS: [&str; 20] = [
    "title",
    "icon",
    "background",
    "background-color",
    "icon-size",
    "window",
    "format",
    "filesystem",
    "contents",
    "code-sign",
    "app",
    "icons",
    "extra",
    "badge-icon",
    "text-size",
    "compression-level",
    "license",
    "size",
    "shrink",
    "$schema",
];
const ITEM_KEYS: [&str; 7] = ["type", "path", "name", "x", "y", "hide_extension", "hidden"];
const DEFAULT_SIZE: (u32, u32) = (640, 480);

pub(super) fn read(reader: &Reader<'_>, file: Json<'_>) -> Result<Spec> {
    let top = &reader.object(file, &KEYS, true)?;
    let mut spec = reader.start(top, top.require("title")?, top.get("compression-level"))?;
    if reader.tool == Tool::Dmgbuild {
        spec.format = spec.format.or(Some(Format::Udzo));
    }
    read_view(reader, top, &mut spec.layout)?;
    read_frame(reader, top, &mut spec.layout)?;
    if let Some(value) = top.get("license") {
        spec.licence = licence::read(reader, value)?;
    }
    if let Some(value) = top.get("code-sign") {
        let outcome = "it is passed over; to sign, give an identity as a file";
        reader.warn(value, format!("\"code-sign\" needs a Mac, so {outcome}"));
    }
    let unused_keys: &[_] = match top.get("icons") {
        Some(icons) => {
            read_old_contents(reader, &mut spec, top, icons)?;
            &["contents"]
        }
        None => {
            read_contents(reader, &mut spec, top.require("contents")?)?;
            &["app", "extra"]
        }
    };
    for key in unused_keys {
        if let Some(value) = top.get(key) {
            reader.warn(value, format!("\"{key}\" has no effect: a file has either \"contents\", or \"icons\" with \"app\""));
        }
    }
    Ok(spec)
}

/// The background, the sizes of icons and labels, and the volume's icon.
fn read_view(reader: &Reader<'_>, top: &Object<'_>, layout: &mut Layout) -> Result<()> {
    let is_appdmg = reader.tool == Tool::Appdmg;
    layout.colour = is_appdmg.then_some([1.0; 3]);
    if let Some(value) = top.get("background-color") {
        let text = value.string()?;
        let invalid = || value.error(format!("{text} is not a CSS colour"));
        layout.colour = Some(reader.colour(&text).ok_or_else(invalid)?);
    }
    if let Some(value) = top.get("background") {
        reader.background(layout, value)?;
    }
    layout.volume_icon = reader.icon(top.get("icon"), top.get("badge-icon"))?;
    let size = |key, range| top.read(key, |value| reader.size_within(key, value, range));
    layout.icon_size = size("icon-size", ICON_SIZES)?.or(Some(80));
    layout.text_size = size("text-size", TEXT_SIZES)?.or(Some(if is_appdmg { 12 } else { 16 }));
    if !is_appdmg {
        layout.options.icon_view.insert("showIconPreview".into(), false.into());
    }
    Ok(())
}

/// The window's position and size. appdmg's height is the content's, and follows the picture;
/// dmgbuild's includes the title bar, and never follows.
fn read_frame(reader: &Reader<'_>, top: &Object<'_>, layout: &mut Layout) -> Result<()> {
    let mut size = match (reader.tool, &layout.picture) {
        (Tool::Appdmg, Some(PictureSource::File(_))) => None,
        (Tool::Appdmg, Some(PictureSource::BuiltinArrow)) => Some(BUILTIN_ARROW_SIZE),
        _ => Some(DEFAULT_SIZE),
    };
    if let Some(window) = top.get("window") {
        let window = reader.object(window, &["position", "size"], false)?;
        if let Some(position) = window.get("position") {
            layout.position = Some(pair(reader, position, ["x", "y"], (100, 100))?);
        }
        if let Some(value) = window.get("size") {
            let default = (DEFAULT_SIZE.0 as u16, DEFAULT_SIZE.1 as u16);
            let (width, height) = pair(reader, value, ["width", "height"], default)?;
            size = Some((width.into(), height.into()));
        }
    }
    let title_bar = if reader.tool == Tool::Appdmg { APPDMG_TITLE_BAR } else { 0 };
    layout.size = size.map(|(width, height)| (width, height + title_bar));
    Ok(())
}

/// An object of two numbers. appdmg needs both, where dmgbuild has a default for each.
fn pair<T: TryFrom<i64>>(
    reader: &Reader<'_>,
    value: Json<'_>,
    keys: [&'static str; 2],
    default: (T, T),
) -> Result<(T, T)> {
    let object = reader.object(value, &keys, false)?;
    let read = |key, default| match object.get(key) {
        None if reader.tool == Tool::Dmgbuild => Ok(default),
        _ => object.require(key)?.integer(),
    };
    Ok((read(keys[0], default.0)?, read(keys[1], default.1)?))
}

fn read_contents(reader: &Reader<'_>, spec: &mut Spec, contents: Json<'_>) -> Result<()> {
    let mut items = Vec::new();
    for value in contents.array()? {
        let item = reader.object(value, &ITEM_KEYS, false)?;
        let path = item.require("path")?;
        let name = item.get("name").map_or_else(|| last_component(path), Json::string)?;
        match item.read("type", Json::string)?.as_deref() {
            Some("file" | "dir") | None => {
                if !reader.add_item(spec, &name, path)? {
                    continue;
                }
            }
            Some("link") => spec.tree.add_link(&name, path.string()?).at(|| value.place())?,
            Some("position") => {}
            Some(other) => {
                let cause = format!("type must be file, link or position, not {other}");
                return Err(item.require("type")?.error(cause));
            }
        }
        items.push((name, item, value));
    }
    // An item may be placed before the entry that adds it.
    for (name, item, value) in items {
        let place = (item.require("x")?.integer()?, item.require("y")?.integer()?);
        if name.contains('/') && spec.tree.contains(&name) {
            reader.warn(value, format!("{name} is not in the root, so its position has no effect"));
            continue;
        }
        let Some(name) = reader.item_name(spec, &name, value)? else { continue };
        for (key, flag) in [("hide_extension", HIDE_EXTENSION), ("hidden", INVISIBLE)] {
            if item.read(key, Json::flag)? == Some(true) {
                spec.layout.finder_flags.push((name.clone(), flag));
            }
        }
        spec.layout.places.push((name, place));
    }
    Ok(())
}

/// The form of appdmg 0.1: `app`, `icons` and `extra`.
fn read_old_contents(
    reader: &Reader<'_>,
    spec: &mut Spec,
    top: &Object<'_>,
    icons: Json<'_>,
) -> Result<()> {
    let icons = reader.object(icons, &["size", "app", "alias"], false)?;
    spec.layout.icon_size = icons.read("size", Json::integer)?.or(spec.layout.icon_size);
    let [app_x, app_y] = icons.require("app")?.tuple()?;
    let mut items = vec![[top.require("app")?, app_x, app_y]];
    for extra in top.read("extra", Json::array)?.unwrap_or_default() {
        items.push(extra.tuple()?);
    }
    for [path, x, y] in items {
        let name = last_component(path)?;
        if reader.add_item(spec, &name, path)? {
            spec.layout.places.push((name, (x.integer()?, y.integer()?)));
        }
    }
    let [x, y] = icons.require("alias")?.tuple()?;
    spec.layout.places.push((APPLICATIONS.into(), (x.integer()?, y.integer()?)));
    spec.tree.add_link(APPLICATIONS, APPLICATIONS_PATH)
}
