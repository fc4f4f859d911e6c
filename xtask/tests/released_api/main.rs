//! A program written against releases 0.1.0 and 0.2.0, which names every public item that they have.
//!
//! If a change stops it from compiling or passing, that change breaks users: keep the old item,
//! and deprecate it. Edit these files only to add what a later release promised.

#![allow(deprecated, clippy::type_complexity)]

mod added_in_0_2;
mod core_crate;
mod macros;
mod read_crate;
mod usage;
mod write_crate;
