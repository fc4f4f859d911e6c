//! Decompressing on one thread while another writes the temporary file.

use std::sync::mpsc;

use udif_core::Result;

const QUEUED_BLOCKS: usize = 8;

/// Hands each block that `fill` makes to `write`, until one is empty. `fill` gets a buffer with
/// anything in it. If it fails, the blocks before that one are still written.
///
/// A long copy holds everything else up, so `write` then runs on a new thread, unless the caller's
/// pool has only one. A thread of the pool would not do: they may all be waiting for the copy.
pub(crate) fn copy_blocks(
    is_long: bool,
    mut fill: impl FnMut(&mut Vec<u8>) -> Result<()>,
    mut write: impl FnMut(&mut Vec<u8>) -> Result<()> + Send,
) -> Result<()> {
    if !is_long || rayon::current_num_threads() == 1 {
        let mut block = Vec::new();
        loop {
            fill(&mut block)?;
            if block.is_empty() {
                return Ok(());
            }
            write(&mut block)?;
        }
    }
    let (send_full, full) = mpsc::sync_channel(QUEUED_BLOCKS);
    let (send_spare, spare) = mpsc::channel();
    let write_all = move || {
        for mut block in full {
            write(&mut block)?;
            // Sending fails only if no more blocks are needed.
            let _ = send_spare.send(block);
        }
        Ok(())
    };
    // It takes the sender, since dropping that is what ends the writer.
    let mut fill_all = |send_full: mpsc::SyncSender<Vec<u8>>| loop {
        let mut block = spare.try_recv().unwrap_or_default();
        fill(&mut block)?;
        if block.is_empty() || send_full.send(block).is_err() {
            return Ok(());
        }
    };
    std::thread::scope(|scope| {
        let writer = std::thread::Builder::new().spawn_scoped(scope, write_all)?;
        let filled = fill_all(send_full);
        writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(filled)
    })
}

#[cfg(test)]
mod tests {
    use udif_core::Error;

    use super::*;

    /// Copies blocks numbered 1 to 100. Returns those that were written, and any error's message.
    fn copy(is_long: bool, unreadable: u8, unwritable: u8) -> (Vec<u8>, Option<String>) {
        let (mut numbers, mut written) = (1..=100, Vec::new());
        let fill = |block: &mut Vec<u8>| {
            *block = Vec::from_iter(numbers.next());
            if *block == [unreadable] { Err(Error::damaged("unreadable")) } else { Ok(()) }
        };
        let write = |block: &mut Vec<u8>| {
            if *block == [unwritable] {
                return Err(Error::damaged("unwritable"));
            }
            written.append(block);
            Ok(())
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        let error = pool.install(|| copy_blocks(is_long, fill, write)).err();
        (written, error.map(|error| error.message().into()))
    }

    #[test]
    fn all_before_the_first_fault_is_written_with_or_without_a_thread() {
        let up_to =
            |last: u8, error: Option<&str>| (Vec::from_iter(1..=last), error.map(String::from));
        for is_long in [false, true] {
            assert_eq!(copy(is_long, 0, 0), up_to(100, None));
            assert_eq!(copy(is_long, 50, 0), up_to(49, Some("unreadable")));
            assert_eq!(copy(is_long, 0, 20), up_to(19, Some("unwritable")));
            assert_eq!(copy(is_long, 21, 20), up_to(19, Some("unwritable")));
        }
    }
}
