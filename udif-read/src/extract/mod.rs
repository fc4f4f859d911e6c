//! Writing a tree to a folder on the host.
//!
//! Everything goes into a new, private folder first, where no link can lead astray and no old
//! file is at risk. Only when all is written and checked does it move into place.

mod attributes;
mod content;
mod extractor;
mod indexed_tree;
mod items;
mod links;
mod names;
mod placing;
mod plan;
mod report;
mod seals;
mod settings;
mod writing;

pub use self::extractor::Extractor;
pub use self::report::{Extracted, Renamed, Skipped};
pub use self::settings::NameForm;
