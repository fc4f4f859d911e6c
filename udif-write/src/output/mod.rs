//! Where an image's bytes go: a device, a stream, or files that appear whole or not at all.

mod device;
#[cfg_attr(not(feature = "encryption"), path = "no_encryption.rs")]
mod encryption;
mod old_segments;
mod sink;
mod small_file;
mod staged;
mod staged_file;
mod staged_folder;
mod target;

pub(crate) use self::device::Device;
pub(crate) use self::encryption::Keys;
pub(crate) use self::sink::{Sink, StreamSink};
pub use self::small_file::save_file;
pub(crate) use self::staged::{Staged, file_sink};
pub(crate) use self::staged_file::StagedFile;
pub(crate) use self::staged_folder::StagedFolder;
pub(crate) use self::target::Target;
