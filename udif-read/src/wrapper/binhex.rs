//! BinHex 4.0: both forks, run-length coded, as text of six bits a character.

use std::sync::Arc;

use udif_core::formats::crc::crc16;
use udif_core::support::{Fields, read_vec, read_whole};
use udif_core::{Disk, Error, Limit, Limits, Result};

use crate::options::Opening;
use crate::report::Effect;
use crate::source::Source;

const BANNER: &[u8] = b"(This file must be converted with BinHex";
const ALPHABET: &[u8; 64] = b"!\"#$%&'()*+,-012345689@ABCDEFGHIJKLMNPQRSTUVXYZ[`abcdefhijklmpqr";
/// Room for the mail headers that often come first.
const LONGEST_PREAMBLE: u64 = 16 << 10;
const RUN_MARK: u8 = 0x90;
const WHAT: &str = "the BinHex data";

pub(super) fn open(source: &Source, opening: &Opening) -> Result<Option<Source>> {
    let head = read_vec(&source.disk, 0, source.disk.size().min(LONGEST_PREAMBLE))?;
    let Some(start) = memchr::memmem::find(&head, BANNER).filter(|&at| !head[..at].contains(&0))
    else {
        return Ok(None);
    };
    let bytes = decode(&read_whole(&source.disk, &opening.limits)?[start..], &opening.limits)?;

    const TYPE_CREATOR_AND_FLAGS: usize = 10;
    let mut fields = Fields::new(&bytes, WHAT);
    let name_len = usize::from(bytes.first().copied().unwrap_or(0));
    let lens_offset = 1 + name_len + 1 + TYPE_CREATOR_AND_FLAGS;
    let mut part = |len: usize, name: &str| {
        let (part, crc) = (fields.bytes(len)?, fields.u16()?);
        if crc != crc16(part) {
            let error = Error::damaged("its CRC is wrong").at(format!("BinHex {name}"));
            opening.tolerate(error, Effect::all_suspect())?;
        }
        Ok::<_, Error>(part)
    };
    let mut lens = Fields::new(&part(lens_offset + 8, "header")?[lens_offset..], WHAT);
    let data = part(lens.u32()? as usize, "data fork")?.to_vec();
    let resources = part(lens.u32()? as usize, "resource fork")?.to_vec();
    Ok(Some(source.with_forks("BinHex", Arc::new(data), Some(Arc::new(resources)))))
}

/// The bytes that the text between two colons stands for.
fn decode(text: &[u8], limits: &Limits) -> Result<Vec<u8>> {
    let mut values = [None; 256];
    for (&character, value) in ALPHABET.iter().zip(0u16..) {
        values[usize::from(character)] = Some(value);
    }
    let coded = text.split(|&character| character == b':').nth(1).unwrap_or_default();
    let mut bytes = Vec::new();
    let (mut bits, mut bit_count, mut after_mark) = (0u16, 0, false);
    for &character in coded.iter().filter(|character| !character.is_ascii_whitespace()) {
        let value = values[usize::from(character)];
        bits = bits << 6
            | value.ok_or_else(|| {
                Error::damaged(format!("{WHAT} holds `{}`", character.escape_ascii()))
            })?;
        bit_count += 6;
        if bit_count < 8 {
            continue;
        }
        bit_count -= 8;
        match (std::mem::take(&mut after_mark), (bits >> bit_count) as u8) {
            (false, RUN_MARK) => after_mark = true,
            (false, byte) => bytes.push(byte),
            (true, 0) => bytes.push(RUN_MARK),
            (true, count) => {
                let len = bytes.len() + usize::from(count) - 1;
                limits.check(Limit::FileInMemory, len as u64)?;
                bytes.resize(len, bytes.last().copied().unwrap_or(0));
            }
        }
    }
    Ok(bytes)
}
