//! Writing front to back, with holes where the destination can have them.

use std::fs::File;
use std::io::{self, Write};

use udif_core::support::write_all_at;
use udif_core::{Monitor, Result};

/// The destination of a container's bytes.
pub(crate) trait Sink: Send {
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    fn write_zeros(&mut self, len: u64) -> Result<()>;

    /// Completes the output, and returns its size.
    fn finish(&mut self) -> Result<u64>;
}

/// A new, empty file.
pub(crate) struct FileSink<'a> {
    file: &'a File,
    len: u64,
}

impl<'a> FileSink<'a> {
    pub(crate) fn new(file: &'a File) -> Self {
        Self { file, len: 0 }
    }
}

impl Sink for FileSink<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        write_all_at(self.file, self.len, bytes)?;
        self.write_zeros(bytes.len() as u64)
    }

    fn write_zeros(&mut self, len: u64) -> Result<()> {
        self.len = self.len.checked_add(len).ok_or(io::Error::from(io::ErrorKind::FileTooLarge))?;
        Ok(())
    }

    fn finish(&mut self) -> Result<u64> {
        self.file.set_len(self.len)?;
        Ok(self.len)
    }
}

/// A pipe, a device or a caller's writer.
pub(crate) struct StreamSink<'a, W> {
    stream: W,
    len: u64,
    monitor: &'a Monitor,
}

impl<'a, W> StreamSink<'a, W> {
    pub(crate) fn new(stream: W, monitor: &'a Monitor) -> Self {
        Self { stream, len: 0, monitor }
    }
}

impl<W: Write + Send> Sink for StreamSink<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        Ok(self.stream.write_all(bytes)?)
    }

    fn write_zeros(&mut self, mut len: u64) -> Result<()> {
        static ZEROS: [u8; 64 << 10] = [0; _];
        while len > 0 {
            self.monitor.check_cancelled()?;
            let step = len.min(ZEROS.len() as u64);
            self.write(&ZEROS[..step as usize])?;
            len -= step;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<u64> {
        self.stream.flush()?;
        Ok(self.len)
    }
}
