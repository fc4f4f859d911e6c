//! Where an image's bytes come from.

mod file;
mod host_files;
#[cfg(feature = "http")]
mod http;
mod resource_fork;
mod spool;
pub(crate) mod temporary;
pub(crate) mod write_behind;

pub(crate) use self::file::{Source, open_regular};
pub(crate) use self::host_files::HostFiles;
#[cfg(feature = "archives")]
pub(crate) use self::resource_fork::fork_in;
pub(crate) use self::resource_fork::places_searched;
#[cfg(feature = "archives")]
pub(crate) use self::spool::Spool;
