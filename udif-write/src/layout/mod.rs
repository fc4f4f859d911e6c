//! The window that Finder shows for a volume.

mod apply;
mod artwork;
mod json;
mod spec;

use std::path::{Path, PathBuf};

pub use spec::Spec;
use udif_core::formats::finder_info::{HIDE_EXTENSION, INVISIBLE};
use udif_core::{Error, Limits, Monitor, Result};

use crate::Scanner;

const APPLICATIONS: &str = "Applications";

/// A window: its size, background and icons, and the items that belong to it alone.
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
#[derive(Clone, Debug)]
pub struct Layout {
    position: (i32, i32),
    size: Option<(u32, u32)>,
    icon_size: u32,
    text_size: u32,
    colour: Option<[f64; 3]>,
    picture: Option<PathBuf>,
    volume_icon: Option<PathBuf>,
    app: Option<String>,
    additions: Vec<(String, Addition)>,
    places: Vec<(String, (i32, i32))>,
    flags: Vec<(String, u16)>,
    scanner: Scanner,
    limits: Limits,
    monitor: Monitor,
}

#[derive(Clone, Debug)]
enum Addition {
    Link(String),
    HostItem(PathBuf),
}

impl Default for Layout {
    fn default() -> Self {
        Self {
            position: (200, 200),
            size: None,
            icon_size: 128,
            text_size: 13,
            colour: None,
            picture: None,
            volume_icon: None,
            app: None,
            additions: Vec::new(),
            places: Vec::new(),
            flags: Vec::new(),
            scanner: Scanner::new(),
            limits: Limits::default(),
            monitor: Monitor::new(),
        }
    }
}

impl Layout {
    /// A plain window with large icons. Lengths are in points.
    pub fn new() -> Self {
        Self::default()
    }

    /// Unless told otherwise: puts `app` and a link to Applications side by side, and gives the
    /// volume the app's icon.
    #[must_use]
    pub fn installer(mut self, app: impl Into<String>) -> Self {
        self.app = Some(app.into());
        self
    }

    /// The window's place, from the screen's left and bottom.
    #[must_use]
    pub fn window_position(mut self, x: i32, y: i32) -> Self {
        self.position = (x, y);
        self
    }

    /// The window's size, its title bar included. The default fits the picture, or is 640 by 400.
    #[must_use]
    pub fn window_size(mut self, width: u32, height: u32) -> Self {
        self.size = Some((width, height));
        self
    }

    /// The side of an icon, from 16 to 512.
    #[must_use]
    pub fn icon_size(mut self, size: u32) -> Self {
        self.icon_size = size;
        self
    }

    /// The size of labels, from 10 to 16.
    #[must_use]
    pub fn text_size(mut self, size: u32) -> Self {
        self.text_size = size;
        self
    }

    /// A background of any CSS colour, such as `#E8E8F0` or `ivory`.
    pub fn background_colour(mut self, css: &str) -> Result<Self> {
        let colour = csscolorparser::parse(css)
            .map_err(|_| Error::invalid_input(format!("{css} is not a CSS colour")))?;
        let [red, green, blue, _] = colour.to_rgba8();
        self.colour = Some([red, green, blue].map(|part| f64::from(part) / 255.0));
        Ok(self)
    }

    /// A PNG, JPEG, TIFF or GIF background, which wins over a colour. With a `NAME@2x` file
    /// beside it, the two become one Retina TIFF.
    #[must_use]
    pub fn background_picture(mut self, path: impl AsRef<Path>) -> Self {
        self.picture = Some(path.as_ref().into());
        self
    }

    /// The volume's icon, from an `.icns` or PNG file.
    #[must_use]
    pub fn volume_icon(mut self, path: impl AsRef<Path>) -> Self {
        self.volume_icon = Some(path.as_ref().into());
        self
    }

    /// Centres an item of the root here, from the content's top left. The last place given wins.
    #[must_use]
    pub fn place(mut self, name: impl Into<String>, x: i32, y: i32) -> Self {
        self.places.push((name.into(), (x, y)));
        self
    }

    /// Adds a symbolic link to the root, unless that very link is there.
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

    /// Hides an item's extension. An app is left alone: Finder hides `.app` anyway, and the flag
    /// would break its signature.
    #[must_use]
    pub fn hide_extension(mut self, name: impl Into<String>) -> Self {
        self.flags.push((name.into(), HIDE_EXTENSION));
        self
    }

    /// Hides an item from Finder.
    #[must_use]
    pub fn hide(mut self, name: impl Into<String>) -> Self {
        self.flags.push((name.into(), INVISIBLE));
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

    /// Receives warnings.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }
}
