//! Keeping a stream in a temporary file, so that it can be read in any order.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

#[cfg(feature = "encryption")]
use udif_core::formats::encrypted::{BLOCK_LEN, BlockCipher, Decrypted};
use udif_core::support::{Context, Joined, Meter, NewFile, is_zero};
use udif_core::{Disk, FileDisk, Result, Slice, Stage};

use crate::options::OpenOptions;

const BLOCK: u64 = 256 << 10;

/// Copies `stream` to a file with no name, leaving out runs of zeros.
pub(crate) fn spool(
    stream: &mut dyn Read,
    name: &str,
    options: &OpenOptions,
) -> Result<Arc<dyn Disk>> {
    let folder = options.temporary_folder.clone().unwrap_or_else(std::env::temp_dir);
    let place = || format!("the temporary copy of {name}");
    let file = NewFile::new(tempfile::tempfile_in(&folder).at(place).in_path(&folder)?);
    #[cfg(feature = "encryption")]
    let cipher = options.encrypts_temporary_copy.then(BlockCipher::throwaway).transpose()?;

    let meter = Meter::new(&options.monitor, Stage::Receiving, None);
    let mut block = Vec::with_capacity(BLOCK as usize);
    // The parts of the stream that are in the file, one after another.
    let mut kept: Vec<Range<u64>> = Vec::new();
    let (mut size, mut stored) = (0, 0);
    loop {
        block.clear();
        let len = stream.take(BLOCK).read_to_end(&mut block).in_file(name)? as u64;
        meter.advance(len)?;
        if !is_zero(&block) {
            #[cfg(feature = "encryption")]
            if let Some(cipher) = &cipher {
                block.resize(block.len().next_multiple_of(BLOCK_LEN), 0);
                cipher.encrypt(stored, &mut block)?;
            }
            file.write_at(stored, &block).at(place).in_path(&folder)?;
            stored += len;
            match kept.last_mut() {
                Some(last) if last.end == size => last.end += len,
                _ => kept.push(size..size + len),
            }
        }
        size += len;
        if len < BLOCK {
            break;
        }
    }

    let file: Arc<dyn Disk> = Arc::new(FileDisk::new(file.into_inner(), name)?);
    #[cfg(feature = "encryption")]
    let file: Arc<dyn Disk> = match cipher {
        Some(cipher) => Arc::new(Decrypted::new(file, Arc::new(cipher), stored)?),
        None => file,
    };
    let (mut copy, mut position) = (Joined::default(), 0);
    for Range { start, end } in kept {
        copy.pad_to(start);
        copy.push(Slice::new(Arc::clone(&file), position..position + end - start));
        position += end - start;
    }
    copy.pad_to(size);
    Ok(Arc::new(copy))
}
