//! A drawing of a volume's window, made from the volume itself.

mod svg;

use std::collections::HashMap;

use udif_core::formats::finder::picture::{ImageFormat, Picture};
use udif_core::formats::finder::window::{Background, TITLE_BAR, Window};
use udif_core::formats::finder::{STORE_FILE, alias, ds_store, icon};
use udif_core::formats::finder_info::{FinderInfo, HIDE_EXTENSION, INVISIBLE};
use udif_core::formats::hfs::names;
use udif_core::support::{Context, read_padded};
use udif_core::{Attribute, Entry, EntryKind, Error, ErrorKind, Limits, Result, Tree};

use crate::Volume;

/// More would not be told apart, and each real icon costs time and space.
const MOST_REAL_ICONS: usize = 64;
const MOST_OVERLAPS_NAMED: usize = 20;
const LARGEST_WINDOW: u32 = 1 << 15;

/// A volume's window. It is udif's drawing, not Finder's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Preview {
    /// One self-contained SVG file.
    pub svg: String,
    /// Width and height in points, the title bar included.
    pub size: (u32, u32),
    /// The side of an icon.
    pub icon_size: u32,
    /// The path of the background picture, if one is named.
    pub background: Option<String>,
    /// Each visible item, and the centre of its icon.
    pub icons: Vec<(String, (i32, i32))>,
    /// What would look wrong: icons that overlap or are out of sight, a missing picture.
    pub warnings: Vec<String>,
}

/// What there is to draw.
struct Scene<'a> {
    title: &'a str,
    window: Window,
    /// Its media type, file and size in points.
    picture: Option<(&'static str, Vec<u8>, (u32, u32))>,
    icons: Vec<Icon>,
}

struct Icon {
    entry: Entry,
    label: String,
    centre: (i32, i32),
    png: Option<Vec<u8>>,
    leads_to_applications: bool,
}

impl Volume {
    /// Draws the window that the volume's `.DS_Store` describes, or else a plain one.
    pub fn preview(&self) -> Result<Preview> {
        let (limits, mut warnings) = (&self.limits, Vec::new());
        let mut window = match icon::read_if_present(self, STORE_FILE, limits)? {
            Some(file) => ds_store::parse(&file)
                .and_then(|records| Window::from_records(&records, limits))
                .at(|| STORE_FILE)?,
            None => {
                warnings.push(format!(
                    "the volume has no {STORE_FILE}, so Finder will choose the window"
                ));
                Window::default()
            }
        };
        window.size = (
            window.size.0.clamp(1, LARGEST_WINDOW),
            window.size.1.clamp(TITLE_BAR + 1, LARGEST_WINDOW),
        );

        let (mut background, mut picture) = (None, None);
        if let Background::Picture(record) = &window.background {
            let loaded = alias::path(record)
                .and_then(|path| load_picture(self, background.insert(path), limits));
            picture = tolerate(loaded, "the background is missing", &mut warnings)?;
        }
        let icons = icons(self, &window, limits, &mut warnings)?;
        warn_of_places(&icons, &window, &mut warnings);
        let (size, icon_size) = (window.size, window.icon_size);
        let places = icons.iter().map(|icon| (icon.entry.name.clone(), icon.centre)).collect();
        let svg = svg::draw(&Scene { title: &self.info().name, window, picture, icons });
        Ok(Preview { svg, size, icon_size, background, icons: places, warnings })
    }
}

/// Turns a fault in the artwork into a warning. Failures to read the image itself stay errors.
fn tolerate<T>(result: Result<T>, what: &str, warnings: &mut Vec<String>) -> Result<Option<T>> {
    match result {
        Err(error) if error.file().is_none() && error.kind() != ErrorKind::Cancelled => {
            warnings.push(format!("{what}: {error}"));
            Ok(None)
        }
        result => result.map(Some),
    }
}

fn load_picture(
    tree: &dyn Tree,
    path: &str,
    limits: &Limits,
) -> Result<(&'static str, Vec<u8>, (u32, u32))> {
    let file = icon::read_if_present(tree, path, limits)?;
    let file =
        file.ok_or_else(|| Error::new(ErrorKind::NotFound, format!("the volume has no {path}")))?;
    let picture = Picture::decode(&file, limits).at(|| path)?;
    Ok(match picture.format {
        ImageFormat::Png | ImageFormat::Jpeg => {
            (picture.format.to_mime_type(), file, picture.points())
        }
        _ => (ImageFormat::Png.to_mime_type(), picture.to_png()?, picture.points()),
    })
}

fn icons(
    tree: &dyn Tree,
    window: &Window,
    limits: &Limits,
    warnings: &mut Vec<String>,
) -> Result<Vec<Icon>> {
    let places: HashMap<_, _> =
        window.icons.iter().map(|(name, place)| (names::lookup_key(name, false), *place)).collect();
    let mut entries = tree.list(&tree.root()?)?;
    entries.retain(|entry| !entry.name.starts_with('.'));
    entries.sort_by(|a, b| a.name.cmp(&b.name));
    let mut free_places = grid(window);
    let mut pictures_left = MOST_REAL_ICONS;
    let mut icons = Vec::new();
    for entry in entries {
        let info = tree.attributes(&entry)?.into_iter().find(|a| a.name == Attribute::FINDER_INFO);
        let flags = info.map_or(Ok(0), |info| {
            read_padded::<FinderInfo>(&info.value, 0).map(|info| info.flags.get())
        })?;
        if flags & INVISIBLE != 0 {
            continue;
        }
        let mut png = None;
        if entry.kind == EntryKind::Folder && entry.name.contains('.') && pictures_left > 0 {
            pictures_left -= 1;
            let draw = |file: Vec<u8>| {
                Picture::decode_icon(&file, 2 * window.icon_size, limits)?
                    .to_square_png(2 * window.icon_size)
            };
            let drawn = icon::of_bundle(tree, &entry.name, limits)
                .and_then(|file| file.map(draw).transpose());
            png = tolerate(drawn, &format!("the icon of {} is not drawn", entry.name), warnings)?
                .flatten();
        }
        let hides_extension = flags & HIDE_EXTENSION != 0 || entry.name.ends_with(".app");
        let label = entry
            .name
            .rsplit_once('.')
            .filter(|_| hides_extension)
            .map_or(&*entry.name, |(stem, _)| stem);
        let place = places.get(&names::lookup_key(&entry.name, false)).copied();
        icons.push(Icon {
            label: label.replace(':', "/"),
            centre: place.or_else(|| free_places.next()).unwrap_or_default(),
            png,
            leads_to_applications: entry.kind == EntryKind::Link
                && tree.link_target(&entry)?.starts_with(b"/Applications"),
            entry,
        });
    }
    Ok(icons)
}

/// Where items that have no position go: row by row, clear of those that have one.
fn grid(window: &Window) -> impl Iterator<Item = (i32, i32)> {
    let cell = window.icon_size as i32 + 48;
    let columns = (window.size.0 as i32 / cell).max(1);
    let taken: std::collections::HashSet<_> = (window.icons.iter())
        .flat_map(|(_, (x, y))| {
            let reach = |at: i32| {
                [at.saturating_sub(cell / 2) / cell, at.saturating_add(cell / 2 - 1) / cell]
            };
            reach(*x).into_iter().flat_map(move |column| reach(*y).map(|row| (column, row)))
        })
        .collect();
    let cells = (0..i32::MAX / cell).map(move |number| (number % columns, number / columns));
    cells
        .filter(move |place| !taken.contains(place))
        .map(move |(column, row)| (column * cell + cell / 2, row * cell + cell / 2))
}

fn warn_of_places(icons: &[Icon], window: &Window, warnings: &mut Vec<String>) {
    let (side, half) = (window.icon_size, i64::from(window.icon_size / 2));
    let fits = |at: i32, room: u32| (half..=i64::from(room) - half).contains(&at.into());
    for Icon { entry, centre: (x, y), .. } in icons {
        if !fits(*x, window.size.0) || !fits(*y, window.size.1 - TITLE_BAR) {
            warnings.push(format!(
                "{} at ({x}, {y}) lies partly or wholly outside the window",
                entry.name
            ));
        }
    }
    let mut by_row: Vec<&Icon> = icons.iter().collect();
    by_row.sort_by_key(|icon| icon.centre.1);
    let overlaps = by_row.iter().enumerate().flat_map(|(index, a)| {
        let near =
            by_row[index + 1..].iter().take_while(move |b| b.centre.1.abs_diff(a.centre.1) < side);
        near.filter(move |b| b.centre.0.abs_diff(a.centre.0) < side).map(move |b| (a, b))
    });
    warnings.extend(
        overlaps
            .take(MOST_OVERLAPS_NAMED)
            .map(|(a, b)| format!("{} and {} overlap", a.entry.name, b.entry.name)),
    );
}
