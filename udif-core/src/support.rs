//! Helpers for `udif-read` and `udif-write`. Not public API: any release may change them.

use std::fmt::Display;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use zerocopy::FromBytes;

pub use crate::disk::joined::Joined;
pub use crate::disk::walk::{
    check_range, empty_len, is_zero, read_in_pieces, read_padded, read_struct, read_vec, read_whole,
};
pub use crate::monitor::Meter;
pub use crate::platform::write_all_at;
use crate::{Error, Result};

/// Adds a file or place to the error of a result.
pub trait Context<T> {
    /// Names the file at fault.
    fn in_file(self, file: impl Display) -> Result<T>;
    /// Names the host file at fault.
    fn in_path(self, path: &Path) -> Result<T>;
    /// Adds a place, which is worked out only on failure.
    fn at<P: Display>(self, place: impl FnOnce() -> P) -> Result<T>;
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    fn in_file(self, file: impl Display) -> Result<T> {
        self.map_err(|error| error.into().in_file(file))
    }

    fn in_path(self, path: &Path) -> Result<T> {
        self.in_file(path.display())
    }

    fn at<P: Display>(self, place: impl FnOnce() -> P) -> Result<T> {
        self.map_err(|error| error.into().at(place()))
    }
}

/// Locks a mutex. A panic that poisoned it is already on its way to the caller.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The `T` at `offset` in `bytes`, or an error that says `what` is cut short.
pub fn parse_at<T: FromBytes>(bytes: &[u8], offset: usize, what: &str) -> Result<T> {
    T::read_from_bytes(slice_at(bytes, offset, size_of::<T>(), what)?)
        .map_err(|_| Error::damaged(format!("{what} is cut short")))
}

/// The `len` bytes at `offset`, or an error that says `what` is cut short.
pub fn slice_at<'a>(bytes: &'a [u8], offset: usize, len: usize, what: &str) -> Result<&'a [u8]> {
    bytes
        .get(offset..)
        .and_then(|rest| rest.get(..len))
        .ok_or_else(|| Error::damaged(format!("{what} is cut short")))
}

/// Reads fields one after another from untrusted bytes.
#[derive(Debug)]
pub struct Fields<'a> {
    rest: &'a [u8],
    what: &'static str,
}

impl<'a> Fields<'a> {
    /// Starts at the front of `bytes`; `what` names them in errors.
    pub fn new(bytes: &'a [u8], what: &'static str) -> Self {
        Self { rest: bytes, what }
    }

    /// The next `len` bytes.
    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8]> {
        let bytes = slice_at(self.rest, 0, len, self.what)?;
        self.rest = &self.rest[len..];
        Ok(bytes)
    }

    /// The next `T`.
    pub fn take<T: FromBytes>(&mut self) -> Result<T> {
        parse_at(self.bytes(size_of::<T>())?, 0, self.what)
    }

    /// The next big-endian 16-bit number.
    pub fn u16(&mut self) -> Result<u16> {
        self.take().map(u16::from_be_bytes)
    }

    /// The next big-endian 32-bit number.
    pub fn u32(&mut self) -> Result<u32> {
        self.take().map(u32::from_be_bytes)
    }

    /// All that is not read yet.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }
}

/// Lower-case hexadecimal.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The path of `name` within `folder`, where the root's path is empty.
pub fn join_path(folder: &str, name: &str) -> String {
    if folder.is_empty() { name.into() } else { [folder, name].join("/") }
}

/// Takes `4096`, `64k`, `1.5G` or `20MiB`. Every prefix is a power of 1024.
pub fn parse_size(text: &str) -> Result<u64> {
    const PREFIXES: [char; 6] = ['K', 'M', 'G', 'T', 'P', 'E'];
    let upper = text.trim().to_ascii_uppercase();
    let bare = upper.strip_suffix("IB").or(upper.strip_suffix('B')).unwrap_or(&upper);
    let power = PREFIXES.iter().position(|&prefix| bare.ends_with(prefix)).map_or(0, |at| at + 1);
    let number = bare[..bare.len() - power.min(1)].trim_end();
    let unit = 1u64 << (10 * power);
    let fraction = || {
        let bytes = number.parse::<f64>().ok()? * unit as f64;
        (power > 0 && (0.0..u64::MAX as f64).contains(&bytes)).then_some(bytes.ceil() as u64)
    };
    let size = number.parse::<u64>().map_or_else(|_| fraction(), |whole| whole.checked_mul(unit));
    size.ok_or_else(|| Error::invalid_input("write a size such as 4096, 64K, 20M or 1.5G"))
}
