//! Making outputs appear whole or not at all: images, small files and extracted trees.
//!
//! An output is written under a [`Temporary`] name beside its target. A [`Transaction`] then gives
//! it its real name, and puts everything back if a step fails.

mod protected;
mod registry;
mod temporary;
mod transaction;

pub use self::protected::Protected;
pub use self::registry::abandon_outputs;
pub use self::temporary::Temporary;
pub use self::transaction::{Transaction, already_exists, mount_point_in_the_way};
pub use crate::platform::files::{
    close, is_block_device, is_mount_point, longest_name, set_mode, sync_files,
};
