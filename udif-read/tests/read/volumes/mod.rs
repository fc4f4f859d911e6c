//! Classic HFS, MFS, ISO 9660, FAT and exFAT, and disks that hold several volumes.

pub(crate) mod classic;
pub(crate) mod disks;
pub(crate) mod exfat;
pub(crate) mod fat;
mod helpers;
pub(crate) mod iso;
pub(crate) mod mfs;
