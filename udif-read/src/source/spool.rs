//! Keeping a stream in a temporary file, so that it can be read in any order.

use std::io::Read;
use std::sync::Arc;

use udif_core::support::{Context, Meter, is_zero, write_all_at};
use udif_core::{Disk, FileDisk, Result, Stage};

use crate::OpenOptions;

const BLOCK: u64 = 256 << 10;

/// Copies `stream` to a file with no name, leaving holes for zeros.
pub(super) fn spool(
    stream: &mut dyn Read,
    name: &str,
    options: &OpenOptions,
) -> Result<Arc<dyn Disk>> {
    let folder = options.temporary_folder.clone().unwrap_or_else(std::env::temp_dir);
    let place = || format!("the temporary copy of {name}");
    let file = tempfile::tempfile_in(&folder).at(place).in_path(&folder)?;
    let meter = Meter::new(&options.monitor, Stage::Receiving, None);
    let mut block = Vec::with_capacity(BLOCK as usize);
    let mut size = 0;
    loop {
        block.clear();
        stream.take(BLOCK).read_to_end(&mut block).in_file(name)?;
        meter.advance(block.len() as u64)?;
        if block.is_empty() {
            break;
        }
        if !is_zero(&block) {
            write_all_at(&file, size, &block).at(place).in_path(&folder)?;
        }
        size += block.len() as u64;
    }
    file.set_len(size).at(place).in_path(&folder)?;
    Ok(Arc::new(FileDisk::new(file, name)?))
}
