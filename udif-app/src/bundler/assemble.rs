//! The entry to bundling.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use plist::Dictionary;
use udif_core::formats::bundle::{self, CONTENTS, INFO_PLIST};
use udif_core::memory::{MemoryTree, Node, ROOT};
use udif_core::support::Context;
use udif_core::{EntryKind, Error, Limits, Monitor, Result, Tree};

use super::code::{Code, join};
use super::copy::{Files, file, stored_name};
use super::info::{ICON_FILE, IDENTIFIER, Info, VERSION};
use super::mend::mend;
use super::part::Part;
use crate::model::software::Model;
use crate::watched::Watcher;

const PROGRAMS: &str = "MacOS";
const FRAMEWORKS: &str = "Frameworks";
const RESOURCES: &str = "Resources";
const ICON_NAME: &str = "AppIcon.icns";

/// Lays out an app. The same parts always give the same tree.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Bundler<'a> {
    name: String,
    /// The keys that have a setting of their own, which win over `info`.
    settings: Dictionary,
    info: Dictionary,
    icon: Option<Vec<u8>>,
    programs: Vec<Part<'a>>,
    libraries: Vec<Part<'a>>,
    resources: Vec<Part<'a>>,
    limits: Limits,
    monitor: Monitor,
}

/// An app that is still to be signed.
#[derive(Clone)]
#[non_exhaustive]
pub struct Bundled {
    /// Its root holds the app alone.
    pub tree: Arc<dyn Tree>,
    /// The paths of the files whose load commands were changed.
    pub mended: Vec<String>,
}

impl<'a> Bundler<'a> {
    /// A bundler for the app whose folder is called `name`, such as `My.app`.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Sets `CFBundleIdentifier`, such as `org.example.my`. An app must have one.
    pub fn identifier(mut self, identifier: &str) -> Self {
        self.settings.insert(IDENTIFIER.into(), identifier.into());
        self
    }

    /// Sets the version, which is otherwise 1.0. Of `v1.2.3-rc1` it keeps `1.2.3`, and warns.
    pub fn version(mut self, version: &str) -> Self {
        self.settings.insert(VERSION.into(), version.into());
        self
    }

    /// Adds keys to `Info.plist`. They win over those that the bundler works out by itself.
    pub fn info(mut self, keys: Dictionary) -> Self {
        self.info.extend(keys);
        self
    }

    /// Gives the app an icon: the content of an `.icns` file.
    pub fn icon(mut self, family: Vec<u8>) -> Self {
        self.settings.insert(ICON_FILE.into(), ICON_NAME.into());
        self.icon = Some(family);
        self
    }

    /// Adds the app's program, for one processor or several.
    pub fn program(mut self, program: Part<'a>) -> Self {
        self.programs.push(program);
        self
    }

    /// Adds a library or framework to `Contents/Frameworks`. Those of one name are joined.
    pub fn library(mut self, library: Part<'a>) -> Self {
        self.libraries.push(library);
        self
    }

    /// Adds a file or folder to `Contents/Resources`.
    pub fn resource(mut self, resource: Part<'a>) -> Self {
        self.resources.push(resource);
        self
    }

    /// Bounds what the parts may ask for.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Sets the monitor that receives warnings, and can cancel.
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Makes the tree.
    ///
    /// # Errors
    ///
    /// Fails if a program or library is not for macOS, if two are for one processor, or if a header
    /// has no room for the path to a library. A library that was not given is no error here, so
    /// check the result.
    pub fn build(&self) -> Result<Bundled> {
        if !bundle::is_app(&self.name) || self.name.contains('/') {
            return Err(Error::invalid_input("an app's name must end in .app").in_file(&self.name));
        }
        let mut files =
            Files { tree: MemoryTree::default(), limits: &self.limits, monitor: &self.monitor };
        let app = files.tree.attach(ROOT, &self.name, Node::folder())?;
        let contents = files.folder(app, CONTENTS)?;
        self.add_program_and_info(&mut files, contents)?;
        self.add_resources(&mut files, contents)?;
        self.add_libraries(&mut files, contents)?;
        let mended = self.mend(&mut files.tree)?;
        Ok(Bundled { tree: Arc::new(files.tree), mended })
    }

    fn add_program_and_info(&self, files: &mut Files, contents: usize) -> Result<()> {
        let Some(first) = self.programs.first() else {
            return Err(Error::invalid_input("an app needs a program").in_file(&self.name));
        };
        let programs = self.read_all(&Vec::from_iter(&self.programs), true)?;
        let program = file(join(&programs)?, true)?;
        let slices = Vec::from_iter(programs.into_iter().flat_map(|code| code.parsed.slices));

        let (mut info, name) = (Info(self.info.clone()), bundle::stem(&self.name));
        info.0.extend(self.settings.clone());
        info.complete(&name, &slices, &self.monitor)?;
        // Names that differ, such as my-arm64 and my-x64, are not what the program is called.
        let have_one_name = self.programs.iter().all(|part| part.name() == first.name());
        let executable =
            info.executable(&stored_name(if have_one_name { first.name() } else { &name }))?;

        let folder = files.folder(contents, PROGRAMS)?;
        files.add(folder, &executable, program)?;
        files.add(contents, INFO_PLIST, file(Arc::new(info.into_xml()?), false)?)?;
        for part in &self.programs {
            files.tree.newest = files.tree.newest.max(Some(part.entry()?.modified));
        }
        Ok(())
    }

    fn add_resources(&self, files: &mut Files, contents: usize) -> Result<()> {
        if let Some(family) = &self.icon {
            let folder = files.folder(contents, RESOURCES)?;
            files.add(folder, ICON_NAME, file(Arc::new(family.clone()), false)?)?;
        }
        for part in &self.resources {
            let folder = files.folder(contents, RESOURCES)?;
            files.copy(folder, &[part])?;
        }
        Ok(())
    }

    fn add_libraries(&self, files: &mut Files, contents: usize) -> Result<()> {
        let mut by_name = BTreeMap::<&str, Vec<&Part>>::new();
        for part in &self.libraries {
            by_name.entry(part.name()).or_default().push(part);
        }
        for (name, builds) in by_name {
            let folder = files.folder(contents, FRAMEWORKS)?;
            if bundle::has_extension(name, "framework")
                && builds[0].entry()?.kind == EntryKind::Folder
            {
                files.copy(folder, &builds)?;
            } else {
                let library = file(join(&self.read_all(&builds, false)?)?, true)?;
                files.add(folder, name, library).in_file(&builds[0].origin)?;
            }
        }
        Ok(())
    }

    fn read_all(&self, parts: &[&Part], are_programs: bool) -> Result<Vec<Code>> {
        parts.iter().map(|part| Code::of_part(part, are_programs, &self.limits)).collect()
    }

    /// Gives the paths of the files that it changed.
    fn mend(&self, tree: &mut MemoryTree) -> Result<Vec<String>> {
        if self.libraries.is_empty() {
            return Ok(Vec::new());
        }
        let before = tree.clone();
        let model = Model::with_all_versions(&before, &self.limits)?;
        let (inventory, app) = (&model.inventory, &model.bundles[0]);
        let Some((program, frameworks)) = app.executable.zip(inventory.child(app.base, FRAMEWORKS))
        else {
            return Err(
                Error::invalid_input("its Info.plist cannot be read back").in_file(&self.name)
            );
        };
        let watcher = Watcher::new(self.limits, &self.monitor);
        model.map_items(|id| match inventory.is_file(id) {
            true => model.read_file(id, false, &watcher, |_| Ok(())),
            false => Ok(()),
        })?;
        let mut paths = Vec::new();
        for (id, content) in mend(&model, program, frameworks)? {
            tree.nodes[inventory.entry(id).handle as usize].content = Some(content);
            paths.push(inventory.path(id));
        }
        Ok(paths)
    }
}

impl fmt::Debug for Bundled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bundled").field("mended", &self.mended).finish_non_exhaustive()
    }
}
