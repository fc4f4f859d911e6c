//! Getting what survives out of a damaged image.

mod damage;
mod disk;
#[cfg(feature = "volumes")]
mod files;
#[cfg(feature = "volumes")]
mod survey;
#[cfg(feature = "volumes")]
mod traced;
#[cfg(feature = "volumes")]
mod tree;

pub use self::damage::{Damage, Salvaged};
#[cfg(feature = "volumes")]
pub use self::tree::DamagedFiles;
