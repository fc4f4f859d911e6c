//! Wrappers: each holds one file, which may be an image or another wrapper.

mod apple_single;
mod binhex;
pub(crate) mod compression;
pub(crate) mod decompressor;
pub(crate) mod encrypted;
mod mac_binary;
mod table;
pub(crate) mod unpack;

pub(crate) use self::table::unwrap_all;
