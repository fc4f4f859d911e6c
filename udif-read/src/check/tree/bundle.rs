//! Finding the bundles of a tree, and the parts of each.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use plist::Dictionary;
use rayon::prelude::*;
use udif_core::EntryKind::{File, Folder};
use udif_core::formats::property_list;
use udif_core::formats::signature::seal::{SEAL_FILE, SIGNATURE_FOLDER};
use udif_core::{Error, Limit, Limits, Result};

use super::inventory::{Id, Inventory};
use crate::check::codes::FindingCode;
use crate::check::finding::Fault;

pub(super) const INFO_PLIST: &str = "Info.plist";
/// The extensions of bundles that are started, and so must have a program.
const LAUNCHED: [&str; 4] = ["app", "appex", "xpc", "systemextension"];

/// Where a bundle keeps its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// In `Contents`.
    Deep,
    /// In a folder of `Versions`.
    Versioned,
    /// In its own folder.
    Flat,
}

/// A bundle, or one version of a framework.
pub(super) struct Bundle {
    pub(super) root: Id,
    /// The folder from which the paths in its seal start.
    pub(super) base: Id,
    pub(super) form: Form,
    /// False for a framework's versions but one.
    pub(super) is_current: bool,
    pub(super) is_launched: bool,
    pub(super) info: Option<InfoPlist>,
    /// The path from the base at which its main executable should be.
    pub(super) executable_path: String,
    /// The file that this path leads to.
    pub(super) executable: Option<Id>,
    pub(super) signature_folder: Option<Id>,
    /// The content of its seal.
    pub(super) seal: Option<Vec<u8>>,
}

pub(super) struct InfoPlist {
    pub(super) id: Id,
    pub(super) bytes: Vec<u8>,
    pub(super) parsed: Result<Dictionary, Fault>,
}

/// The stem and the extension of a name that has one.
pub(super) fn split_extension(name: &str) -> Option<(&str, String)> {
    name.rsplit_once('.').map(|(stem, extension)| (stem, extension.to_ascii_lowercase()))
}

/// Every bundle, each before those within it. A framework's current version comes last.
pub(super) fn find_bundles(inventory: &Inventory, limits: &Limits) -> Result<Vec<Bundle>> {
    let mut places = Vec::new();
    for root in inventory.all().filter(|&id| inventory.is_folder(id)) {
        if let Some((form, bases)) = recognise(inventory, root) {
            let last = bases.last().copied();
            places.extend(bases.into_iter().map(|base| (root, base, form, Some(base) == last)));
        }
    }
    // Every bundle's property lists are held at once, so one limit covers them all.
    let held = AtomicU64::new(0);
    let read = |id: Id| {
        let size = inventory.entry(id).size;
        limits.check(Limit::XmlSize, held.fetch_add(size, Relaxed).saturating_add(size))?;
        inventory.read(id, limits)
    };
    let load = |(root, base, form, is_current)| {
        let info_paths: &[&str] = match form {
            Form::Deep => &[INFO_PLIST],
            Form::Versioned | Form::Flat => &["Resources/Info.plist", INFO_PLIST],
        };
        let info = info_paths.iter().find_map(|path| inventory.find(base, path, File)).map(|id| {
            let bytes = read(id)?;
            Ok::<_, Error>(InfoPlist { id, parsed: parse_info(&bytes, limits), bytes })
        });
        let signature_folder = inventory.find(base, SIGNATURE_FOLDER, Folder);
        let seal = signature_folder.and_then(|folder| inventory.find(folder, SEAL_FILE, File));
        let extension = split_extension(inventory.name(root)).unwrap_or_default().1;
        let mut bundle = Bundle {
            root,
            base,
            form,
            is_current,
            is_launched: LAUNCHED.contains(&extension.as_str()),
            info: info.transpose()?,
            executable_path: String::new(),
            executable: None,
            signature_folder,
            seal: seal.map(read).transpose()?,
        };
        bundle.find_executable(inventory);
        Ok(bundle)
    };
    places.into_par_iter().map(load).collect()
}

/// The form and the bases of the bundle that `folder` is, if it is one.
fn recognise(inventory: &Inventory, folder: Id) -> Option<(Form, Vec<Id>)> {
    let has = |folder, name| inventory.child(folder, name).is_some();
    let (stem, extension) = split_extension(inventory.name(folder)).unwrap_or_default();
    let is_code = extension == "framework" || LAUNCHED.contains(&extension.as_str());
    let mut children = inventory.children(folder).iter().copied();
    if extension == "dsym" {
        return None;
    }
    if let Some(contents) = children.find(|&id| inventory.name(id) == "Contents")
        && inventory.is_folder(contents)
        && (is_code || has(contents, INFO_PLIST) || has(contents, SIGNATURE_FOLDER))
    {
        return Some((Form::Deep, vec![contents]));
    }
    if extension == "framework"
        && let Some(versions) = inventory.find(folder, "Versions", Folder)
    {
        let all =
            inventory.children(versions).iter().copied().filter(|&id| inventory.is_folder(id));
        let current = inventory.find(versions, "Current", Folder);
        let current =
            current.filter(|&id| inventory.parent(id) == versions).or(all.clone().next_back());
        let mut bases: Vec<Id> =
            all.filter(|&id| Some(id) != current && has(id, SIGNATURE_FOLDER)).collect();
        bases.push(current.unwrap_or(versions));
        return Some((Form::Versioned, bases));
    }
    // A folder such as `org.example.app` is no bundle unless it holds what one does.
    let is_named_as_bundle = !stem.is_empty() && !stem.contains('.');
    let is_inner = inventory.ancestors(folder).any(|id| inventory.name(id) == "Contents");
    let is_flat = match is_code {
        true => {
            has(folder, INFO_PLIST)
                || has(folder, stem)
                || (is_named_as_bundle && !is_inner && !has(folder, "Wrapper"))
        }
        false => !extension.is_empty() && has(folder, SIGNATURE_FOLDER) && has(folder, INFO_PLIST),
    };
    is_flat.then(|| (Form::Flat, vec![folder]))
}

fn parse_info(bytes: &[u8], limits: &Limits) -> Result<Dictionary, Fault> {
    property_list::parse(bytes, limits).map_err(|error| {
        let is_binary = bytes.starts_with(b"bplist");
        let is_old_style = matches!(bytes.trim_ascii_start(), [b'{' | b'/', ..]);
        // macOS also reads OpenStep property lists, and XML in encodings other than UTF-8.
        if !is_binary && (is_old_style || std::str::from_utf8(bytes).is_err()) {
            let detail = "it is not a property list in UTF-8 XML or binary form".into();
            return Fault { code: FindingCode::CannotTell, detail };
        }
        Fault::of(FindingCode::InfoPlistInvalid, &error)
    })
}

impl Bundle {
    pub(super) fn dictionary(&self) -> Option<&Dictionary> {
        self.info.as_ref()?.parsed.as_ref().ok()
    }

    /// A string in `Info.plist` that is not empty.
    pub(super) fn text(&self, key: &str) -> Option<&str> {
        self.dictionary()?.get(key)?.as_string().filter(|text| !text.is_empty())
    }

    pub(super) fn named_executable(&self) -> Option<&str> {
        self.text("CFBundleExecutable")
    }

    fn find_executable(&mut self, inventory: &Inventory) {
        let folders = if self.form == Form::Deep { ["MacOS/", ""] } else { ["", "MacOS/"] };
        let stem = split_extension(inventory.name(self.root)).unwrap_or_default().0;
        let mut names = vec![self.named_executable().unwrap_or(stem)];
        // Without a readable Info.plist, the only program is a safe guess.
        if self.dictionary().is_none()
            && let Some(folder) = inventory.find(self.base, "MacOS", Folder)
            && let [only] = inventory.children(folder)
        {
            names.push(inventory.name(*only));
        }
        let paths = names.iter().flat_map(|name| folders.map(|folder| format!("{folder}{name}")));
        let found = paths
            .into_iter()
            .find_map(|path| Some((inventory.find(self.base, &path, File)?, path)));
        let expected = format!("{}{}", folders[0], names[0]);
        (self.executable, self.executable_path) = match found {
            Some((id, path)) => (Some(id), path),
            None => (None, expected),
        };
    }

    /// The item at the executable's path, which may be a link.
    pub(super) fn executable_item(&self, inventory: &Inventory) -> Option<Id> {
        let (folder, name) =
            self.executable_path.rsplit_once('/').unwrap_or(("", &self.executable_path));
        inventory.child(inventory.find(self.base, folder, Folder)?, name)
    }
}
