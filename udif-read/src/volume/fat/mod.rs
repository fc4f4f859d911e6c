//! FAT12, FAT16, FAT32 and exFAT.

mod clusters;
pub(super) mod exfat;
mod long_name;
pub(super) mod vfat;
