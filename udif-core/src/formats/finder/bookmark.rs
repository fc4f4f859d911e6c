//! Alias files as Finder has written them since Mac OS X 10.6: CFURL bookmark data. Unlike
//! Finder's other formats, it is little-endian.

use zerocopy::little_endian::U32;

use crate::support::{parse_at, slice_at};
use crate::{Error, Result};

/// What the data fork of an alias file starts with.
pub const MAGIC: &[u8; 12] = b"book\0\0\0\0mark";

const WHAT: &str = "the alias file";
const BODY_OFFSET_AT: usize = 16;
/// The key of the target's path, which is an array of names (`kBookmarkPath`).
const PATH_KEY: u32 = 0x1004;
const MAX_NAMES: usize = 256;

/// The absolute path of an alias file's target.
pub fn target(file: &[u8]) -> Result<String> {
    let body = file.get(number(file, BODY_OFFSET_AT)?..).unwrap_or_default();
    // The table of contents: four words, a count, and entries of a key, an offset and a zero.
    let table = body.get(number(body, 0)?..).unwrap_or_default();
    let entries = table.get(20..).unwrap_or_default().as_chunks::<12>().0;
    let is_path = |entry: &&[u8; 12]| entry.starts_with(&PATH_KEY.to_le_bytes());
    let Some(entry) = entries.iter().take(number(table, 16)?).find(is_path) else {
        return Err(Error::damaged(format!("{WHAT} has no path")));
    };
    let mut path = String::new();
    for offset in value(body, number(entry, 4)?)?.as_chunks::<4>().0.iter().take(MAX_NAMES) {
        path.push('/');
        path.push_str(&String::from_utf8_lossy(value(body, number(offset, 0)?)?));
    }
    Ok(path)
}

fn number(bytes: &[u8], offset: usize) -> Result<usize> {
    Ok(parse_at::<U32>(bytes, offset, WHAT)?.get() as usize)
}

/// The data of the item at `offset`, which follows its length and type.
fn value(body: &[u8], offset: usize) -> Result<&[u8]> {
    slice_at(body, offset.saturating_add(8), number(body, offset)?, WHAT)
}
