//! Decoding one zip member from its start, and holding it to its stated size and CRC-32.

use std::io::{BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use udif_core::{Disk, DiskReader, Error, Limits, Result, Slice};

use crate::wrapper::decompressor::{Decompressor, State};

const LONGEST_READ: u64 = 128 << 10;

/// A compression method that can be decoded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Stored,
    Deflate,
    Bzip2,
    Xz,
}

impl Method {
    /// The method that has this number, or an error that names it.
    pub(super) fn of(number: u16) -> Result<Self> {
        let name = match number {
            0 => return Ok(Self::Stored),
            8 => return Ok(Self::Deflate),
            12 => return Ok(Self::Bzip2),
            95 => return Ok(Self::Xz),
            9 => "Deflate64".into(),
            14 => "LZMA".into(),
            20 | 93 => "Zstandard".into(),
            98 => "PPMd".into(),
            other => format!("number {other}"),
        };
        Err(Error::unsupported(format!("its compression method, {name}, is not supported"))
            .with_hint("make the archive again with ditto, zip or tar"))
    }
}

/// A member's bytes in the archive, and what the directory says that they decode to.
pub(super) struct Encoded {
    pub(super) bytes: Slice<Arc<dyn Disk>>,
    pub(super) method: Method,
    pub(super) size: u64,
    pub(super) crc: u32,
    /// Set once any stream has reached the end, and found the size and CRC-32 right.
    pub(super) is_verified: AtomicBool,
}

impl Encoded {
    pub(super) fn is_deflated(&self) -> bool {
        self.method == Method::Deflate
    }
}

/// The decoded bytes of a member, in order.
pub(super) struct Stream {
    encoded: Arc<Encoded>,
    input: BufReader<DiskReader<Slice<Arc<dyn Disk>>>>,
    /// `None` for a stored member.
    decompressor: Option<Decompressor>,
    state: State,
    position: u64,
    crc: flate2::Crc,
}

impl Stream {
    pub(super) fn new(encoded: &Arc<Encoded>, limits: &Limits) -> Result<Self> {
        let decompressor = match encoded.method {
            Method::Stored => None,
            Method::Deflate => Some(Decompressor::Deflate(flate2::Decompress::new(false))),
            Method::Bzip2 => Some(Decompressor::bzip2()),
            Method::Xz => Some(Decompressor::xz(limits)?),
        };
        let capacity = encoded.bytes.size().min(LONGEST_READ) as usize;
        Ok(Self {
            encoded: Arc::clone(encoded),
            input: BufReader::with_capacity(capacity, DiskReader::new(encoded.bytes.clone())),
            decompressor,
            state: State::Running,
            position: 0,
            crc: flate2::Crc::new(),
        })
    }

    /// How many bytes have been decoded.
    pub(super) fn position(&self) -> u64 {
        self.position
    }

    /// How many bytes of the stated size are still to be decoded.
    pub(super) fn remaining(&self) -> u64 {
        self.encoded.size - self.position
    }

    /// Fills `output` with the next bytes, which must lie within the stated size. Reaching that size
    /// verifies the member.
    pub(super) fn fill(&mut self, output: &mut [u8]) -> Result<()> {
        self.decode_exactly(output)?;
        if self.position < self.encoded.size { Ok(()) } else { self.verify_end() }
    }

    fn decode_exactly(&mut self, output: &mut [u8]) -> Result<()> {
        let size = self.encoded.size;
        let mut filled = 0;
        while filled < output.len() {
            match self.decode(&mut output[filled..])? {
                0 => return Err(damaged(format!("it is shorter than its stated {size} bytes"))),
                len => filled += len,
            }
        }
        self.crc.update(output);
        self.position += filled as u64;
        Ok(())
    }

    fn verify_end(&mut self) -> Result<()> {
        let size = self.encoded.size;
        if self.decode(&mut [0])? > 0 {
            return Err(damaged(format!("it is longer than its stated {size} bytes")));
        }
        if self.crc.sum() != self.encoded.crc {
            return Err(damaged("its CRC-32 is wrong"));
        }
        self.encoded.is_verified.store(true, Relaxed);
        Ok(())
    }

    /// Decodes at least one byte, unless the data has ended.
    fn decode(&mut self, output: &mut [u8]) -> Result<usize> {
        let Some(decompressor) = &mut self.decompressor else {
            return Ok(self.input.read(output)?);
        };
        while self.state == State::Running {
            let len;
            (len, self.state) = decompressor.advance(&mut self.input, output)?;
            if len > 0 {
                return Ok(len);
            }
        }
        match self.state {
            State::Ended => Ok(0),
            _ => Err(damaged("its compressed data is corrupt")),
        }
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let len = self.remaining().min(buffer.len() as u64) as usize;
        // The verdict comes after the last byte, so that salvaging gets them all.
        if self.position == self.encoded.size {
            self.verify_end()?;
        }
        self.decode_exactly(&mut buffer[..len])?;
        Ok(len)
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::damaged(cause).with_hint("download or copy the archive again")
}
