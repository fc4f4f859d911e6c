//! What the forms of settings file have in common.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::fs;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use udif_core::support::{Context, parse_size};
use udif_core::{FileSystem, Format, Monitor, Result, SECTOR_SIZE, Warning, WarningKind};

use super::json::{Json, Object};
use crate::layout::apply::check_size;
use crate::layout::items::{is_excluded, root_item};
use crate::layout::settings::{APPDMG_TITLE_BAR, IconSource, Layout, PictureSource};
use crate::layout::{colour, spelling};
use crate::licence::Licence;
use crate::tree::{FileTree, Scanner};

/// Everything that a settings file of [appdmg](https://github.com/LinusU/node-appdmg) or
/// [dmgbuild](https://github.com/dmgbuild/dmgbuild) asks for.
#[derive(Debug)]
#[non_exhaustive]
pub struct Spec {
    /// The volume's name.
    pub title: String,
    /// The files and links.
    pub tree: FileTree,
    /// The window, not yet applied to the tree.
    pub layout: Layout,
    /// The licence, which may have no text.
    pub licence: Licence,
    /// The image's format.
    pub format: Option<Format>,
    /// The effort of compression.
    pub level: Option<u32>,
    /// The disk's size in bytes.
    pub size: Option<u64>,
    /// The volume's file system.
    pub file_system: Option<FileSystem>,
}

/// The program whose meaning a file's settings have.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tool {
    /// Paths start from the file's folder, and mistakes are errors.
    Appdmg,
    /// Paths start from the working folder. What dmgbuild lets pass is only a warning.
    Dmgbuild,
}

/// Reads the values of one settings file into a [`Spec`].
pub(super) struct Reader<'a> {
    pub(super) tool: Tool,
    pub(super) path: &'a Path,
    scanner: &'a Scanner,
    pub(super) monitor: &'a Monitor,
    /// How many warnings the file has had.
    warning_count: Cell<usize>,
    /// The files that it names.
    named_files: RefCell<Vec<PathBuf>>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        tool: Tool,
        path: &'a Path,
        scanner: &'a Scanner,
        monitor: &'a Monitor,
    ) -> Self {
        Self {
            tool,
            path,
            scanner,
            monitor,
            warning_count: Cell::new(0),
            named_files: RefCell::default(),
        }
    }

    /// `spec`, with the settings file and all that it names as inputs that no output may replace.
    pub(super) fn with_inputs(&self, mut spec: Spec) -> Spec {
        spec.tree.host_inputs.extend(self.named_files.take().into_iter().chain([self.path.into()]));
        spec
    }

    /// A specification with no items yet, and the settings whose keys are the same in every form.
    pub(super) fn start(
        &self,
        top: &Object<'_>,
        title: Json<'_>,
        level: Option<Json<'_>>,
    ) -> Result<Spec> {
        if title.string()?.is_empty() {
            return Err(title.error("title is empty"));
        }
        let format =
            top.read("format", |value| value.string()?.parse::<Format>().at(|| value.place()))?;
        // electron-builder gives a level with every format, and dmgbuild takes 0 for none.
        let has_levels = format.is_none_or(|format| format.levels().is_some());
        let level = level.map(Json::integer).transpose()?;
        let level = level.filter(|&level| has_levels && (level != 0 || self.tool == Tool::Appdmg));
        // For dmgbuild, a size is only the room to build in, unless the image is not shrunk.
        let shrinks = top.read("shrink", Json::flag)?.unwrap_or(self.tool == Tool::Dmgbuild);
        let mut layout = Layout::new().window_position(100, 100);
        // The window is to be as the file's own tool makes it.
        layout.replaces_view_options = true;
        layout.title_bar_above_pixels = Some(APPDMG_TITLE_BAR);
        layout.leaves_hidden_items = true;
        layout.colour_replaces_picture = true;
        Ok(Spec {
            title: title.string()?,
            tree: FileTree::new(),
            layout,
            licence: Licence::new(),
            format,
            level,
            size: if shrinks { None } else { top.read("size", disk_size)? },
            file_system: top.read("filesystem", file_system)?,
        })
    }

    pub(super) fn warn(&self, value: Json<'_>, warning: impl Display) {
        // Finding a value's line reads the whole file, which must not happen without end.
        const MAX_WARNINGS: usize = 50;
        let path = self.path.display();
        match self.warning_count.replace(self.warning_count.get() + 1) {
            ..MAX_WARNINGS => self.monitor.report(
                Warning::new(WarningKind::NoEffect, format!("{}: {warning}", value.place()))
                    .in_file(&path),
            ),
            MAX_WARNINGS => self.monitor.report(
                Warning::new(WarningKind::NoEffect, "further warnings are left out").in_file(&path),
            ),
            _ => {}
        }
    }

    /// An object whose keys should be among `known`. For appdmg, another key is an error if it is
    /// a typing mistake or `is_strict` is set; otherwise it gets a warning.
    pub(super) fn object<'j>(
        &self,
        value: Json<'j>,
        known: &[&str],
        is_strict: bool,
    ) -> Result<Object<'j>> {
        let object = value.object()?;
        for (key, value) in object.entries().filter(|(key, _)| !known.contains(key)) {
            let nearest = spelling::nearest(key, known.iter().copied()).unwrap_or_default();
            let is_typo = spelling::is_typo(key, nearest);
            let question = format!("; did you mean \"{nearest}\"?");
            if self.tool == Tool::Appdmg && (is_typo || is_strict) {
                return Err(value.error(format!("unknown key \"{key}\"{question}")));
            }
            let question = if is_typo { &question } else { "" };
            self.warn(value, format!("unknown key \"{key}\" has no effect{question}"));
        }
        Ok(object)
    }

    /// A path that must exist. It is checked here, so that a mistake is named with its place.
    pub(super) fn file(&self, value: Json<'_>) -> Result<PathBuf> {
        let path = match self.tool {
            Tool::Appdmg => self.path.with_file_name(value.string()?),
            Tool::Dmgbuild => value.string()?.into(),
        };
        fs::metadata(&path).map_err(|error| value.error(format!("{}: {error}", path.display())))?;
        self.named_files.borrow_mut().push(path.clone());
        Ok(path)
    }

    /// Adds the host item that `path` names to the root. Returns false if the scanner excludes it.
    pub(super) fn add_item(&self, spec: &mut Spec, name: &str, path: Json<'_>) -> Result<bool> {
        let source = self.file(path)?;
        if is_excluded(self.scanner, name, &source, self.monitor) {
            return Ok(false);
        }
        self.scanner.add_item(&mut spec.tree, name, source).at(|| path.place()).map(|()| true)
    }

    /// The name under which the layout should know the item that `value` calls `name`. If there is
    /// no such item, dmgbuild goes on.
    pub(super) fn item_name(
        &self,
        spec: &Spec,
        name: &str,
        value: Json<'_>,
    ) -> Result<Option<String>> {
        // dmgbuild keeps its picture in the root, where we have a folder.
        if name.starts_with(".background.") && !spec.tree.contains(name) {
            return Ok(Some(".background".into()));
        }
        if name.starts_with('.') || (spec.tree.contains(name) && !name.contains('/')) {
            return Ok(Some(name.into()));
        }
        match root_item(&spec.tree, name) {
            Ok(entry) => Ok(Some(entry.name)),
            Err(error) if self.tool == Tool::Appdmg => Err(error.at(value.place())),
            Err(_) => {
                self.warn(
                    value,
                    format!("{name} is not in the volume's root, so this has no effect"),
                );
                Ok(None)
            }
        }
    }

    /// A picture's path, a colour, or dmgbuild's `builtin-arrow`.
    pub(super) fn background(&self, layout: &mut Layout, value: Json<'_>) -> Result<()> {
        let text = value.string()?;
        match (self.file(value), self.colour(&text)) {
            (Ok(path), _) if !path.is_dir() => layout.picture = Some(PictureSource::File(path)),
            (_, Some(colour)) => layout.colour = Some(colour),
            _ if text == "builtin-arrow" => layout.picture = Some(PictureSource::BuiltinArrow),
            (Ok(path), None) => return Err(value.error(format!("{} is a folder", path.display()))),
            (Err(error), None) => return Err(error),
        }
        Ok(())
    }

    pub(super) fn colour(&self, text: &str) -> Option<[f64; 3]> {
        match self.tool {
            Tool::Appdmg => colour::from_css(text),
            Tool::Dmgbuild => colour::from_dmgbuild(text),
        }
    }

    /// The volume's icon. As in dmgbuild, a whole icon wins over a badge.
    pub(super) fn icon(
        &self,
        icon: Option<Json<'_>>,
        badge: Option<Json<'_>>,
    ) -> Result<Option<IconSource>> {
        let is_set = |value: &Json<'_>| !value.string().is_ok_and(|path| path.is_empty());
        Ok(match (icon.filter(is_set), badge.filter(is_set)) {
            (Some(icon), badge) => {
                if let Some(badge) = badge {
                    self.warn(badge, "the badge has no effect, because an icon is given too");
                }
                Some(IconSource::File(self.file(icon)?))
            }
            (None, Some(badge)) => match self.file(badge) {
                Err(error) if self.tool == Tool::Appdmg => {
                    self.warn(badge, format!("the volume gets no icon: {}", error.message()));
                    None
                }
                path => Some(IconSource::Badge(path?)),
            },
            (None, None) => None,
        })
    }

    /// The size of icons or labels. dmgbuild writes any, so there it is brought into Finder's range.
    pub(super) fn size_within(
        &self,
        what: &str,
        value: Json<'_>,
        range: RangeInclusive<u32>,
    ) -> Result<u32> {
        let size: u32 = value.integer()?;
        let nearest = size.clamp(*range.start(), *range.end());
        match check_size(what, size, range) {
            Err(error) if self.tool == Tool::Appdmg => return Err(error.at(value.place())),
            Err(error) => self.warn(value, format!("{error}; {nearest} is used")),
            Ok(()) => {}
        }
        Ok(nearest)
    }
}

/// The last component of the path that `value` holds.
pub(super) fn last_component(value: Json<'_>) -> Result<String> {
    let text = value.string()?;
    match Path::new(&text).file_name() {
        Some(name) => Ok(name.to_string_lossy().into()),
        None => Err(value.error(format!("{text} needs a \"name\""))),
    }
}

fn file_system(value: Json<'_>) -> Result<FileSystem> {
    match value.string()?.to_uppercase().as_str() {
        "HFS+" => Ok(FileSystem::HfsPlus),
        "APFS" => Ok(FileSystem::Apfs),
        other => Err(value
            .error(format!("{other} cannot be written"))
            .with_hint("use \"HFS+\" or \"APFS\"")),
    }
}

/// A number of bytes, or a size as hdiutil takes it, where `b` means sectors.
fn disk_size(value: Json<'_>) -> Result<u64> {
    let Ok(text) = value.string() else { return value.integer() };
    match text.strip_suffix('b').and_then(|digits| digits.parse::<u64>().ok()) {
        Some(sectors) => Ok(sectors.saturating_mul(SECTOR_SIZE)),
        None => parse_size(&text).at(|| value.place()),
    }
}
