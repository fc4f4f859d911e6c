//! appdmg's JSON, its older form, and what dmgbuild adds to it.

use std::fs;
use std::path::{Path, PathBuf};

use udif_core::formats::finder::window::{ICON_SIZES, TEXT_SIZES, TITLE_BAR};
use udif_core::support::{Context, parse_size};
use udif_core::{Error, Format, Monitor, Result};

use super::apply::{check_size, root_item};
use super::json::{Json, Object};
use super::{APPLICATIONS, Layout};
use crate::{FileTree, Licence, Scanner, text};

const KEYS: [&str; 20] = [
    "title",
    "icon",
    "background",
    "background-color",
    "icon-size",
    "window",
    "format",
    "filesystem",
    "contents",
    "code-sign",
    "app",
    "icons",
    "extra",
    "badge-icon",
    "text-size",
    "compression-level",
    "license",
    "size",
    "shrink",
    "$schema",
];
const ITEM_KEYS: [&str; 7] = ["type", "path", "name", "x", "y", "hide_extension", "hidden"];
/// No specification comes near this.
const LARGEST_FILE: u64 = 16 << 20;

/// All that an [appdmg](https://github.com/LinusU/node-appdmg) JSON file asks for.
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
}

fn read_text(path: &Path) -> Result<String> {
    if fs::metadata(path)?.len() > LARGEST_FILE {
        return Err(Error::invalid_input("it is too large to be a specification"));
    }
    let text = text::decode_unicode(&fs::read(path)?).map_err(|line| {
        Error::invalid_input("it is not UTF-8 or UTF-16")
            .at(format!("line {line}"))
            .with_hint("save it as UTF-8")
    })?;
    // Some old editors end a file with Ctrl-Z.
    Ok(text::with_line_feeds(text.trim_end_matches('\x1A')))
}

impl Spec {
    /// Whether the file at `path` is meant as one, mistakes or not.
    pub fn recognises(path: impl AsRef<Path>) -> bool {
        let path = path.as_ref();
        let has_keys = |text: String| {
            let has = |key| text.contains(&format!("\"{key}\""));
            text.trim_start().starts_with('{') && has("title") && (has("contents") || has("icons"))
        };
        path.is_file()
            && (path.extension().is_some_and(|e| e.eq_ignore_ascii_case("json"))
                || read_text(path).is_ok_and(has_keys))
    }

    /// Reads the file, and scans what it names. Its paths are relative to its own folder.
    pub fn read(path: impl AsRef<Path>, scanner: &Scanner, monitor: &Monitor) -> Result<Self> {
        let path = path.as_ref();
        let read = || {
            let text = read_text(path)?;
            Reader { path, scanner, monitor }
                .read(&Json::parse(&text)?.map()?.with_keys(&KEYS, true)?)
        };
        read().in_path(path)
    }
}

struct Reader<'a> {
    path: &'a Path,
    scanner: &'a Scanner,
    monitor: &'a Monitor,
}

impl Reader<'_> {
    fn read(&self, top: &Object<'_>) -> Result<Spec> {
        let title = top.require("title")?;
        if title.string()?.is_empty() {
            return Err(title.fault("title is empty"));
        }
        let mut spec = Spec {
            title: title.string()?,
            tree: FileTree::new(),
            layout: self.window(top)?,
            licence: top
                .get("license")
                .map_or(Ok(Licence::new()), |licence| self.licence(licence))?,
            format: top
                .get("format")
                .map(|f| f.string()?.parse::<Format>().at(|| f.place()))
                .transpose()?,
            level: top.get("compression-level").map(Json::integer).transpose()?,
            size: top
                .get("size")
                .map(|size| parse_size(&size.string()?).at(|| size.place()))
                .transpose()?,
        };
        if let Some(file_system) = top.get("filesystem")
            && file_system.string()? != "HFS+"
        {
            let cause = format!("{} cannot be written", file_system.string()?);
            return Err(file_system
                .fault(cause)
                .with_hint("use \"HFS+\", which every version of macOS opens"));
        }
        let need_a_mac = [
            (
                "code-sign",
                "the image is NOT signed; sign it with rcodesign, or with codesign on a Mac",
            ),
            ("badge-icon", "it is left out; use \"icon\""),
        ];
        for (key, outcome) in need_a_mac {
            if let Some(value) = top.get(key) {
                self.monitor.warn(format!(
                    "{}: {}: \"{key}\" needs a Mac, so {outcome}",
                    self.path.display(),
                    value.place()
                ));
            }
        }
        match top.get("icons") {
            Some(icons) => self.old_contents(&mut spec, top, icons)?,
            None => self.contents(&mut spec, top.require("contents")?)?,
        }
        Ok(spec)
    }

    /// A path that must exist, so that a mistake is named with its line.
    fn file(&self, value: Json<'_>) -> Result<PathBuf> {
        let path = self.path.with_file_name(value.string()?);
        fs::metadata(&path).map_err(|error| value.fault(format!("{}: {error}", path.display())))?;
        Ok(path)
    }

    fn window(&self, top: &Object<'_>) -> Result<Layout> {
        let mut layout = Layout::new()
            .window_position(100, 100)
            .icon_size(80)
            .text_size(12)
            .background_colour("white")?;
        if let Some(colour) = top.get("background-color") {
            layout = layout.background_colour(&colour.string()?).at(|| colour.place())?;
        }
        layout = match top.get("background") {
            // dmgbuild takes a colour here too.
            Some(value) => {
                match (self.file(value), layout.clone().background_colour(&value.string()?)) {
                    (Err(_), Ok(coloured)) => coloured,
                    (path, _) => layout.background_picture(path?),
                }
            }
            None => layout,
        };
        if layout.picture.is_none() {
            layout = layout.window_size(640, 480 + TITLE_BAR);
        }
        layout.volume_icon = top.get("icon").map(|icon| self.file(icon)).transpose()?;
        for (key, size, range) in [
            ("icon-size", &mut layout.icon_size, ICON_SIZES),
            ("text-size", &mut layout.text_size, TEXT_SIZES),
        ] {
            if let Some(value) = top.get(key) {
                *size = value.integer()?;
                check_size(key, *size, range).at(|| value.place())?;
            }
        }
        let Some(window) = top.get("window") else { return Ok(layout) };
        let window = window.object(&["position", "size"])?;
        if let Some(position) = window.get("position") {
            let position = position.object(&["x", "y"])?;
            layout = layout.window_position(
                position.require("x")?.integer()?,
                position.require("y")?.integer()?,
            );
        }
        if let Some(size) = window.get("size") {
            let size = size.object(&["width", "height"])?;
            let side = |key| Ok::<_, Error>(u32::from(size.require(key)?.integer::<u16>()?));
            layout = layout.window_size(side("width")?, side("height")? + TITLE_BAR);
        }
        Ok(layout)
    }

    fn contents(&self, spec: &mut Spec, contents: Json<'_>) -> Result<()> {
        let mut placed = Vec::new();
        for value in contents.array()? {
            let item = value.object(&ITEM_KEYS)?;
            let path = item.require("path")?;
            let name = item.get("name").map_or_else(|| last_part(path), Json::string)?;
            match item.get("type").map(Json::string).transpose()?.as_deref() {
                Some("file") | None => self.add(spec, &name, path)?,
                Some("link") => spec.tree.add_link(&name, path.string()?).at(|| value.place())?,
                Some("position") => {}
                Some(other) => {
                    return Err(item
                        .require("type")?
                        .fault(format!("type must be file, link or position, not {other}")));
                }
            }
            let mut layout = std::mem::take(&mut spec.layout);
            if item.get("hide_extension").map_or(Ok(false), Json::flag)? {
                layout = layout.hide_extension(&name);
            }
            if item.get("hidden").map_or(Ok(false), Json::flag)? {
                layout = layout.hide(&name);
            }
            spec.layout =
                layout.place(&name, item.require("x")?.integer()?, item.require("y")?.integer()?);
            placed.push((name, value));
        }
        for (name, value) in placed.iter().filter(|(name, _)| !name.starts_with('.')) {
            if !spec.tree.contains(name) {
                root_item(&spec.tree, name).at(|| value.place())?;
            }
        }
        Ok(())
    }

    fn old_contents(&self, spec: &mut Spec, top: &Object<'_>, icons: Json<'_>) -> Result<()> {
        let icons = icons.object(&["size", "app", "alias"])?;
        spec.layout.icon_size =
            icons.get("size").map_or(Ok(spec.layout.icon_size), Json::integer)?;
        let [app_x, app_y] = icons.require("app")?.tuple()?;
        let mut items = vec![[top.require("app")?, app_x, app_y]];
        for extra in top.get("extra").map_or(Ok(Vec::new()), Json::array)? {
            items.push(extra.tuple()?);
        }
        for [path, x, y] in items {
            self.add(spec, &last_part(path)?, path)?;
            spec.layout.places.push((last_part(path)?, (x.integer()?, y.integer()?)));
        }
        let [x, y] = icons.require("alias")?.tuple()?;
        spec.layout.places.push((APPLICATIONS.into(), (x.integer()?, y.integer()?)));
        spec.tree.add_link(APPLICATIONS, format!("/{APPLICATIONS}"))
    }

    fn add(&self, spec: &mut Spec, name: &str, path: Json<'_>) -> Result<()> {
        self.scanner.add_item(&mut spec.tree, name, self.file(path)?).map_err(|error| {
            match error.file() {
                Some(_) => error,
                None => error.at(path.place()),
            }
        })
    }

    /// dmgbuild's form: each language has a file's path, or the text itself.
    fn licence(&self, value: Json<'_>) -> Result<Licence> {
        let settings = value.object(&["default-language", "licenses", "buttons"])?;
        if let Some(buttons) = settings.get("buttons") {
            self.monitor.warn(format!(
                "{}: {}: \"buttons\" is left out; the usual labels are used",
                self.path.display(),
                buttons.place()
            ));
        }
        let default = settings.get("default-language").map(Json::string).transpose()?;
        let texts = settings.require("licenses")?.map()?;
        let mut texts: Vec<_> = texts.entries().collect();
        texts.sort_by_key(|(language, _)| Some(*language) != default.as_deref());
        texts.into_iter().try_fold(Licence::new(), |licence, (language, text)| {
            match self.file(text) {
                Ok(path) => licence.with_file(language, path, self.monitor),
                Err(_) if text.string()?.contains(char::is_whitespace) => {
                    licence.with_text(language, &text.string()?).at(|| text.place())
                }
                Err(error) => Err(error),
            }
        })
    }
}

fn last_part(path: Json<'_>) -> Result<String> {
    let text = path.string()?;
    let name = Path::new(&text)
        .file_name()
        .ok_or_else(|| path.fault(format!("{text} needs a \"name\"")))?;
    Ok(name.to_string_lossy().into())
}
