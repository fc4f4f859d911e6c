//! Whether an app will start: one small app, with one fault at a time.

mod bundles;
mod fixture;
mod libraries;
mod report;
