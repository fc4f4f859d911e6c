//! Judging whether macOS will open an image. `udif-app` judges the apps in it.

mod checker;
mod image;
#[cfg(feature = "archives")]
mod package;
#[cfg(feature = "archives")]
mod packed;

pub use checker::Checker;
pub use udif_app::{
    App, Cause, CheckReport, CheckedCode, Component, Finding, FindingCode, Package, Severity,
    Signature, SignatureKind, Ticket,
};
