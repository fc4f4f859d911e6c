//! dmgbuild's lesser window settings, translated into Finder's keys.

use udif_core::Result;
use udif_core::formats::finder::window::{Dictionary, ICON_VIEW, Value, ViewOptions};

use super::json::{Json, Object};
use super::reader::Reader;

const VIEWS: [(&str, [u8; 4]); 4] = [
    ("icon-view", ICON_VIEW),
    ("list-view", *b"Nlsv"),
    ("column-view", *b"clmv"),
    ("coverflow", *b"Flwv"),
];
const BARS: [(&str, &str); 5] = [
    ("show_status_bar", "ShowStatusBar"),
    ("show_tab_view", "ShowTabView"),
    ("show_toolbar", "ShowToolbar"),
    ("show_pathbar", "ShowPathbar"),
    ("show_sidebar", "ShowSidebar"),
];
/// Each column's name in dmgbuild and in Finder, its usual width, and whether it sorts upwards.
const COLUMNS: [(&str, &str, u32, bool); 10] = [
    ("name", "name", 300, true),
    ("date-modified", "dateModified", 181, false),
    ("date-created", "dateCreated", 181, false),
    ("date-added", "dateAdded", 181, false),
    ("date-last-opened", "dateLastOpened", 181, false),
    ("size", "size", 97, false),
    ("kind", "kind", 115, true),
    ("label", "label", 100, true),
    ("version", "version", 75, true),
    ("comments", "comments", 300, true),
];
const DEFAULT_COLUMNS: [&str; 5] = ["name", "date-modified", "size", "kind", "date-added"];
/// With a wider grid, Finder discards all of the icon view's settings.
const WIDEST_GRID: f64 = 100.0;

pub(super) fn read(reader: &Reader<'_>, top: &Object<'_>) -> Result<ViewOptions> {
    let mut options = ViewOptions::default();
    for (variable, key) in BARS {
        options.frame.insert(key.into(), flag(top, variable, false)?);
    }
    let sidebar_width: u32 = top.read("sidebar_width", Json::integer)?.unwrap_or(180);
    options.frame.insert("SidebarWidth".into(), sidebar_width.into());
    options.view = choice(reader, top.get("default_view"), &VIEWS)?;
    options.icon_view = icon_view(reader, top)?;
    let shows_list = options.view.is_some_and(|view| [*b"Nlsv", *b"Flwv"].contains(&view));
    if shows_list || top.read("include_list_view_settings", Json::flag)? == Some(true) {
        options.list_view = Some(list_view(reader, top)?);
    }
    Ok(options)
}

fn icon_view(reader: &Reader<'_>, top: &Object<'_>) -> Result<Dictionary> {
    let mut spacing = top.read("grid_spacing", Json::number)?.unwrap_or(WIDEST_GRID);
    if spacing > WIDEST_GRID {
        spacing = WIDEST_GRID;
        reader.warn(
            top.require("grid_spacing")?,
            format!("Finder takes at most {spacing}, which is used"),
        );
    }
    let order =
        top.get("arrange_by").filter(|value| !value.string().is_ok_and(|order| order == "none"));
    let label = choice(reader, top.get("label_pos"), &[("bottom", true), ("right", false)])?;
    let mut settings = Dictionary::from_iter([
        ("arrangeBy", column(reader, order)?.unwrap_or("none").into()),
        ("gridSpacing", spacing.into()),
        ("labelOnBottom", label.unwrap_or(true).into()),
        ("showIconPreview", flag(top, "show_icon_preview", false)?),
        ("showItemInfo", flag(top, "show_item_info", false)?),
    ]);
    insert_point(&mut settings, "gridOffset", top.get("grid_offset"))?;
    insert_point(&mut settings, "scrollPosition", top.get("scroll_position"))?;
    Ok(settings)
}

fn list_view(reader: &Reader<'_>, top: &Object<'_>) -> Result<Dictionary> {
    let mut settings = Dictionary::from_iter([
        ("viewOptionsVersion", Value::from(1)),
        ("sortColumn", column(reader, top.get("list_sort_by"))?.unwrap_or("name").into()),
        ("iconSize", top.read("list_icon_size", Json::number)?.unwrap_or(16.0).into()),
        ("textSize", top.read("list_text_size", Json::number)?.unwrap_or(12.0).into()),
        ("showIconPreview", flag(top, "show_icon_preview", false)?),
        ("useRelativeDates", flag(top, "list_use_relative_dates", true)?),
        ("calculateAllSizes", flag(top, "list_calculate_all_sizes", false)?),
        ("columns", columns(reader, top)?.into()),
    ]);
    insert_point(&mut settings, "scrollPosition", top.get("list_scroll_position"))?;
    Ok(settings)
}

fn columns(reader: &Reader<'_>, top: &Object<'_>) -> Result<Dictionary> {
    let mut shown = Vec::from(DEFAULT_COLUMNS);
    if let Some(values) = top.read("list_columns", Json::array)? {
        shown.clear();
        for value in values {
            shown.extend(choice(reader, Some(value), &COLUMNS.map(|(name, ..)| (name, name)))?);
        }
    }
    let widths = top.read("list_column_widths", Json::object)?;
    let directions = top.read("list_column_sort_directions", Json::object)?;
    let mut columns = Dictionary::new();
    for (number, (name, identifier, width, ascends)) in COLUMNS.into_iter().enumerate() {
        let position = shown.iter().position(|shown| *shown == name);
        let width =
            widths.as_ref().and_then(|all| all.get(name)).map_or(Ok(width), Json::integer)?;
        let direction = directions.as_ref().and_then(|all| all.get(name));
        let direction = choice(reader, direction, &[("ascending", true), ("descending", false)])?;
        let settings = Dictionary::from_iter([
            ("identifier", Value::from(identifier)),
            ("index", (position.unwrap_or(shown.len() + number) as u64).into()),
            ("width", width.into()),
            ("visible", position.is_some().into()),
            ("ascending", direction.unwrap_or(ascends).into()),
        ]);
        columns.insert(identifier.into(), settings.into());
    }
    Ok(columns)
}

fn flag(top: &Object<'_>, variable: &'static str, default: bool) -> Result<Value> {
    Ok(top.read(variable, Json::flag)?.unwrap_or(default).into())
}

/// Finder's name for the column that `value` names.
fn column(reader: &Reader<'_>, value: Option<Json<'_>>) -> Result<Option<&'static str>> {
    choice(reader, value, &COLUMNS.map(|(name, identifier, ..)| (name, identifier)))
}

/// What `choices` pairs with the word in `value`. dmgbuild passes over a word that it does not know.
fn choice<T: Copy>(
    reader: &Reader<'_>,
    value: Option<Json<'_>>,
    choices: &[(&str, T)],
) -> Result<Option<T>> {
    let Some(value) = value else { return Ok(None) };
    let word = value.string()?;
    let found = choices.iter().find(|(name, _)| *name == word).map(|(_, meaning)| *meaning);
    if found.is_none() {
        let names = Vec::from_iter(choices.iter().map(|(name, _)| *name)).join(", ");
        reader.warn(value, format!("{word} has no effect; use one of {names}"));
    }
    Ok(found)
}

/// Sets the keys that start with `prefix` and end in X and Y. The default is the origin.
fn insert_point(settings: &mut Dictionary, prefix: &str, value: Option<Json<'_>>) -> Result<()> {
    let (x, y) = match value.map(Json::tuple).transpose()? {
        Some([x, y]) => (x.number()?, y.number()?),
        None => (0.0, 0.0),
    };
    settings.insert(format!("{prefix}X"), x.into());
    settings.insert(format!("{prefix}Y"), y.into());
    Ok(())
}
