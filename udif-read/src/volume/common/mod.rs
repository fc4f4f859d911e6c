//! What the readers of classic HFS, MFS, ISO 9660, FAT and exFAT share.

pub(super) mod chain;
pub(super) mod items;
pub(super) mod pages;
