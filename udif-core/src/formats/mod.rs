//! The on-disk formats, each declared once for reading and writing.
//!
//! This module is public for udif's other crates alone. It is not public API: any
//! release may change it.

/// Declares an on-disk structure. Byte order is in each field's type, and no value is checked.
#[doc(hidden)]
#[macro_export]
macro_rules! on_disk {
    ($(#[$meta:meta])* $vis:vis struct $name:ident: $size:literal { $($fields:tt)* }) => {
        $(#[$meta])*
        #[derive(
            Clone,
            Copy,
            Debug,
            zerocopy::FromBytes,
            zerocopy::IntoBytes,
            zerocopy::Immutable,
            zerocopy::KnownLayout,
            zerocopy::Unaligned,
        )]
        #[repr(C)]
        $vis struct $name { $($fields)* }

        const _: () = assert!(size_of::<$name>() == $size);
    };
}

#[cfg(feature = "volumes")]
pub mod apfs;
pub mod apple_double;
pub mod asif;
pub mod bundle;
#[cfg(feature = "other-volumes")]
pub mod classic;
#[cfg(feature = "volumes")]
pub mod code_page;
pub mod codec;
pub mod crc;
pub mod dart;
#[cfg(feature = "volumes")]
pub mod decmpfs;
pub mod disk_copy;
#[cfg(feature = "encryption")]
pub mod encrypted;
#[cfg(feature = "other-volumes")]
pub mod exfat;
#[cfg(feature = "other-volumes")]
pub mod fat;
#[cfg(feature = "volumes")]
pub mod finder;
pub mod finder_info;
#[cfg(feature = "volumes")]
pub mod hfs;
pub mod identifier;
#[cfg(feature = "other-volumes")]
pub mod iso9660;
pub mod mac_roman;
#[cfg(feature = "other-volumes")]
pub mod mfs;
pub mod partition;
pub mod posix;
pub mod probe;
pub mod property_list;
pub mod resource_fork;
pub mod signature;
pub mod sparse;
pub mod udif;
