//! Small reads of a volume's tables and folders, through a cache.

use std::sync::Arc;

use udif_core::support::{read_in_pieces, read_vec};
use udif_core::{Disk, ErrorKind, Result};

use crate::volume::memo::Memo;

const PAGE_SIZE: u64 = 4096;

/// A disk that keeps what was read of it. While threads extract files, their content pushes
/// everything else out of the image's own cache, and each small read would decode a chunk again.
pub(in crate::volume) struct Pages {
    disk: Arc<dyn Disk>,
    pages: Memo<Vec<u8>>,
}

impl Pages {
    pub(in crate::volume) fn new(disk: Arc<dyn Disk>) -> Self {
        Self { disk, pages: Memo::new(PAGE_SIZE as usize) }
    }
}

impl Disk for Pages {
    fn size(&self) -> u64 {
        self.disk.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        read_in_pieces(self, offset, buffer, |offset, buffer| {
            let start = offset - offset % PAGE_SIZE;
            let load = || read_vec(&self.disk, start, PAGE_SIZE.min(self.size() - start));
            let page = match self.pages.get(start, load) {
                // The damage may lie beside the bytes that are wanted.
                Err(error) if error.kind() == ErrorKind::Damaged => {
                    return self.disk.read_at(offset, buffer).map(|()| buffer.len());
                }
                other => other?,
            };
            let bytes = &page[(offset - start) as usize..];
            let len = bytes.len().min(buffer.len());
            buffer[..len].copy_from_slice(&bytes[..len]);
            Ok(len)
        })
    }
}
