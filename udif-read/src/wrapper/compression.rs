//! Whole files compressed with gzip, bzip2 or xz.

use std::io::{self, BufRead, BufReader, Read};

use udif_core::support::read_padded;
use udif_core::{Disk, Error, Limit, Limits, Result};

use super::decompressor::{Decompressor, State};

/// Not whole pages, or every read would be of the slow kind that `Buffer` describes.
const READ_LEN: usize = (256 << 10) - 64;

/// A way of compressing a whole file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    /// This has no magic number, and is used only within xar archives.
    #[cfg_attr(not(feature = "archives"), expect(dead_code))]
    Zlib,
}

impl Compression {
    /// The compression whose magic number `file` starts with. A UDIF image whose chunks are bzip2
    /// or xz streams starts with one too.
    pub(crate) fn detect(file: &dyn Disk) -> Result<Option<Self>> {
        let head: [u8; 10] = read_padded(file, 0)?;
        Ok(match &head {
            [0x1F, 0x8B, 0x08, ..] => Some(Self::Gzip),
            _ if head.starts_with(b"BZh") && head.ends_with(b"1AY&SY") => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => None,
        })
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zlib => "zlib",
        }
    }

    /// The bytes that `input` decodes to. It may hold several streams, as parallel compressors
    /// write, and may be padded with zeros. Reading fails past [`Limit::UnpackedSize`].
    pub(crate) fn decoder<R: Read>(self, input: R, limits: &Limits) -> Result<Decoder<R>> {
        Ok(Decoder {
            compression: self,
            input: BufReader::with_capacity(READ_LEN, input),
            stream: self.decompressor(limits)?,
            state: State::Running,
            decoded: 0,
            limits: *limits,
        })
    }

    fn decompressor(self, limits: &Limits) -> Result<Decompressor> {
        match self {
            Self::Gzip => Ok(Decompressor::gzip()),
            Self::Bzip2 => Ok(Decompressor::bzip2()),
            Self::Xz => Decompressor::xz(limits),
            Self::Zlib => Ok(Decompressor::zlib()),
        }
    }
}

/// The decoded bytes of a compressed file. Its `io::Error`s convert back to our own.
pub(crate) struct Decoder<R> {
    compression: Compression,
    input: BufReader<R>,
    stream: Decompressor,
    state: State,
    decoded: u64,
    limits: Limits,
}

impl<R: Read> Decoder<R> {
    /// Whether reading failed because the input ended too soon.
    pub(super) fn is_cut_short(&self) -> bool {
        self.state == State::CutShort
    }

    fn decode(&mut self, output: &mut [u8]) -> Result<usize> {
        let name = self.compression.name();
        loop {
            match self.state {
                State::Running => {}
                State::Ended if !skip_zeros(&mut self.input)? => return Ok(0),
                State::Ended => self.stream = self.compression.decompressor(&self.limits)?,
                State::CutShort => {
                    let cause = format!("the file is cut short: its {name} data has no end");
                    return Err(Error::damaged(cause).with_hint("download or copy it again"));
                }
                State::Corrupt => {
                    return Err(Error::damaged(format!("its {name} data is corrupt")));
                }
            }
            let len;
            (len, self.state) = self.stream.advance(&mut self.input, output)?;
            if len > 0 {
                self.decoded += len as u64;
                self.limits.check(Limit::UnpackedSize, self.decoded)?;
                return Ok(len);
            }
        }
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        if output.is_empty() {
            return Ok(0);
        }
        Ok(self.decode(output)?)
    }
}

/// Passes over zero bytes, and tells whether anything follows them.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let available = input.fill_buf()?;
        let zeros = available.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!available.is_empty());
        }
        input.consume(zeros);
    }
}
