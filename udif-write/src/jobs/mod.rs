//! Whole jobs as one call each: from what the user named to a checked image under its final name.
//!
//! This is the only part of the crate that uses the reader.

#[cfg(feature = "sign")]
mod bundle;
mod check;
mod convert;
mod create;
mod delivery;
mod old_output;
mod output;
mod repack;
#[cfg(feature = "sign")]
mod sign;
mod source;

#[cfg(feature = "sign")]
pub use bundle::{Bundle, BundleOutcome};
pub use convert::Convert;
pub use create::Create;
pub use delivery::Outcome;
pub use output::Output;
pub use repack::Repack;
#[cfg(feature = "sign")]
pub use sign::{Sign, SignOutcome, Signed, Signing};
pub use source::Source;
