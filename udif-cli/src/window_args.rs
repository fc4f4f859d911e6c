//! The flags of `udif create` that describe the window. Their names are create-dmg's.

use std::path::{Path, PathBuf};

use clap::Args;
use udif_core::{Error, Result};
use udif_write::Layout;

#[derive(Debug, Default, PartialEq, Args)]
#[command(
    next_help_heading = "Window (lengths in points; X Y is an icon's centre, from the top left)"
)]
pub(crate) struct WindowArgs {
    /// The volume's icon: an .icns or PNG file [default: an app's own]
    #[arg(long, value_name = "FILE")]
    volicon: Option<PathBuf>,

    /// A PNG, JPEG, TIFF or GIF file (NAME@2x beside it is used too), or a CSS colour [default: for an
    /// app, one with an arrow]
    #[arg(long, value_name = "FILE|COLOUR")]
    background: Option<PathBuf>,

    /// The window's bottom left corner, from the screen's
    #[arg(long, num_args = 2, value_names = ["X", "Y"], allow_negative_numbers = true, action = clap::ArgAction::Set, hide_short_help = true)]
    window_pos: Vec<i32>,

    /// The window's size with its title bar [default: to fit the background, or 640 400]
    #[arg(long, num_args = 2, value_names = ["W", "H"], action = clap::ArgAction::Set)]
    window_size: Vec<u32>,

    /// The side of an icon, from 16 to 512 [default: 128]
    #[arg(long, value_name = "N")]
    icon_size: Option<u32>,

    /// The size of labels, from 10 to 16 [default: 13]
    #[arg(long, value_name = "N", hide_short_help = true)]
    text_size: Option<u32>,

    /// Place an item that is in the volume's root
    #[arg(long, num_args = 3, value_names = ["NAME", "X", "Y"], allow_negative_numbers = true)]
    icon: Vec<String>,

    /// Hide an item's extension
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    hide_extension: Vec<String>,

    /// Add and place a link to /Applications
    #[arg(long, num_args = 2, value_names = ["X", "Y"], allow_negative_numbers = true, action = clap::ArgAction::Set)]
    app_drop_link: Vec<i32>,

    /// The name of the link to /Applications [default: Applications]
    #[arg(long, value_name = "NAME", requires = "app_drop_link", hide_short_help = true)]
    app_drop_link_name: Option<String>,

    /// Add and place a further file or folder
    #[arg(long, num_args = 4, value_names = ["NAME", "FILE", "X", "Y"], allow_negative_numbers = true)]
    add_file: Vec<String>,
}

impl WindowArgs {
    /// Whether any of these flags was given.
    pub(crate) fn is_given(&self) -> bool {
        *self != Self::default()
    }

    /// The files that the flags name, which no output may replace.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let added = self.add_file.as_chunks().0.iter().map(|[_, file, _, _]| PathBuf::from(file));
        self.volicon.iter().chain(&self.background).cloned().chain(added).collect()
    }

    /// `layout`, changed as these flags say.
    pub(crate) fn apply_to(&self, mut layout: Layout) -> Result<Layout> {
        if let Some(icon) = &self.volicon {
            layout = layout.volume_icon(icon);
        }
        if let Some(background) = &self.background {
            layout = with_background(layout, background);
        }
        if let [x, y] = self.window_pos[..] {
            layout = layout.window_position(x, y);
        }
        if let [width, height] = self.window_size[..] {
            layout = layout.window_size(width, height);
        }
        if let Some(size) = self.icon_size {
            layout = layout.icon_size(size);
        }
        if let Some(size) = self.text_size {
            layout = layout.text_size(size);
        }
        for name in &self.hide_extension {
            layout = layout.hide_extension(name);
        }
        if let [x, y] = self.app_drop_link[..] {
            let name = self.app_drop_link_name.as_deref().unwrap_or("Applications");
            layout = layout.add_link(name, "/Applications").place(name, x, y);
        }
        for [name, file, x, y] in self.add_file.as_chunks().0 {
            layout = layout.add_item(name, file).place(name, coordinate(x)?, coordinate(y)?);
        }
        for [name, x, y] in self.icon.as_chunks().0 {
            layout = layout.place(name, coordinate(x)?, coordinate(y)?);
        }
        Ok(layout)
    }
}

/// `value` is a file if there is one of that name, or if it is not a colour.
fn with_background(layout: Layout, value: &Path) -> Layout {
    let colour = value.to_str().filter(|_| !value.is_file());
    let coloured = colour.and_then(|colour| layout.clone().background_colour(colour).ok());
    coloured.unwrap_or_else(|| layout.background_picture(value))
}

fn coordinate(text: &str) -> Result<i32> {
    text.parse()
        .map_err(|_| Error::invalid_input(format!("the position {text} is not a whole number")))
}
