//! A URL as a disk.

mod agent;
mod client;
mod download;
mod post;
mod remote;
mod retry;
mod url;
mod version;

pub(crate) use self::download::RemoteFile;
pub(crate) use self::remote::{Opened, open};
pub(crate) use self::url::without_secrets;
