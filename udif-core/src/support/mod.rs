//! Helpers for `udif-read` and `udif-write`. Not public API: any release may change them.

mod buffer;
mod context;
mod fields;
mod new_file;
pub mod staging;
mod text;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use self::buffer::Buffer;
pub use self::context::Context;
pub use self::fields::{Fields, parse_at, slice_at};
pub use self::new_file::NewFile;
pub use self::text::{hex, join_path, parse_size};
pub use crate::disk::joined::Joined;
pub use crate::disk::walk::{
    check_range, empty_len, is_zero, read_in_pieces, read_padded, read_struct, read_vec, read_whole,
};
pub use crate::monitor::{Meter, without_progress};

/// Locks a mutex. A panic that poisoned it is already on its way to the caller.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
