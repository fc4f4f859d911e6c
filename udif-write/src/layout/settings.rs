//! What a caller can say about a window.

use std::path::{Path, PathBuf};

use udif_core::formats::finder::window::ViewOptions;
use udif_core::formats::finder_info::{HIDE_EXTENSION, INVISIBLE};
use udif_core::{Error, Limits, Monitor, Result};

use super::colour;
use crate::tree::Scanner;

/// What appdmg adds to a height for the title bar, which was this tall up to macOS 10.15.
pub(super) const APPDMG_TITLE_BAR: u32 = 22;

/// A volume's Finder window: its size, background and icons, and the items that are added for it.
///
/// If the tree has a `.DS_Store` of its own, a layout changes only what it was told to.
///
/// ```
/// use udif_write::{FileTree, Layout, VolumeBuilder};
///
/// let mut files = FileTree::new();
/// files.add_file("My.app/Contents/PkgInfo", b"APPL????".to_vec())?;
/// let volume = VolumeBuilder::new("My").opens_window(true);
/// Layout::new().installer("My.app").icon_size(96).apply(&mut files, &volume)?;
/// let disk = volume.build(&files)?;
/// # Ok::<(), udif_write::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub(super) position: Option<(i32, i32)>,
    pub(super) size: Option<(u32, u32)>,
    pub(super) icon_size: Option<u32>,
    pub(super) text_size: Option<u32>,
    pub(super) colour: Option<[f64; 3]>,
    pub(super) picture: Option<PictureSource>,
    pub(super) ignores_retina_file: bool,
    pub(super) volume_icon: Option<IconSource>,
    /// The app of an installer window.
    pub(super) app: Option<String>,
    pub(super) additions: Vec<(String, Addition)>,
    pub(super) places: Vec<(String, (i32, i32))>,
    pub(super) finder_flags: Vec<(String, u16)>,
    pub(super) options: ViewOptions,
    /// Whether `options` take the place of those of the tree's own window.
    pub(super) replaces_view_options: bool,
    /// If set, a window with no size takes its picture's in pixels, with a title bar this tall.
    pub(super) title_bar_above_pixels: Option<u32>,
    /// Whether hidden items get no place, even where they would cover the picture.
    pub(super) leaves_hidden_items: bool,
    /// Whether a colour that is set later removes the picture.
    pub(super) colour_replaces_picture: bool,
    pub(super) writes_no_window: bool,
    pub(super) scanner: Scanner,
    pub(super) limits: Limits,
    pub(super) monitor: Monitor,
}

#[derive(Clone, Debug)]
pub(super) enum Addition {
    Link(String),
    HostItem(PathBuf),
}

#[derive(Clone, Debug)]
pub(super) enum PictureSource {
    File(PathBuf),
    /// dmgbuild's `builtin-arrow`.
    BuiltinArrow,
}

#[derive(Clone, Debug)]
pub(super) enum IconSource {
    File(PathBuf),
    /// A picture to put on a drive's icon.
    Badge(PathBuf),
}

impl Layout {
    /// A plain window with large icons. Lengths are in points.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes it an installer: `app` and a link to Applications side by side, on a background with an
    /// arrow between them, and the app's icon on the volume. Other settings override each of these.
    #[must_use]
    pub fn installer(mut self, app: impl Into<String>) -> Self {
        self.app = Some(app.into());
        self
    }

    /// The position of the window's bottom left corner, from the screen's left and bottom.
    #[must_use]
    pub fn window_position(mut self, x: i32, y: i32) -> Self {
        self.position = Some((x, y));
        self
    }

    /// The window's size, its title bar included. The default fits the picture, or is 640 by 400.
    #[must_use]
    pub fn window_size(mut self, width: u32, height: u32) -> Self {
        self.size = Some((width, height));
        self
    }

    /// The side of an icon, from 16 to 512. The default is 128.
    #[must_use]
    pub fn icon_size(mut self, size: u32) -> Self {
        self.icon_size = Some(size);
        self
    }

    /// The size of labels, from 10 to 16. The default is 13.
    #[must_use]
    pub fn text_size(mut self, size: u32) -> Self {
        self.text_size = Some(size);
        self
    }

    /// A background of any CSS colour, such as `#E8E8F0` or `ivory`. It replaces a settings file's
    /// picture, but not that of [`background_picture`](Self::background_picture).
    pub fn background_colour(mut self, css: &str) -> Result<Self> {
        let invalid = || Error::invalid_input(format!("{css} is not a CSS colour"));
        self.colour = Some(colour::from_css(css).ok_or_else(invalid)?);
        if self.colour_replaces_picture {
            self.picture = None;
        }
        Ok(self)
    }

    /// A PNG, JPEG, TIFF or GIF background, which wins over a colour. With a `NAME@2x` file
    /// beside it, the two become one Retina TIFF.
    #[must_use]
    pub fn background_picture(mut self, path: impl AsRef<Path>) -> Self {
        self.picture = Some(PictureSource::File(path.as_ref().into()));
        self
    }

    /// Whether to look for a `NAME@2x` file beside the background picture, as is the default.
    #[must_use]
    pub fn finds_retina_picture(mut self, enabled: bool) -> Self {
        self.ignores_retina_file = !enabled;
        self
    }

    /// Whether to describe the window in a `.DS_Store`, as is the default. Without that, a layout
    /// only adds its items, its picture and the volume's icon.
    #[must_use]
    pub fn writes_window(mut self, enabled: bool) -> Self {
        self.writes_no_window = !enabled;
        self
    }

    /// The volume's icon, from an `.icns` or PNG file.
    #[must_use]
    pub fn volume_icon(mut self, path: impl AsRef<Path>) -> Self {
        self.volume_icon = Some(IconSource::File(path.as_ref().into()));
        self
    }

    /// Puts the centre of a root item's icon here, measured from the top left below the title bar.
    /// The last place given for an item wins.
    #[must_use]
    pub fn place(mut self, name: impl Into<String>, x: i32, y: i32) -> Self {
        self.places.push((name.into(), (x, y)));
        self
    }

    /// Adds a symbolic link to the root, unless the root has the same link already.
    #[must_use]
    pub fn add_link(mut self, name: impl Into<String>, target: impl Into<String>) -> Self {
        self.additions.push((name.into(), Addition::Link(target.into())));
        self
    }

    /// Adds a file or folder from the host to the root.
    #[must_use]
    pub fn add_item(mut self, name: impl Into<String>, source: impl AsRef<Path>) -> Self {
        self.additions.push((name.into(), Addition::HostItem(source.as_ref().into())));
        self
    }

    /// Hides a root item's extension. Finder hides `.app` anyway, so an app is left alone. So is
    /// any signed bundle, with a warning, because the flag would break its signature.
    #[must_use]
    pub fn hide_extension(mut self, name: impl Into<String>) -> Self {
        self.finder_flags.push((name.into(), HIDE_EXTENSION));
        self
    }

    /// Hides a root item from Finder. A signed bundle is left alone, with a warning, because the
    /// flag would break its signature.
    #[must_use]
    pub fn hide(mut self, name: impl Into<String>) -> Self {
        self.finder_flags.push((name.into(), INVISIBLE));
        self
    }

    /// Reads the items of [`add_item`](Self::add_item), so that its exclusions and other settings
    /// apply to them too.
    #[must_use]
    pub fn scanner(mut self, scanner: Scanner) -> Self {
        self.scanner = scanner;
        self
    }

    /// Bounds the size of pictures.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Sets the monitor that receives warnings.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }
}
