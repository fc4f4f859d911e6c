//! The parts of a code signature, each declared once, and the cryptography that verifies them.
//!
//! Here an error of the kind `Damaged` means that macOS would refuse the signature, and any other
//! kind that it has a form which is not implemented.

pub mod ber;
pub mod certificate;
pub mod digest;
pub mod directory;
pub mod requirement;
pub mod signed_data;
pub mod signer;
pub mod stored;
pub mod ticket;
