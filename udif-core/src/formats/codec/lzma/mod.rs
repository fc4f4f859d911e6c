//! LZMA2 for one chunk, which is in memory whole. liblzma must work on a stream of any length, and
//! is slower for it.

mod decode;
mod encode;
mod greedy;
mod match_finder;
mod model;
mod optimal;
mod packet;
mod paths;
mod prices;
mod properties;
mod range_decoder;
mod range_encoder;
mod symbol_writer;

pub(super) use self::decode::decode;
pub(super) use self::encode::Encoder;
