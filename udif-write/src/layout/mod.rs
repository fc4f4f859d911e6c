//! The window that Finder shows for a volume.

mod apply;
mod background;
mod colour;
mod installer;
mod items;
mod review;
mod settings;
mod spec;
mod spelling;
mod store;
mod volume_icon;

pub use background::BackgroundPicture;
#[cfg(feature = "jobs")]
pub(crate) use review::review;
pub use settings::Layout;
pub use spec::Spec;
#[cfg(feature = "jobs")]
pub(crate) use spec::warn_if_settings_file;
#[cfg(feature = "sign")]
pub(crate) use {background::read_small_file, volume_icon::app_icon};
