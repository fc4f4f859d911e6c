//! The corpus: other projects' test images, which are kept outside this repository.

mod download;
mod index;
pub(crate) mod listing;

pub(crate) use self::download::Download;
pub(crate) use self::index::{Sample, samples};
