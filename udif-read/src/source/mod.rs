//! Where an image's bytes come from.

mod file;
mod host_files;
#[cfg(feature = "http")]
mod http;
mod resource_fork;
mod spool;

pub(crate) use self::file::{Source, open_regular};
pub(crate) use self::host_files::HostFiles;
pub(crate) use self::resource_fork::{fork_in, places_searched};
pub(crate) use self::spool::spool;
