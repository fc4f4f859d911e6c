//! Judging whether macOS will open an image. `udif-app` judges the apps in it.

mod checker;
mod image;
#[cfg(feature = "archives")]
mod packed;

pub use checker::Checker;
pub use udif_app::{
    CheckReport, CheckedCode, Finding, FindingCode, Severity, Signature, SignatureKind, Ticket,
};
