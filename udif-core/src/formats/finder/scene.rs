//! What Finder will show for a volume, and what will look wrong. Drawing a preview and creating an
//! image both start here, so that they give the same warnings.

use std::collections::HashMap;

use super::ds_store::{self, Record};
use super::file_names::STORE_FILE;
use super::picture::{Header, Picture};
use super::window::{Background, PICTURE_BOOKMARK, TITLE_BAR, Window};
use super::{alias, icon, placement};
use crate::formats::finder_info::{FinderInfo, INVISIBLE};
use crate::formats::hfs::names;
use crate::support::{Context, ReadWatch, read_padded};
use crate::{Attribute, Entry, EntryKind, Error, ErrorKind, Limits, Result, Tree};

/// About the size that Finder gives a window that has none of its own.
const FINDERS_SIZE: (u32, u32) = (770, 436);
const LARGEST_SIDE: u32 = 1 << 15;
/// Decoding a bundle's icon takes time, and a window has no room for more than this.
const MAX_BUNDLE_ICONS: usize = 64;

/// A volume's window and its visible items.
#[derive(Debug)]
pub struct Scene {
    /// The window's settings.
    pub window: Window,
    /// The window's size in points, title bar included, even if its settings give none.
    pub size: (u32, u32),
    /// The path of the background picture, if one is named.
    pub background_path: Option<String>,
    /// The background picture, if it is there and can be decoded.
    pub background: Option<BackgroundFile>,
    /// The visible items, by name.
    pub items: Vec<Item>,
    /// What will look wrong on a Mac.
    pub warnings: Vec<String>,
    /// What a Mac will probably show, but udif cannot draw.
    pub not_drawn: Vec<String>,
}

/// A background picture that was found in the volume.
#[derive(Debug)]
pub struct BackgroundFile {
    /// The file's content.
    pub bytes: Vec<u8>,
    /// Its format and size.
    pub header: Header,
    /// Its pixels.
    pub picture: Picture,
}

/// A visible item of the root.
#[derive(Debug)]
pub struct Item {
    /// The item itself.
    pub entry: Entry,
    /// The flags in its Finder info.
    pub finder_flags: u16,
    /// The centre of its icon, from the content's top left.
    pub centre: (i32, i32),
}

impl Scene {
    /// Reads the window that the root's `.DS_Store` describes, or else a plain one.
    pub fn read(tree: &dyn Tree, volume_name: &str, limits: &Limits) -> Result<Self> {
        let store = icon::read_if_present(tree, STORE_FILE, limits)?;
        let records = store.as_deref().map_or(Ok(Vec::new()), ds_store::parse).at(|| STORE_FILE)?;
        let window = Window::from_records(&records, Window::default(), limits).at(|| STORE_FILE)?;
        let (width, height) = window.size.unwrap_or(FINDERS_SIZE);
        let size = (width.clamp(1, LARGEST_SIDE), height.clamp(TITLE_BAR + 1, LARGEST_SIDE));
        let mut scene = Self {
            items: visible_items(tree, &window, size)?,
            window,
            size,
            background_path: None,
            background: None,
            warnings: Vec::new(),
            not_drawn: Vec::new(),
        };
        if store.is_none() {
            let note = format!("the volume has no {STORE_FILE}, so Finder will choose the window");
            scene.not_drawn.push(note);
        }
        if let Background::Picture(alias) = scene.window.background.clone() {
            match ReadWatch::run(tree, |tree| scene.load_background(&tree, &alias, limits))? {
                Ok(file) => scene.background = Some(file),
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    scene.warnings.push(format!("the background is missing: {error}"));
                }
                Err(error) => scene.warnings.push(format!("the background may not show: {error}")),
            }
            scene.check_alias(&alias, &records, volume_name);
        }
        scene.check_places();
        Ok(scene)
    }

    /// Decodes the icons of the visible bundles, and gives each to `take` with its item's index.
    pub fn decode_icons(
        &mut self,
        tree: &dyn Tree,
        limits: &Limits,
        mut take: impl FnMut(usize, Picture) -> Result<()>,
    ) -> Result<()> {
        let entries = self.items.iter().map(|item| item.entry.clone()).enumerate();
        let bundles = entries.filter(|(_, e)| e.kind == EntryKind::Folder && e.name.contains('.'));
        let side = 2 * self.window.icon_size;
        for (index, Entry { name, .. }) in Vec::from_iter(bundles.take(MAX_BUNDLE_ICONS)) {
            let file = ReadWatch::run(tree, |tree| icon::of_bundle(&tree, &name, limits))?;
            let decoded = file.and_then(|file| {
                file.map(|file| Picture::decode_icon(&file, side, limits)).transpose()
            });
            match decoded {
                Ok(Some(picture)) => take(index, picture)?,
                Ok(None) => {}
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    self.not_drawn.push(format!("the icon of {name} is not drawn: {error}"));
                }
                Err(error) => {
                    self.warnings.push(format!("the icon of {name} may not show: {error}"))
                }
            }
        }
        Ok(())
    }

    fn load_background(
        &mut self,
        tree: &dyn Tree,
        alias: &[u8],
        limits: &Limits,
    ) -> Result<BackgroundFile> {
        let path = &*self.background_path.insert(alias::path(alias)?);
        let Some(bytes) = icon::read_if_present(tree, path, limits)? else {
            return Err(Error::new(ErrorKind::NotFound, format!("the volume has no {path}")));
        };
        let header = Header::read(&bytes, limits).at(|| path)?;
        let picture = Picture::decode(&bytes, limits).at(|| path)?;
        Ok(BackgroundFile { bytes, header, picture })
    }

    fn check_alias(&mut self, alias: &[u8], records: &[Record], volume_name: &str) {
        if let Some(other) = alias::volume_name(alias)
            && names::lookup_key(&other, false) != names::lookup_key(volume_name, false)
        {
            self.warnings.push(format!(
                "{STORE_FILE} looks for the background on a volume named {other}, but this one is \
                 {volume_name}, so Finder may show none; use that name, or set the background anew"
            ));
        }
        if records.iter().any(|record| record.code == PICTURE_BOOKMARK) {
            self.warnings.push(format!(
                "{STORE_FILE} has a bookmark (pBBk) to the background, which can leave it blank on \
                 macOS 26; setting the background anew removes the bookmark"
            ));
        }
    }

    fn check_places(&mut self) {
        let icon_size = self.window.icon_size;
        let icons = Vec::from_iter(self.items.iter().map(|item| (&*item.entry.name, item.centre)));
        let mut outside = Vec::new();
        if self.window.shows_places() && self.window.size.is_some() {
            outside = placement::outside(&icons, self.size, icon_size);
        }
        if let Some(BackgroundFile { header, .. }) = &self.background {
            let ((width, height), pixels) = (header.points(), header.pixels);
            let is_shrunk = width < pixels.0;
            let misfits = if is_shrunk { width < self.size.0 } else { width > self.size.0 };
            if width != pixels.0 && (misfits || !outside.is_empty()) {
                self.warnings.push(format!(
                    "the background is marked {} dpi, so Finder draws its {} by {} pixels as \
                     {width} by {height} points, in a window of {} by {}; at 72 dpi a pixel is a point",
                    header.dpi, pixels.0, pixels.1, self.size.0, self.size.1
                ));
            }
        }
        self.warnings.append(&mut outside);
        if self.window.shows_places() {
            self.warnings.extend(placement::overlaps(&icons, icon_size));
        }
    }
}

/// An item's Finder info, which is all zeros if it has none.
pub fn finder_info(tree: &dyn Tree, entry: &Entry) -> Result<FinderInfo> {
    let found = tree.attributes(entry)?.into_iter().find(|a| a.name == Attribute::FINDER_INFO);
    match found {
        Some(attribute) => read_padded(&attribute.value, 0),
        None => Ok(zerocopy::FromZeros::new_zeroed()),
    }
}

/// The items of the root that Finder shows, by name, each with its Finder flags.
pub fn visible_entries(tree: &dyn Tree) -> Result<Vec<(Entry, u16)>> {
    let mut entries = tree.list(&tree.root()?)?;
    entries.retain(|entry| !entry.name.starts_with('.') && !entry.is_hidden);
    entries.sort_by(|a, b| a.name.cmp(&b.name));
    let mut visible = Vec::new();
    for entry in entries {
        let finder_flags = finder_info(tree, &entry)?.flags.get();
        if finder_flags & INVISIBLE == 0 {
            visible.push((entry, finder_flags));
        }
    }
    Ok(visible)
}

fn visible_items(tree: &dyn Tree, window: &Window, size: (u32, u32)) -> Result<Vec<Item>> {
    let places: HashMap<_, _> =
        window.icons.iter().map(|(name, place)| (names::lookup_key(name, false), *place)).collect();
    let place_of = |entry: &Entry| places.get(&names::lookup_key(&entry.name, false)).copied();
    let entries = visible_entries(tree)?;
    let taken: Vec<_> = entries.iter().filter_map(|(entry, _)| place_of(entry)).collect();
    let unplaced = entries.len() - taken.len();
    let mut free = placement::free_places(taken, size, window.icon_size, unplaced).into_iter();
    let item = |(entry, finder_flags)| {
        let centre = place_of(&entry).or_else(|| free.next()).unwrap_or_default();
        Item { entry, finder_flags, centre }
    };
    Ok(entries.into_iter().map(item).collect())
}
