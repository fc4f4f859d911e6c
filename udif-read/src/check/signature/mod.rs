//! Parsing and verifying one code signature, wherever it is kept.
//!
//! Here an error of the kind `Damaged` means that macOS would refuse the signature, and any other
//! kind that it has a form which is not implemented.

mod ber;
mod certificate;
pub(super) mod code;
pub(super) mod digest;
pub(super) mod directory;
pub(super) mod mach_o;
pub(super) mod requirement;
mod signed_data;
pub(super) mod signer;
pub(super) mod slice;
pub(super) mod ticket;
