//! Installer packages. An input is a table of contents as text, a zero byte and the heap, so that
//! changes get past the table's compression.

use udif_core::formats::codec::{Codec, Encoder};
use udif_read::{Checker, ImageOrArchive, Limits, OpenOptions, Result};

pub(crate) fn package(bytes: &[u8], limits: Limits) -> Result<()> {
    let mut parts = bytes.splitn(2, |&byte| byte == 0);
    let (table, heap) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    // With the spaces the table always shrinks, as the encoder requires.
    let table = [table, &[b' '; 4096]].concat();
    let mut stored = vec![0; table.len()];
    let Some(len) = Encoder::new(Codec::Zlib, Some(1)).encode(&table, &mut stored)? else {
        return Ok(());
    };
    let lengths = [len, table.len()].map(|len| (len as u64).to_be_bytes());
    let no_checksum = [0; 4];
    let file = [b"xar!\0\x1C\0\x01", lengths.as_flattened(), &no_checksum, &stored[..len], heap];
    let input = OpenOptions::new().limits(limits).open_any_disk(file.concat(), "fuzz")?;
    if let ImageOrArchive::Archive(archive) = &input {
        drop(archive.verify()?);
    }
    Checker::new().limits(limits).check_input(&input, None).map(drop)
}
