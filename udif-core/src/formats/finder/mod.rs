//! What describes a volume's window to Finder. Apple documents none of it.

pub mod alias;
pub mod ds_store;
pub mod icon;
#[cfg(feature = "pictures")]
pub mod picture;
pub mod window;

/// The file that describes its folder's window.
pub const STORE_FILE: &str = ".DS_Store";
/// The file that holds the volume's icon.
pub const VOLUME_ICON_FILE: &str = ".VolumeIcon.icns";
/// The folder that holds the window's picture.
pub const BACKGROUND_FOLDER: &str = ".background";
/// The files that a layout replaces if they are there.
pub const LAYOUT_FILES: [&str; 2] = [STORE_FILE, VOLUME_ICON_FILE];
