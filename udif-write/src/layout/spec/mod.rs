//! The settings files of appdmg and dmgbuild.

mod appdmg;
mod dmgbuild;
mod json;
mod licence;
#[cfg(feature = "jobs")]
mod other_files;
mod read;
mod reader;
mod view_options;

#[cfg(feature = "jobs")]
pub(crate) use other_files::warn_if_settings_file;
pub use reader::Spec;
