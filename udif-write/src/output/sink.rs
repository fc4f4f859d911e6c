//! Writing front to back, with holes where the destination can have them.

use std::fs::File;
use std::io::{self, Write};

use udif_core::support::NewFile;
use udif_core::{Error, Monitor, Result};

/// The destination of a container's bytes.
pub(crate) trait Sink: Send {
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    fn write_zeros(&mut self, len: u64) -> Result<()>;

    /// Replaces whole sectors that were written before. A stream cannot do this.
    fn rewrite(&mut self, _offset: u64, _bytes: &[u8]) -> Result<()> {
        Err(Error::unsupported("this format cannot be written to a stream"))
    }

    /// Completes the output, and returns its size.
    fn finish(&mut self) -> Result<u64>;
}

/// A new, empty file.
pub(crate) struct FileSink {
    file: NewFile,
    len: u64,
}

impl FileSink {
    pub(crate) fn new(file: File) -> Self {
        Self { file: NewFile::new(file), len: 0 }
    }
}

impl Sink for FileSink {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.rewrite(self.len, bytes)?;
        self.write_zeros(bytes.len() as u64)
    }

    fn write_zeros(&mut self, len: u64) -> Result<()> {
        self.len = self.len.checked_add(len).ok_or(io::Error::from(io::ErrorKind::FileTooLarge))?;
        Ok(())
    }

    fn rewrite(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        Ok(self.file.write_at(offset, bytes)?)
    }

    fn finish(&mut self) -> Result<u64> {
        self.file.set_len(self.len)?;
        self.file.check_written()?;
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

    fn write_zeros(&mut self, len: u64) -> Result<()> {
        let monitor = self.monitor;
        write_literal_zeros(self, len, monitor)
    }

    fn finish(&mut self) -> Result<u64> {
        self.stream.flush()?;
        Ok(self.len)
    }
}

/// Writes `len` zeros byte for byte, for a sink that cannot have holes.
pub(super) fn write_literal_zeros(
    sink: &mut dyn Sink,
    mut len: u64,
    monitor: &Monitor,
) -> Result<()> {
    static ZEROS: [u8; 256 << 10] = [0; _];
    while len > 0 {
        monitor.check_cancelled()?;
        let step = len.min(ZEROS.len() as u64);
        sink.write(&ZEROS[..step as usize])?;
        len -= step;
    }
    Ok(())
}
