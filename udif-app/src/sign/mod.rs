//! Signing the code in a [`Tree`](crate::Tree), as Apple's `codesign` does.
//!
//! An [`AppSigner`] reads a tree and gives the [`Change`]s that sign it. They hold only headers and
//! signatures, and read the rest from the tree. [`udif-write`](https://docs.rs/udif-write) applies
//! them to files on the host, or to those that go into an image.
//!
//! ```
//! use udif_app::sign::AppSigner;
//!
//! # std::env::set_current_dir("../testdata").unwrap();
//! let volume = udif_read::Image::open("Hello.dmg")?.volume()?;
//! let signatures = AppSigner::new().sign(&volume)?;
//! assert_eq!(signatures.signed, ["Hello.app"]);
//! # Ok::<(), udif_app::Error>(())
//! ```

mod bundle;
mod changes;
mod draft;
mod entitlements;
mod entitling;
mod file;
mod identifier;
mod identity;
mod image;
mod item;
mod keep;
mod plan;
mod program;
pub(crate) mod room;
mod settings;
mod signer;
mod tree;

// These are public for udif's other crates alone. Any release may change them.
#[doc(hidden)]
pub mod header;
#[doc(hidden)]
pub mod universal;
#[doc(hidden)]
pub mod verdict;

pub use changes::{Change, Edit, Signatures};
pub use entitlements::Entitlements;
pub use identity::Identity;
pub use image::ImageSignature;
pub use signer::AppSigner;
