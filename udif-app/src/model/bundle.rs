//! Finding the bundles of a tree, and the parts of each.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use plist::{Dictionary, Value};
use rayon::prelude::*;
use udif_core::EntryKind::{File, Folder};
use udif_core::formats::bundle::{self, CONTENTS, Form, INFO_PLIST, VERSIONS};
use udif_core::formats::property_list;
use udif_core::formats::signature::seal::{SEAL_FILE, SIGNATURE_FOLDER};
use udif_core::{Error, Limit, Limits, Result};

use super::inventory::{Id, Inventory};

/// A bundle, or one version of a framework.
pub struct Bundle {
    pub root: Id,
    /// The folder from which the paths in its seal start.
    pub base: Id,
    pub form: Form,
    /// False for a framework's versions but one.
    pub is_current: bool,
    pub is_launched: bool,
    pub info: Option<InfoPlist>,
    /// The path from the base at which its main executable should be.
    pub executable_path: String,
    /// The file that this path leads to.
    pub executable: Option<Id>,
    pub signature_folder: Option<Id>,
    /// The content of its seal.
    pub seal: Option<Vec<u8>>,
}

pub struct InfoPlist {
    pub id: Id,
    pub bytes: Vec<u8>,
    pub parsed: Result<Dictionary>,
}

/// Which of a framework's versions count, besides the current one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Versions {
    Signed,
    All,
}

/// Every bundle, each before those within it. A framework's current version comes last.
pub fn find_bundles(
    inventory: &Inventory,
    wanted: Versions,
    limits: &Limits,
) -> Result<Vec<Bundle>> {
    let mut places = Vec::new();
    for root in inventory.all().filter(|&id| inventory.is_folder(id)) {
        if let Some((form, bases)) = recognise(inventory, root, wanted) {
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
            Ok::<_, Error>(InfoPlist {
                id,
                parsed: property_list::parse_as_macos(&bytes, limits),
                bytes,
            })
        });
        let signature_folder = inventory.find(base, SIGNATURE_FOLDER, Folder);
        let seal = signature_folder.and_then(|folder| inventory.find(folder, SEAL_FILE, File));
        let mut bundle = Bundle {
            root,
            base,
            form,
            is_current,
            is_launched: bundle::is_launched(inventory.name(root)),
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
fn recognise(inventory: &Inventory, folder: Id, wanted: Versions) -> Option<(Form, Vec<Id>)> {
    let name = inventory.name(folder);
    if bundle::has_extension(name, "dsym") {
        return None;
    }
    let holds = |path: &str| match path {
        // A flat bundle's program may be called `contents`.
        CONTENTS => inventory
            .child(folder, path)
            .is_some_and(|id| inventory.name(id) == CONTENTS && inventory.is_folder(id)),
        VERSIONS => inventory.find(folder, path, Folder).is_some(),
        _ => path.split('/').try_fold(folder, |id, name| inventory.child(id, name)).is_some(),
    };
    // An app that has lost everything still counts, but a folder such as `org.example.app` does not.
    let is_emptied = || {
        bundle::is_for_code(name)
            && !bundle::stem(name).contains('.')
            && !inventory.ancestors(folder).any(|id| inventory.name(id) == CONTENTS)
            && !holds("Wrapper")
    };
    let form = Form::of(name, holds).or_else(|| is_emptied().then_some(Form::Flat))?;
    let bases = match form {
        Form::Deep => vec![inventory.child(folder, CONTENTS)?],
        Form::Flat => vec![folder],
        Form::Versioned => {
            version_folders(inventory, inventory.find(folder, VERSIONS, Folder)?, wanted)
        }
    };
    Some((form, bases))
}

/// A framework's versions, and last its current one.
fn version_folders(inventory: &Inventory, versions: Id, wanted: Versions) -> Vec<Id> {
    let all = inventory.children(versions).iter().copied().filter(|&id| inventory.is_folder(id));
    let current = inventory.find(versions, "Current", Folder);
    let current =
        current.filter(|&id| inventory.parent(id) == versions).or(all.clone().next_back());
    let counts = |id| {
        inventory.child(id, SIGNATURE_FOLDER).is_some()
            || (wanted == Versions::All
                && inventory.find(id, "Resources/Info.plist", File).is_some())
    };
    let mut bases: Vec<Id> = all.filter(|&id| Some(id) != current && counts(id)).collect();
    bases.push(current.unwrap_or(versions));
    bases
}

impl Bundle {
    pub fn dictionary(&self) -> Option<&Dictionary> {
        self.info.as_ref()?.parsed.as_ref().ok()
    }

    /// A string in `Info.plist` that is not empty.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.dictionary()?.get(key)?.as_string().filter(|text| !text.is_empty())
    }

    /// Whether `Info.plist` sets a key to true, in any of the ways that macOS takes.
    pub fn is_set(&self, key: &str) -> bool {
        match self.dictionary().and_then(|info| info.get(key)) {
            Some(Value::Boolean(is_true)) => *is_true,
            Some(Value::String(text)) => ["1", "true", "yes"].contains(&&*text.to_lowercase()),
            Some(Value::Integer(number)) => number.as_signed() != Some(0),
            _ => false,
        }
    }

    pub fn named_executable(&self) -> Option<&str> {
        self.text("CFBundleExecutable")
    }

    fn find_executable(&mut self, inventory: &Inventory) {
        let folders = if self.form == Form::Deep { ["MacOS/", ""] } else { ["", "MacOS/"] };
        let stem = bundle::stem(inventory.name(self.root));
        let mut names = vec![self.named_executable().unwrap_or(&stem)];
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
    pub fn executable_item(&self, inventory: &Inventory) -> Option<Id> {
        let (folder, name) =
            self.executable_path.rsplit_once('/').unwrap_or(("", &self.executable_path));
        inventory.child(inventory.find(self.base, folder, Folder)?, name)
    }
}
