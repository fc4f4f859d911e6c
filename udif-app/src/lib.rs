//! Mac software as a [`Tree`]: its bundles, Mach-O code and signatures, on any system.
//!
//! This crate opens no file, image, archive or socket: its caller hands it a tree. Most programs
//! get one from [`udif-read`](https://docs.rs/udif-read), whose `Checker` adds the rules about disk
//! images to those of this crate.
//!
//! ```text
//! Tree -> model of its apps -> rules -> CheckReport
//! ```
//!
//! | Type | Is |
//! |---|---|
//! | [`AppChecker`] | The rules, with their settings |
//! | [`CheckReport`] | What they found in one tree |
//! | [`Finding`] | One fault, with its [`FindingCode`], [`Severity`] and remedy |
//! | [`Cause`] | The findings that have one cause, to be shown together |
//! | [`App`] | An app's name, version, processors and oldest macOS |
//! | [`Signature`] | Who signed a bundle or program, and whether that still holds |
//!
//! ```
//! use udif_app::AppChecker;
//!
//! # std::env::set_current_dir("../testdata").unwrap();
//! let volume = udif_read::Image::open("Hello.dmg")?.volume()?;
//! let report = AppChecker::new().check(&volume)?;
//! assert!(report.is_ok());
//! assert_eq!(report.bundles[0].path, "Hello.app");
//! # Ok::<(), udif_app::Error>(())
//! ```
//!
//! Parallel work runs on the current [rayon](https://docs.rs/rayon) pool.

pub mod bundler;
pub mod sign;

// These are public for udif's other crates alone. Any release may change them.
#[doc(hidden)]
pub mod check;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod signature;
#[doc(hidden)]
pub mod watched;

#[doc(inline)]
pub use check::{
    causes::Cause,
    checker::AppChecker,
    codes::{FindingCode, Severity},
    finding::Finding,
    report::{CheckReport, CheckedCode, Component, Package, Signature, SignatureKind, Ticket},
};
#[doc(inline)]
pub use model::app::App;
pub use udif_core::{
    Attribute, Disk, Entry, EntryKind, Error, ErrorKind, FileSystem, Format, Limit, Limits,
    Monitor, Remedy, Result, Tree,
};
