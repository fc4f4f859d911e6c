//! Turning a layout into items of a tree.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;

use udif_core::formats::finder::window::{
    BARS, Background, ICON_SIZES, OTHER_BACKGROUND_RECORDS, TEXT_SIZES, TITLE_BAR, ViewOptions,
    Window,
};
use udif_core::formats::finder::{
    BACKGROUND_FOLDER, STORE_FILE, VOLUME_ICON_FILE, alias, ds_store, placement, scene,
};
use udif_core::formats::hfs::names;
use udif_core::support::ReadWatch;
use udif_core::{Error, FileSystem, Result, Tree, Warning, WarningKind};

use super::background::{BackgroundPicture, retina_path};
use super::items::{self, replace, root_item};
use super::review::review;
use super::settings::{IconSource, Layout, PictureSource};
use super::store::Store;
use super::{installer, volume_icon};
use crate::tree::FileTree;
use crate::volume::VolumeBuilder;

const DEFAULT_SIZE: (u32, u32) = (640, 400);
const WINDOW_SIDES: RangeInclusive<u32> = 1..=i16::MAX as u32;

impl Layout {
    /// Adds the window to `tree`, and warns of what will look wrong in it.
    ///
    /// Do this last: the window refers to its picture by the name, dates and IDs that `volume` will
    /// give this tree as it is now.
    pub fn apply(&self, tree: &mut FileTree, volume: &VolumeBuilder) -> Result<()> {
        self.apply_around(tree, volume, |_| Ok(()))
    }

    /// Like [`apply`](Self::apply). `change` gets the tree once the layout's items are in it, and
    /// before the window records any ID.
    pub(crate) fn apply_around(
        &self,
        tree: &mut FileTree,
        volume: &VolumeBuilder,
        change: impl FnOnce(&mut FileTree) -> Result<()>,
    ) -> Result<()> {
        let mut layout = installer::with_drop_link(self);
        items::drop_excluded(&mut layout);
        let picture = match &layout.picture {
            Some(PictureSource::File(path)) => {
                let finds_retina = !layout.ignores_retina_file;
                tree.host_inputs.extend([path.clone(), retina_path(path)]);
                Some(BackgroundPicture::load(path, finds_retina, layout.limits, &layout.monitor)?)
            }
            _ => None,
        };
        if let Some(IconSource::File(path) | IconSource::Badge(path)) = &layout.volume_icon {
            tree.host_inputs.push(path.clone());
        }
        let mut added = items::add(&layout, tree)?;
        if let Some(icon) = volume_icon::load(&layout, tree)? {
            replace(tree, VOLUME_ICON_FILE, icon)?;
            added.push(VOLUME_ICON_FILE.into());
        }
        change(tree)?;
        items::hide(&layout, tree)?;
        if !layout.writes_no_window {
            layout.write_store(tree, volume, picture, added)?;
        } else if let Some(picture) = picture {
            let path = format!("{BACKGROUND_FOLDER}/{}", picture.name_in_volume());
            replace(tree, &path, picture.into_bytes())?;
        }
        review(tree, volume, &layout.limits, &layout.monitor)
    }

    /// Writes `.DS_Store`, and the picture that it names. `added` has the paths added so far.
    fn write_store(
        &self,
        tree: &mut FileTree,
        volume: &VolumeBuilder,
        picture: Option<BackgroundPicture>,
        mut added: Vec<String>,
    ) -> Result<()> {
        added.push(STORE_FILE.into());
        let own = ReadWatch::run(tree as &dyn Tree, |tree| Store::read(&tree, &self.limits))?;
        let Store { mut records, mut window } = match own {
            Ok(Some(own)) if !self.changes_window() => {
                return replace(tree, STORE_FILE, ds_store::build(own.records, &added)?);
            }
            Ok(own) => own.unwrap_or_else(Store::empty),
            Err(_) if !self.changes_window() => return Ok(()),
            Err(error) => {
                let message = format!("the source's {STORE_FILE} is replaced: {error}");
                self.monitor.report(Warning::new(WarningKind::Window, message));
                Store::empty()
            }
        };
        let size = self.choose_size(&window, picture.as_ref())?;
        self.change_view(&mut window, size)?;
        window.icons = self.icon_places(tree, &window, size)?;

        let picture = match (picture, &self.picture, &self.app) {
            (None, Some(PictureSource::BuiltinArrow), _) => {
                Some(BackgroundPicture::drawn(&installer::builtin_arrow(&window))?)
            }
            (None, None, Some(app)) if window.background == Background::Default => {
                let app = root_item(tree, app)?.name;
                Some(BackgroundPicture::drawn(&installer::background(self, &window, &app))?)
            }
            (picture, ..) => picture,
        };
        if picture.is_some() || self.colour.is_some() {
            records.retain(|record| !OTHER_BACKGROUND_RECORDS.contains(&record.code));
        }
        if let Some(picture) = picture {
            let name = picture.name_in_volume();
            let path = format!("{BACKGROUND_FOLDER}/{name}");
            replace(tree, &path, picture.into_bytes())?;
            added.push(path);
            // IDs follow from names alone, so they hold whatever `.DS_Store` comes to contain.
            replace(tree, STORE_FILE, Vec::new())?;
            window.background = Background::Picture(picture_alias(tree, volume, &name)?);
        }
        if window.shows_places() && !window.icons.is_empty() {
            place_the_rest(tree, &mut window, size)?;
        }
        if self.app.is_some() || (self.picture.is_some() && !self.leaves_hidden_items) {
            move_hidden_items_out_of_view(tree, &mut window, size)?;
        }
        replace(tree, STORE_FILE, ds_store::build(window.to_records(records)?, &added)?)
    }

    /// Whether any setting belongs in `.DS_Store`.
    fn changes_window(&self) -> bool {
        self.position.is_some() || self.size.is_some() || self.changes_icon_view()
    }

    /// Whether any setting has its effect only in the icon view.
    fn changes_icon_view(&self) -> bool {
        self.icon_size.or(self.text_size).is_some()
            || self.colour.is_some()
            || self.picture.is_some()
            || self.app.is_some()
            || !self.places.is_empty()
    }

    /// The size that was asked for, or the tree's own window's, or one that fits the picture.
    fn choose_size(&self, own: &Window, picture: Option<&BackgroundPicture>) -> Result<(u32, u32)> {
        let with_bar = |(width, height): (u32, u32), bar: u32| (width, height.saturating_add(bar));
        let size = match (self.size, own.size, picture) {
            (Some(size), ..) => size,
            (None, _, Some(picture)) if let Some(bar) = self.title_bar_above_pixels => {
                with_bar(picture.pixels(), bar)
            }
            (None, Some(kept), Some(picture)) => {
                let (width, height) = picture.points();
                if width != kept.0 || height.abs_diff(kept.1) > TITLE_BAR {
                    let message = format!(
                        "the window stays {} by {}, as the source's {STORE_FILE} has it, but the \
                         background is {width} by {height}",
                        kept.0, kept.1
                    );
                    self.monitor.report(Warning::new(WarningKind::Window, message));
                }
                kept
            }
            (None, None, Some(picture)) => with_bar(picture.points(), TITLE_BAR),
            (None, kept, None) => kept.unwrap_or(DEFAULT_SIZE),
        };
        check_size("window width", size.0, WINDOW_SIDES)?;
        check_size("window height", size.1, WINDOW_SIDES)?;
        Ok(size)
    }

    /// Applies every setting but the places and the picture.
    fn change_view(&self, window: &mut Window, size: (u32, u32)) -> Result<()> {
        window.size = Some(size);
        window.position = self.position.unwrap_or(window.position);
        window.icon_size = self.icon_size.unwrap_or(window.icon_size);
        window.text_size = self.text_size.unwrap_or(window.text_size);
        check_size("icon size", window.icon_size, ICON_SIZES)?;
        check_size("text size", window.text_size, TEXT_SIZES)?;
        if let Some(colour) = self.colour {
            window.background = Background::Colour(colour);
        }
        if self.replaces_view_options {
            window.options = self.options.clone();
            return Ok(());
        }
        // What the tree's own window has must not defeat what was asked for.
        let ViewOptions { view, frame, icon_view, .. } = &mut window.options;
        if self.changes_icon_view() {
            *view = None;
        }
        if !self.places.is_empty() || self.app.is_some() {
            icon_view.remove("arrangeBy");
        }
        if self.size.is_some() || self.picture.is_some() {
            frame.retain(|key, _| !BARS.contains(&key.as_str()));
        }
        Ok(())
    }

    /// The installer's places, then those of the tree's own window, then the layout's: the last wins.
    fn icon_places(
        &self,
        tree: &FileTree,
        own: &Window,
        size: (u32, u32),
    ) -> Result<Vec<(String, (i32, i32))>> {
        let items = tree.list(&tree.root()?)?.into_iter();
        let present: HashMap<_, _> =
            items.map(|item| (tree.name_key(&item.name), item.name)).collect();
        let stored_name = |name: &String| match present.get(&tree.name_key(name)) {
            Some(found) => Ok(found.clone()),
            // A hidden file may be placed out of view whether or not it will exist.
            None if name.starts_with('.') => Ok(name.clone()),
            None => root_item(tree, name).map(|entry| entry.name),
        };
        // Finder takes names that differ only in case for one, whatever the volume does.
        let mut places = BTreeMap::new();
        let mut put =
            |name: String, place| places.insert(names::lookup_key(&name, false), (name, place));
        for (name, place) in installer::default_places(self, size) {
            put(stored_name(&name)?, place);
        }
        for (name, place) in &own.icons {
            put(name.clone(), *place);
        }
        for (name, place) in &self.places {
            put(stored_name(name)?, *place);
        }
        Ok(places.into_values().collect())
    }
}

/// Puts the items that have no place inside the window, while there is room. Finder would look for
/// a free cell of its grid, which may lie out of view.
fn place_the_rest(tree: &FileTree, window: &mut Window, size: (u32, u32)) -> Result<()> {
    let key = |name: &str| names::lookup_key(name, false);
    let places: HashMap<_, _> = window.icons.iter().map(|(name, at)| (key(name), *at)).collect();
    let mut unplaced = BTreeMap::new();
    let mut taken = Vec::new();
    for (entry, _) in scene::visible_entries(tree)? {
        match places.get(&key(&entry.name)) {
            Some(&place) => taken.push(place),
            None => drop(unplaced.insert(key(&entry.name), entry.name)),
        }
    }
    for name in unplaced.into_values() {
        let Some(place) = placement::place_inside(&taken, size, window.icon_size) else { break };
        taken.push(place);
        window.icons.push((name, place));
    }
    Ok(())
}

/// Places the root's dot files below the window, so that they do not cover the background for
/// those who have Finder show them.
fn move_hidden_items_out_of_view(
    tree: &FileTree,
    window: &mut Window,
    size: (u32, u32),
) -> Result<()> {
    let mut hidden = tree.list(&tree.root()?)?;
    // Finder never shows `.DS_Store`.
    hidden.retain(|item| item.name.starts_with('.') && item.name != STORE_FILE);
    let cell = placement::cell_size(window.icon_size);
    let columns = (size.0 as i32 / cell).max(1);
    let mut placed: std::collections::HashSet<_> =
        window.icons.iter().map(|(name, _)| names::lookup_key(name, false)).collect();
    hidden.retain(|item| placed.insert(names::lookup_key(&item.name, false)));
    for (item, number) in hidden.into_iter().zip(0..) {
        let (column, row) = (number % columns, number / columns);
        window
            .icons
            .push((item.name, (cell / 2 + column * cell, size.1 as i32 + (row + 1) * cell)));
    }
    Ok(())
}

/// Fails unless `size` is in Finder's `range` for `what`.
pub(super) fn check_size(what: &str, size: u32, range: RangeInclusive<u32>) -> Result<()> {
    if range.contains(&size) {
        return Ok(());
    }
    let (least, most) = range.into_inner();
    Err(Error::invalid_input(format!("Finder takes {what}s from {least} to {most}, not {size}")))
}

fn picture_alias(tree: &FileTree, volume: &VolumeBuilder, file_name: &str) -> Result<Vec<u8>> {
    let path = format!("{BACKGROUND_FOLDER}/{file_name}");
    let [root, folder, file] = volume.identify(tree, ["", BACKGROUND_FOLDER, &path])?;
    Ok(alias::build(&alias::Target {
        is_apfs: volume.volume_file_system() == FileSystem::Apfs,
        volume_name: volume.volume_name(),
        volume_date: root.created,
        folder_name: BACKGROUND_FOLDER,
        folder_id: folder.id,
        file_name,
        file_id: file.id,
        file_date: file.created,
    }))
}
