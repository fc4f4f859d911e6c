//! Turning a layout into items of a tree.

use std::ops::RangeInclusive;

use udif_core::formats::finder::window::{Background, ICON_SIZES, TEXT_SIZES, TITLE_BAR, Window};
use udif_core::formats::finder::{
    BACKGROUND_FOLDER, STORE_FILE, VOLUME_ICON_FILE, alias, ds_store,
};
use udif_core::formats::finder_info::{CUSTOM_ICON, FinderInfo, HIDE_EXTENSION};
use udif_core::formats::hfs::names;
use udif_core::support::read_padded;
use udif_core::{Attribute, Entry, Error, Result, Tree};
use zerocopy::{FromZeros, IntoBytes};

use super::artwork::{self, Backdrop};
use super::{APPLICATIONS, Addition, Layout, json};
use crate::{FileTree, VolumeBuilder};

const DEFAULT_SIZE: (u32, u32) = (640, 400);
const WINDOW_SIDES: RangeInclusive<u32> = 1..=i16::MAX as u32;

impl Layout {
    /// Adds the window to `tree`. Do this last: the picture is found by the name, dates and IDs
    /// that `volume` will give this very tree.
    pub fn apply(&self, tree: &mut FileTree, volume: &VolumeBuilder) -> Result<()> {
        check_size("icon size", self.icon_size, ICON_SIZES)?;
        check_size("text size", self.text_size, TEXT_SIZES)?;
        let backdrop =
            self.picture.as_ref().map(|path| Backdrop::load(path, &self.limits)).transpose()?;
        let fitted =
            backdrop.as_ref().map(|backdrop| (backdrop.points.0, backdrop.points.1 + TITLE_BAR));
        let size = self.size.or(fitted).unwrap_or(DEFAULT_SIZE);
        check_size("window width", size.0, WINDOW_SIDES)?;
        check_size("window height", size.1, WINDOW_SIDES)?;

        let layout = self.with_installer_defaults(size);
        let mut added = layout.add_items(tree)?;
        let mut window = Window {
            position: self.position,
            size,
            icon_size: self.icon_size,
            text_size: self.text_size,
            background: self.colour.map_or(Background::Default, Background::Colour),
            icons: layout.icon_places(tree)?,
        };
        for (name, flag) in &self.flags {
            let entry = root_item(tree, name)?;
            if *flag != HIDE_EXTENSION || !entry.name.ends_with(".app") {
                set_finder_flag(tree, &entry, *flag)?;
            }
        }
        if let Some(icon) = artwork::volume_icon(self, tree)? {
            replace(tree, VOLUME_ICON_FILE, icon)?;
            set_finder_flag(tree, &tree.root()?, CUSTOM_ICON)?;
            added.push(VOLUME_ICON_FILE.into());
        }
        replace(tree, STORE_FILE, Vec::new())?;
        added.push(STORE_FILE.into());
        if let Some(Backdrop { name, bytes, .. }) = backdrop {
            let path = format!("{BACKGROUND_FOLDER}/{name}");
            replace(tree, &path, bytes)?;
            window.background = Background::Picture(picture_alias(tree, volume, &name)?);
            added.push(path);
        }
        replace(tree, STORE_FILE, ds_store::build(window.to_records()?, &added)?)
    }

    fn with_installer_defaults(&self, (width, height): (u32, u32)) -> Self {
        let Some(app) = &self.app else { return self.clone() };
        let target = format!("/{APPLICATIONS}");
        let is_drop_link = |(_, addition): &(_, Addition)| matches!(addition, Addition::Link(found) if *found == target);
        // A little above the middle, as the label hangs below.
        let y = (height.saturating_sub(TITLE_BAR) * 45 / 100) as i32;
        let mut layout =
            Self { places: Vec::new(), ..self.clone() }.place(app, (width * 27 / 100) as i32, y);
        if !self.additions.iter().any(is_drop_link) {
            layout = layout.add_link(APPLICATIONS, &target).place(
                APPLICATIONS,
                (width * 73 / 100) as i32,
                y,
            );
        }
        layout.places.extend_from_slice(&self.places);
        layout
    }

    /// Returns the names that are new.
    fn add_items(&self, tree: &mut FileTree) -> Result<Vec<String>> {
        let mut added = Vec::new();
        for (name, addition) in &self.additions {
            match addition {
                Addition::Link(target) => {
                    let old = tree
                        .find(&tree.root()?, name)?
                        .filter(|old| old.kind == udif_core::EntryKind::Link);
                    if old.is_some_and(|old| {
                        tree.link_target(&old).is_ok_and(|found| found == target.as_bytes())
                    }) {
                        continue;
                    }
                    tree.add_link(name, target.as_str())?;
                }
                Addition::HostItem(source) => self.scanner.add_item(tree, name, source)?,
            }
            added.push(name.clone());
        }
        Ok(added)
    }

    fn icon_places(&self, tree: &FileTree) -> Result<Vec<(String, (i32, i32))>> {
        let items = tree.list(&tree.root()?)?.into_iter();
        let present: std::collections::HashMap<_, _> =
            items.map(|item| (tree.name_key(&item.name), item.name)).collect();
        // Finder takes names that differ in case for one, whatever the volume does.
        let mut places = std::collections::BTreeMap::new();
        for (name, place) in &self.places {
            // A hidden file may be placed out of sight whether or not it will exist.
            let found = present
                .get(&tree.name_key(name))
                .or(name.starts_with('.').then_some(name))
                .cloned();
            let name = found.map_or_else(|| root_item(tree, name).map(|entry| entry.name), Ok)?;
            places.insert(names::lookup_key(&name, false), (name, *place));
        }
        Ok(places.into_values().collect())
    }
}

pub(super) fn check_size(what: &str, size: u32, range: RangeInclusive<u32>) -> Result<()> {
    if range.contains(&size) {
        return Ok(());
    }
    Err(Error::invalid_input(format!(
        "Finder takes a {what} from {} to {}, not {size}",
        range.start(),
        range.end()
    )))
}

pub(super) fn root_item(tree: &FileTree, name: &str) -> Result<Entry> {
    let root = tree.root()?;
    if let Some(entry) = tree.find(&root, name.trim_end_matches('/'))? {
        return Ok(entry);
    }
    let items = tree.list(&root)?;
    let error =
        Error::invalid_input(format!("the layout names {name}, which is not in the volume's root"));
    Err(match json::nearest(name, items.iter().map(|item| item.name.as_str())) {
        Some((nearest, _)) => error.with_hint(format!("did you mean {nearest}?")),
        None => error,
    })
}

fn replace(tree: &mut FileTree, path: &str, bytes: Vec<u8>) -> Result<()> {
    tree.remove(path);
    tree.add_file(path, bytes)
}

fn set_finder_flag(tree: &mut FileTree, entry: &Entry, flag: u16) -> Result<()> {
    let old = tree
        .attributes(entry)?
        .into_iter()
        .find(|attribute| attribute.name == Attribute::FINDER_INFO);
    let mut info = old.map_or(Ok(FinderInfo::new_zeroed()), |old| read_padded(&old.value, 0))?;
    info.flags |= flag;
    tree.set_attribute(
        &entry.name,
        Attribute::new(Attribute::FINDER_INFO, info.as_bytes().to_vec()),
    )
}

/// IDs follow from names alone, so they hold whatever `.DS_Store` comes to contain.
fn picture_alias(tree: &FileTree, volume: &VolumeBuilder, file_name: &str) -> Result<Vec<u8>> {
    let path = format!("{BACKGROUND_FOLDER}/{file_name}");
    let [root, folder, file] = volume.identify(tree, ["", BACKGROUND_FOLDER, &path])?;
    Ok(alias::build(&alias::Target {
        volume_name: volume.volume_name(),
        volume_date: root.created,
        folder_name: BACKGROUND_FOLDER,
        folder_id: folder.id,
        file_name,
        file_id: file.id,
        file_date: file.created,
    }))
}
