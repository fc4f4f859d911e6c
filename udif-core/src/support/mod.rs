//! Helpers for udif's other crates. Not public API: any release may change them.

mod buffer;
mod context;
mod fields;
mod lock;
mod new_file;
pub mod pipeline;
pub mod staging;
mod text;
mod watch;

pub use self::buffer::Buffer;
pub use self::context::Context;
pub use self::fields::{Fields, parse_at, slice_at};
pub use self::lock::lock;
pub use self::new_file::NewFile;
pub use self::text::{hex, join_path, parse_size};
pub use self::watch::ReadWatch;
pub use crate::disk::joined::Joined;
pub use crate::disk::walk::{
    check_range, empty_len, is_zero, read_in_pieces, read_padded, read_struct, read_vec, read_whole,
};
pub use crate::monitor::{Meter, without_progress};
