//! Decoded members in a temporary file, for a caller who reads them again or out of order.
//!
//! A member is decoded only as far as it has been asked for, and only once.

use std::collections::HashMap;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use udif_core::support::lock;
use udif_core::{Disk, Error, Monitor, Result};

use super::stream::{Encoded, Stream};
use crate::options::OpenOptions;
use crate::source::temporary::{ALIGNMENT, TemporaryFile};
use crate::source::write_behind::copy_blocks;

const STEP: u64 = 256 << 10;
/// A read this far ahead of the decoder, as for the signature at the end of a program, is worth
/// starting a thread for.
const FAR_AHEAD: u64 = 4 << 20;
/// Each decoder holds a buffer and a window, so only this many are kept for members that were read
/// in part. Any other member is decoded to its end at once.
const MAX_PAUSED: usize = 64;

pub(super) struct Copies {
    file: TemporaryFile,
    members: Mutex<Members>,
}

#[derive(Default)]
struct Members {
    by_number: HashMap<u64, Arc<Copy>>,
    /// Where the next member goes in the file.
    end: u64,
    unfinished: usize,
}

struct Copy {
    start: u64,
    progress: Mutex<Progress>,
    advanced: Condvar,
}

struct Progress {
    /// How many bytes are in the file.
    len: u64,
    /// `None` while a thread is using it, and after the end.
    stream: Option<Box<Stream>>,
    fault: Option<Error>,
}

impl Copies {
    pub(super) fn new(name: &str, options: &OpenOptions) -> Result<Self> {
        Ok(Self { file: TemporaryFile::new(name, options)?, members: Mutex::default() })
    }

    /// Reads from the member that has this number.
    pub(super) fn read_at(
        &self,
        (number, encoded): (u64, &Arc<Encoded>),
        offset: u64,
        buffer: &mut [u8],
        options: &OpenOptions,
    ) -> Result<()> {
        let (copy, may_pause) = self.copy_of(number, encoded, options)?;
        let end = offset + buffer.len() as u64;
        let wanted = if may_pause { end } else { encoded.size };
        while let Some(mut stream) = copy.stream_unless_past(wanted, end)? {
            let copied = self.extend(&copy, &mut stream, wanted, &options.monitor);
            let is_finished = copied.is_err() || stream.position() == encoded.size;
            lock(&self.members).unfinished -= usize::from(is_finished);
            let mut progress = lock(&copy.progress);
            progress.fault = copied.err();
            progress.stream = (!is_finished).then_some(stream);
            copy.advanced.notify_all();
        }
        self.file.content.read_at(copy.start + offset, buffer)
    }

    /// Decodes until `wanted` bytes are in the file. Other threads can read each step at once.
    fn extend(
        &self,
        copy: &Copy,
        stream: &mut Stream,
        wanted: u64,
        monitor: &Monitor,
    ) -> Result<()> {
        let mut written = stream.position();
        let is_long = wanted - written >= FAR_AHEAD;
        let decode = |bytes: &mut Vec<u8>| {
            if stream.position() >= wanted {
                bytes.clear();
                return Ok(());
            }
            monitor.check_cancelled()?;
            bytes.resize(stream.remaining().min(STEP) as usize, 0);
            stream.fill(bytes)
        };
        copy_blocks(is_long, decode, |bytes| {
            let len = bytes.len() as u64;
            self.file.write_at(copy.start + written, bytes)?;
            written += len;
            lock(&copy.progress).len = written;
            copy.advanced.notify_all();
            Ok(())
        })
    }

    /// A member's copy, and whether there is room to leave it unfinished.
    fn copy_of(
        &self,
        number: u64,
        encoded: &Arc<Encoded>,
        options: &OpenOptions,
    ) -> Result<(Arc<Copy>, bool)> {
        let mut members = lock(&self.members);
        if let Some(copy) = members.by_number.get(&number) {
            return Ok((Arc::clone(copy), true));
        }
        let stream = Some(Box::new(Stream::new(encoded, &options.limits)?));
        let progress = Mutex::new(Progress { len: 0, stream, fault: None });
        let copy = Arc::new(Copy { start: members.end, progress, advanced: Condvar::new() });
        members.by_number.insert(number, Arc::clone(&copy));
        members.end += encoded.size.next_multiple_of(ALIGNMENT);
        members.unfinished += 1;
        // The other decoders hold megabytes.
        Ok((copy, members.unfinished <= MAX_PAUSED && encoded.is_deflated()))
    }
}

impl Copy {
    /// Takes the decoder, unless `wanted` bytes are in the file. A fault counts only if it lies
    /// before `needed`.
    fn stream_unless_past(&self, wanted: u64, needed: u64) -> Result<Option<Box<Stream>>> {
        let must_wait =
            |now: &mut Progress| now.len < wanted && now.fault.is_none() && now.stream.is_none();
        let progress = self.advanced.wait_while(lock(&self.progress), must_wait);
        let mut progress = progress.unwrap_or_else(PoisonError::into_inner);
        match &progress.fault {
            Some(fault) if progress.len < needed => Err(fault.clone()),
            _ if progress.len >= wanted => Ok(None),
            _ => Ok(progress.stream.take()),
        }
    }
}
