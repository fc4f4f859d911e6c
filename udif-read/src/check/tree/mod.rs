//! Judging the bundles and programs of a tree.
//!
//! A `Survey` first gathers the facts: it lists the tree, finds the bundles, pairs their seals
//! with their files, and reads each file once. The other modules then judge those facts.

mod bundle;
mod contents;
mod framework;
mod inventory;
mod judge;
mod links;
mod modes;
mod pairing;
mod rules;
mod sealed_items;
mod signatures;
mod strict;
mod structure;
mod survey;
mod teams;

pub(super) use judge::{Surroundings, check_tree};
