//! The hidden items in a volume's root that make up its window.

/// The file that describes its folder's window.
pub const STORE_FILE: &str = ".DS_Store";
/// The file that holds the volume's icon.
pub const VOLUME_ICON_FILE: &str = ".VolumeIcon.icns";
/// The folder that holds the window's picture.
pub const BACKGROUND_FOLDER: &str = ".background";
/// The files that a layout may rewrite even though the source has them.
pub const LAYOUT_FILES: [&str; 2] = [STORE_FILE, VOLUME_ICON_FILE];
