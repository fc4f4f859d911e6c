//! Signing with a key and its certificates.

mod certified;
#[cfg(feature = "identity-files")]
mod ciphers;
pub(super) mod designated;
#[cfg(feature = "identity-files")]
mod files;
pub(super) mod message;
#[cfg(feature = "identity-files")]
mod pkcs12;
pub(super) mod time_stamp;

pub use certified::Identity;
