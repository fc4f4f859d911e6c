//! A program written against release 0.1.0, which names every public item of the three libraries.
//!
//! If a change stops it from compiling or passing, that change breaks users: keep the old item,
//! and deprecate it. Edit these files only to add what a later release promised.

#![allow(deprecated, clippy::type_complexity)]

mod core_crate;
mod macros;
mod read_crate;
mod usage;
mod write_crate;
