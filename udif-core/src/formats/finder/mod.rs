//! The files that describe a volume's window to Finder. Apple documents none of them.

pub mod alias;
#[cfg(feature = "pictures")]
pub mod artwork;
pub mod bookmark;
pub mod ds_store;
mod file_names;
pub mod icon;
#[cfg(feature = "pictures")]
pub mod picture;
#[cfg(feature = "pictures")]
pub mod placement;
#[cfg(feature = "pictures")]
mod resolution;
#[cfg(feature = "pictures")]
pub mod scene;
#[cfg(feature = "pictures")]
mod tiff_file;
pub mod window;

pub use file_names::{BACKGROUND_FOLDER, LAYOUT_FILES, STORE_FILE, VOLUME_ICON_FILE};
