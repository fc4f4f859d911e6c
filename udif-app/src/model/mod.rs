//! The one model of the Mac software in a tree: what is there, with no verdict on it.
//!
//! Start at [`software::Model`].

pub mod app;
pub mod bundle;
pub mod electron;
pub mod files;
pub mod inventory;
pub mod load_commands;
pub mod mach_o;
pub mod pairing;
pub mod profile;
pub mod seal_rules;
pub mod software;
