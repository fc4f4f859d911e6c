//! The 32 bytes that Finder keeps for each file and folder.

use zerocopy::big_endian::U16;
use zerocopy::{FromZeros, IntoBytes};

/// Finder hides the item (`kIsInvisible`).
pub const INVISIBLE: u16 = 0x4000;
/// The item cannot be renamed (`kNameLocked`).
pub const NAME_LOCKED: u16 = 0x1000;
/// The item has an icon of its own (`kHasCustomIcon`).
pub const CUSTOM_ICON: u16 = 0x0400;
/// Finder has seen the item (`kHasBeenInited`).
pub const INITIALISED: u16 = 0x0100;
/// The name shows without its extension.
pub const HIDE_EXTENSION: u16 = 0x0010;

/// The type and creator of a symbolic link.
pub const SYMBOLIC_LINK: [u8; 8] = *b"slnkrhap";
/// The type and creator of a hard link to a file.
pub const FILE_LINK: [u8; 8] = *b"hlnkhfs+";
/// The type and creator of a hard link to a folder.
pub const FOLDER_LINK: [u8; 8] = *b"fdrpMACS";

on_disk! {
    /// Finder info: Apple's `FileInfo` and `ExtendedFileInfo`, or their equivalents for a folder.
    pub struct FinderInfo: 32 {
        /// A file's type and creator; a folder's window.
        pub type_and_creator: [u8; 8],
        /// Flags such as [`CUSTOM_ICON`].
        pub flags: U16,
        /// The icon's place, for the classic Finder.
        pub location: [U16; 2],
        /// Written as zeros.
        pub _reserved: U16,
        /// Kept by the kernel.
        pub document_id_and_date_added: [u8; 8],
        /// Written as zeros.
        pub _extended_flags: [u8; 4],
        /// Kept by the kernel.
        pub write_counter: [u8; 4],
    }
}

impl FinderInfo {
    /// The value that macOS returns for the `com.apple.FinderInfo` attribute. The kernel's own
    /// fields are zeroed, and there is no attribute if only zeros remain.
    pub fn shown(mut self) -> Option<Vec<u8>> {
        self.document_id_and_date_added.zero();
        self.write_counter.zero();
        if self.type_and_creator == SYMBOLIC_LINK {
            self.type_and_creator.zero();
        }
        self.as_bytes().iter().any(|&byte| byte != 0).then(|| self.as_bytes().to_vec())
    }
}
