//! Decompressing on one thread while another writes the temporary file.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};

use udif_core::{Disk, Result};

use super::file::Source;
use super::spool::spool;
use crate::options::OpenOptions;

const BLOCK_LEN: usize = 512 << 10;
const QUEUED_BLOCKS: usize = 8;

/// Copies `stream`, which comes out of `source`, to a temporary file. Nothing else can start until
/// that is done, so the writing gets a thread of its own, unless the caller's pool has only one.
pub(crate) fn spool_in_parallel(
    stream: &mut dyn Read,
    source: &Source,
    options: &OpenOptions,
) -> Result<Arc<dyn Disk>> {
    let (name, options) = (&*source.name, &source.options_for_copies(options));
    if rayon::current_num_threads() == 1 {
        return spool(stream, name, options);
    }
    let (send_full, full) = mpsc::sync_channel(QUEUED_BLOCKS);
    let (send_spare, spare) = mpsc::channel();
    std::thread::scope(|scope| {
        let writer = std::thread::Builder::new().spawn_scoped(scope, move || {
            spool(&mut Blocks { full, send_spare, block: Vec::new(), used: 0 }, name, options)
        })?;
        let read = send_blocks(stream, send_full, &spare);
        let copy = writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        read?;
        copy
    })
}

/// Sends all of `stream`, or as much as the writer takes before it fails.
fn send_blocks(
    stream: &mut dyn Read,
    full: SyncSender<Vec<u8>>,
    spare: &Receiver<Vec<u8>>,
) -> Result<()> {
    loop {
        let mut block = spare.try_recv().unwrap_or_else(|_| vec![0; BLOCK_LEN]);
        let mut filled = 0;
        while filled < block.len() {
            match stream.read(&mut block[filled..])? {
                0 => break,
                len => filled += len,
            }
        }
        block.truncate(filled);
        if filled == 0 || full.send(block).is_err() {
            return Ok(());
        }
    }
}

/// The blocks that the other thread sends, as one stream.
struct Blocks {
    full: Receiver<Vec<u8>>,
    send_spare: Sender<Vec<u8>>,
    block: Vec<u8>,
    used: usize,
}

impl Read for Blocks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.used == self.block.len() {
            let Ok(next) = self.full.recv() else { return Ok(0) };
            let old = std::mem::replace(&mut self.block, next);
            self.used = 0;
            if old.len() == BLOCK_LEN {
                // Sending fails only if no more blocks are needed.
                let _ = self.send_spare.send(old);
            }
        }
        let len = (&self.block[self.used..]).read(buffer)?;
        self.used += len;
        Ok(len)
    }
}
