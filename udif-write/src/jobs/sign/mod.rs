//! Giving the signer its files, and putting what it makes in their place.

mod attributes;
mod in_place;
mod job;
mod overlay;
mod settings;

pub use job::{Sign, SignOutcome};
pub use overlay::Signed;
pub(super) use overlay::sign_tree;
pub use settings::Signing;
