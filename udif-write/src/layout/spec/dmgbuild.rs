//! The variables that one of dmgbuild's Python settings files leaves behind.

use udif_core::formats::finder::window::{ICON_SIZES, TEXT_SIZES};
use udif_core::formats::finder_info::{HIDE_EXTENSION, INVISIBLE};
use udif_core::support::Context;
use udif_core::{Format, Result};

use super::json::{Json, Object};
use super::reader::{Reader, Spec, last_component};
use super::{licence, view_options};
use crate::layout::settings::Layout;

pub(super) fn read(reader: &Reader<'_>, top: &Object<'_>) -> Result<Spec> {
    let mut spec = reader.start(top, top.require("volume_name")?, top.get("compression_level"))?;
    if spec.format.is_none() {
        (spec.format, spec.level) = (Some(Format::Ulfo), None);
    }
    read_window(reader, top, &mut spec.layout)?;
    if let Some(value) = top.get("license") {
        spec.licence = licence::read(reader, value)?;
    }
    read_items(reader, top, &mut spec)?;
    Ok(spec)
}

fn read_window(reader: &Reader<'_>, top: &Object<'_>, layout: &mut Layout) -> Result<()> {
    layout.size = Some((640, 280));
    if let Some([position, size]) = top.read("window_rect", Json::tuple)? {
        layout.position = Some(point(position)?);
        layout.size = Some(point(size)?);
    }
    // dmgbuild passes over a background that is not text.
    if let Some(value) = top.get("background").filter(|value| value.flag().is_err()) {
        reader.background(layout, value)?;
    }
    layout.volume_icon = reader.icon(top.get("icon"), top.get("badge_icon"))?;
    let size = |key, range| top.read(key, |value| reader.size_within("size", value, range));
    layout.icon_size = size("icon_size", ICON_SIZES)?.or(Some(128));
    layout.text_size = size("text_size", TEXT_SIZES)?.or(Some(16));
    layout.options = view_options::read(reader, top)?;
    Ok(())
}

fn read_items(reader: &Reader<'_>, top: &Object<'_>, spec: &mut Spec) -> Result<()> {
    let list = |key| Ok::<_, udif_core::Error>(top.read(key, Json::array)?.unwrap_or_default());
    for file in list("files")? {
        match file.tuple() {
            Ok([path, name]) => reader.add_item(spec, &name.string()?, path)?,
            Err(_) => reader.add_item(spec, &last_component(file)?, file)?,
        };
    }
    for (name, target) in top.read("symlinks", Json::object)?.iter().flat_map(Object::entries) {
        spec.tree.add_link(name, target.string()?).at(|| target.place())?;
    }
    for (name, value) in top.read("icon_locations", Json::object)?.iter().flat_map(Object::entries)
    {
        if let Some(name) = reader.item_name(spec, name, value)? {
            spec.layout.places.push((name, point(value)?));
        }
    }
    for (key, flag) in [("hide_extensions", HIDE_EXTENSION), ("hide", INVISIBLE)] {
        for value in list(key)? {
            if let Some(name) = reader.item_name(spec, &value.string()?, value)? {
                spec.layout.finder_flags.push((name, flag));
            }
        }
    }
    Ok(())
}

fn point<T: TryFrom<i64>>(value: Json<'_>) -> Result<(T, T)> {
    let [x, y] = value.tuple()?;
    Ok((x.integer()?, y.integer()?))
}
