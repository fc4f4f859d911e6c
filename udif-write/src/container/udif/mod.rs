//! UDIF images, laid out as `hdiutil convert` lays them out.

mod chunks;
mod files;
mod fork;
mod tables;

pub(crate) use self::files::Description;
pub(crate) use self::fork::{write, write_fork};
