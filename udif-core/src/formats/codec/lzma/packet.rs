//! The control bytes of LZMA2, which splits a stream into packets.

pub(super) const END: u8 = 0;
/// Stored bytes, which start the dictionary.
pub(super) const FIRST_STORED: u8 = 1;
pub(super) const STORED: u8 = 2;
/// From here on a packet is compressed, and the low five bits are the top of its decoded size.
pub(super) const COMPRESSED: u8 = 0x80;
pub(super) const RESETS_MODEL: u8 = 0xA0;
/// The model is reset, and a byte of properties follows the sizes.
pub(super) const SETS_PROPERTIES: u8 = 0xC0;
/// The properties are set, and the dictionary starts.
pub(super) const FIRST_COMPRESSED: u8 = 0xE0;
pub(super) const SIZE_BITS: u8 = 0x1F;

/// The most bytes that follow a packet's header.
pub(super) const LONGEST: usize = 1 << 16;
