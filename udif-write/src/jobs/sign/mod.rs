//! Giving the signer its files, and putting what it makes in their place.

mod attributes;
mod in_place;
mod job;
pub(super) mod overlay;
mod packing;
mod settings;
mod surroundings;

pub use job::{Sign, SignOutcome};
pub use overlay::Signed;
pub(super) use packing::Packing;
pub use settings::Signing;
