//! The chunk codecs. Each chunk is one complete stream of known decoded length.

// Each codec's file holds both directions. Without this feature nothing calls the encoding half,
// so the compiler leaves it out.
#![cfg_attr(not(feature = "encoders"), allow(dead_code, unused_imports))]

pub mod adc;
mod bits;
pub mod bzip2;
#[cfg(feature = "encoders")]
mod encoder;
mod entropy;
pub mod ken;
mod kind;
mod liblzma;
pub mod lzbitmap;
pub mod lzfse;
pub(super) mod lzh;
#[cfg(feature = "fast-lzma")]
mod lzma;
mod stream;
mod xz;
mod xz_frame;
pub mod zlib;

#[cfg(feature = "encoders")]
pub use self::encoder::Encoder;
pub use self::kind::Codec;
