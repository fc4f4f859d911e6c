//! Decoding LZBITMAP, with which macOS 11 and later compress system files.
//!
//! A stream is a signature and then blocks. A block makes its output in groups of eight bytes. Each
//! group has a mask, whose set bits take a literal byte and whose clear bits copy an earlier one.
//! Literals, distances, masks and the 4-bit codes that choose them are four lists in the block.

use crate::support::{Fields, slice_at};
use crate::{Error, Result};

/// The first bytes of a stream.
pub const MAGIC: [u8; 4] = *b"ZBM\x09";

const WHAT: &str = "the LZBITMAP stream";
/// Two 24-bit sizes: the block's own, and its output's.
const SIZES_LEN: usize = 6;
/// A block ends with twelve common masks, in 10 bits each, and two spare bytes.
const TABLE_LEN: usize = 17;
const GROUP_LEN: usize = 8;
/// Codes below this take the next mask. From here, they choose one of the common masks.
const FIRST_TABLE_CODE: u8 = 3;
/// This code says that the one before it is repeated.
const REPEAT: u8 = 15;

/// Decodes a whole stream, which must fill `output` exactly.
pub fn decode(input: &[u8], output: &mut [u8]) -> Result<()> {
    let mut rest = input.strip_prefix(&MAGIC).ok_or_else(|| damaged("lacks its signature"))?;
    let mut filled = 0;
    loop {
        let mut sizes = Fields::new(rest, WHAT);
        let (block_len, output_len) = (number(&mut sizes, 3)?, number(&mut sizes, 3)?);
        if output_len == 0 {
            break;
        }
        let block = slice_at(rest, 0, block_len, WHAT)?;
        let output = output.get_mut(..filled + output_len).ok_or_else(|| damaged("is too long"))?;
        if block_len == SIZES_LEN + output_len {
            output[filled..].copy_from_slice(&block[SIZES_LEN..]);
        } else {
            Block::parse(block)?.decode(output, filled)?;
        }
        filled += output_len;
        rest = &rest[block_len..];
    }
    if filled < output.len() {
        return Err(damaged(&format!("gives {filled} bytes, not {}", output.len())));
    }
    Ok(())
}

fn damaged(cause: &str) -> Error {
    Error::damaged(format!("{WHAT} {cause}"))
}

/// The next little-endian number of `len` bytes.
fn number(fields: &mut Fields<'_>, len: usize) -> Result<usize> {
    Ok(fields.bytes(len)?.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
}

/// What is left of a compressed block's lists.
struct Block<'a> {
    literals: Fields<'a>,
    distances: Fields<'a>,
    masks: Fields<'a>,
    codes: &'a [u8],
    codes_used: usize,
    table: u128,
}

impl<'a> Block<'a> {
    fn parse(block: &'a [u8]) -> Result<Self> {
        let mut literals = Fields::new(block, WHAT);
        literals.bytes(SIZES_LEN)?;
        let mut next_list = || -> Result<&'a [u8]> {
            block.get(number(&mut literals, 3)?..).ok_or_else(|| damaged("has a wrong offset"))
        };
        let (distances, masks, codes) = (next_list()?, next_list()?, next_list()?);
        let [table @ .., _] =
            block.last_chunk::<TABLE_LEN>().ok_or_else(|| damaged("is cut short"))?;
        Ok(Self {
            literals,
            distances: Fields::new(distances, WHAT),
            masks: Fields::new(masks, WHAT),
            codes,
            codes_used: 0,
            table: u128::from_le_bytes(*table),
        })
    }

    /// Fills `output` from `filled` on. Copies may reach back into what earlier blocks made.
    fn decode(mut self, output: &mut [u8], mut filled: usize) -> Result<()> {
        let mut distance = GROUP_LEN;
        while filled < output.len() {
            let code = self.next_code()?;
            let groups_left = (output.len() - filled).div_ceil(GROUP_LEN);
            let groups = if groups_left > 1 { self.repeat_count()? } else { 1 };
            for _ in 0..groups.min(groups_left) {
                let (mask, distance_len) = self.mask_for(code)?;
                if distance_len > 0 {
                    distance = number(&mut self.distances, distance_len)?;
                }
                for bit in 0..GROUP_LEN.min(output.len() - filled) {
                    output[filled] = if mask >> bit & 1 == 1 {
                        self.literals.take()?
                    } else if (1..=filled).contains(&distance) {
                        output[filled - distance]
                    } else {
                        return Err(damaged("copies from before its start"));
                    };
                    filled += 1;
                }
            }
        }
        Ok(())
    }

    /// The next code, without using it up. The low half of each byte comes first.
    fn peek_code(&self) -> Option<u8> {
        let byte = self.codes.get(self.codes_used / 2)?;
        Some(byte >> (self.codes_used % 2 * 4) & 0x0F)
    }

    fn next_code(&mut self) -> Result<u8> {
        let code = self.peek_code().ok_or_else(|| damaged("is cut short"))?;
        self.codes_used += 1;
        Ok(code)
    }

    /// How many groups the code that was just read stands for.
    fn repeat_count(&mut self) -> Result<usize> {
        if self.peek_code() != Some(REPEAT) {
            return Ok(1);
        }
        self.codes_used += 1;
        let mut count = 4;
        loop {
            let more = self.next_code()?;
            count += usize::from(more);
            if more != REPEAT {
                return Ok(count);
            }
        }
    }

    /// A group's mask, and the bytes in its new distance; 0 if it keeps the last one.
    fn mask_for(&mut self, code: u8) -> Result<(u8, usize)> {
        match code {
            ..FIRST_TABLE_CODE => Ok((self.masks.take()?, code.into())),
            REPEAT => Err(damaged("repeats nothing")),
            _ => {
                let entry = self.table >> (10 * (code - FIRST_TABLE_CODE));
                Ok((entry as u8, (entry >> 8 & 3) as usize))
            }
        }
    }
}
