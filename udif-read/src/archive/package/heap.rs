//! The data of a xar archive, read as streams that are held to their sizes and checksums.

use std::cell::Cell;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use sha1::digest::DynDigest;
use udif_core::support::{hex, read_padded, read_vec};
use udif_core::{Disk, DiskReader, Error, Limit, Limits, Result, Slice};

use super::xml::Element;
use crate::wrapper::compression::Compression;

/// Room for a signature, which takes about 10 KB, or a ticket, which takes 21 bytes for each program.
const LONGEST_SMALL_PART: u64 = 16 << 20;

/// Bytes in order. An error of ours converts back from the `io::Error`.
pub(super) type Stream<'a> = Box<dyn Read + Send + 'a>;

/// A hash function that a checksum may use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hash {
    Md5,
    Sha1,
    Sha256,
    Sha512,
}

impl Hash {
    /// The function in the `style` of a checksum, unless that is `none`.
    pub(super) fn named_by(checksum: &Element) -> Result<Option<Self>> {
        Ok(Some(match &*checksum.attribute("style").unwrap_or("none").to_lowercase() {
            "none" => return Ok(None),
            "md5" => Self::Md5,
            "sha1" => Self::Sha1,
            "sha256" => Self::Sha256,
            "sha512" => Self::Sha512,
            other => return Err(Error::unsupported(format!("it has a checksum in {other}"))),
        }))
    }

    pub(super) fn hasher(self) -> Box<dyn DynDigest + Send> {
        match self {
            Self::Md5 => Box::new(md5::Md5::default()),
            Self::Sha1 => Box::new(sha1::Sha1::default()),
            Self::Sha256 => Box::new(sha2::Sha256::default()),
            Self::Sha512 => Box::new(sha2::Sha512::default()),
        }
    }
}

/// All that follows the table of contents.
pub(crate) struct Heap {
    pub(super) bytes: Slice<Arc<dyn Disk>>,
    limits: Limits,
    /// Items can share their bytes, so the heap's size does not bound this.
    bytes_read: Cell<u64>,
    /// How many checksums the streams so far have.
    pub(super) checksum_count: Cell<usize>,
}

impl Heap {
    pub(super) fn new(bytes: Slice<Arc<dyn Disk>>, limits: &Limits) -> Self {
        Self { bytes, limits: *limits, bytes_read: 0.into(), checksum_count: 0.into() }
    }

    /// Where `element` says that it lies. `len_name` is the child that gives the length.
    pub(super) fn range_of(&self, element: &Element, len_name: &str) -> Result<Range<u64>> {
        let start = element.number("offset")?;
        Ok(start..start.saturating_add(element.number(len_name)?))
    }

    /// The bytes of the table's checksum or of a signature.
    pub(crate) fn small_part(&self, element: &Element) -> Result<Vec<u8>> {
        self.read_small(self.range_of(element, "size")?)
    }

    pub(crate) fn read_small(&self, range: Range<u64>) -> Result<Vec<u8>> {
        if range.end > self.bytes.size() {
            return Err(cut_short());
        }
        let len = range.end - range.start;
        if len > LONGEST_SMALL_PART {
            return Err(Error::unsupported(format!("a signature or ticket has {len} bytes")));
        }
        read_vec(&self.bytes, range.start, len)
    }

    /// The bytes of a `<data>` or an `<ea>` as they are stored.
    pub(crate) fn stored(&self, data: &Element) -> Result<Stream<'static>> {
        let Range { start, end } = self.range_of(data, "length")?;
        let present = start..end.min(self.bytes.size());
        self.bytes_read.set(self.bytes_read.get() + present.end.saturating_sub(start));
        self.limits.check(Limit::UnpackedSize, self.bytes_read.get())?;
        let reader = Box::new(DiskReader::new(Slice::new(self.bytes.clone(), present)));
        self.checked(reader, end - start, data.child("archived-checksum"))
    }

    /// The content of a `<data>` or an `<ea>`.
    pub(crate) fn content(&self, data: &Element) -> Result<Stream<'static>> {
        let mut stream = self.stored(data)?;
        let mut checksum = data.child("extracted-checksum");
        let style = data.child("encoding").and_then(|encoding| encoding.attribute("style"));
        let compression = match style.unwrap_or("application/octet-stream") {
            "application/octet-stream" => None,
            // Apple's xar means zlib by this name, and others have taken it at its word.
            "application/x-gzip" => {
                let head: [u8; 3] = read_padded(&self.bytes, data.number("offset")?)?;
                Compression::detect(&head.to_vec())?.or(Some(Compression::Zlib))
            }
            "application/x-bzip2" => Some(Compression::Bzip2),
            "application/x-xz" => Some(Compression::Xz),
            other => return Err(Error::unsupported(format!("it is encoded as {other}"))),
        };
        match compression {
            Some(compression) => stream = Box::new(compression.decoder(stream, &self.limits)?),
            // A payload is stored as it is, and need not be hashed twice.
            None if data.value("extracted-checksum") == data.value("archived-checksum") => {
                checksum = None;
            }
            None => {}
        }
        self.checked(stream, data.number("size")?, checksum)
    }

    fn checked(
        &self,
        inner: Stream<'static>,
        len: u64,
        checksum: Option<&Element>,
    ) -> Result<Stream<'static>> {
        let mut checked = Checked { inner, remaining: len, checksum: None };
        if let Some(checksum) = checksum
            && let Some(hash) = Hash::named_by(checksum)?
        {
            self.checksum_count.set(self.checksum_count.get() + 1);
            checked.checksum = Some((hash.hasher(), checksum.text.trim().to_lowercase()));
        }
        Ok(Box::new(checked))
    }
}

/// A stream that ends in an error if its length or its checksum is wrong.
struct Checked {
    inner: Stream<'static>,
    remaining: u64,
    /// The hash so far, and in hexadecimal what it must come to.
    checksum: Option<(Box<dyn DynDigest + Send>, String)>,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        let remaining = self.remaining.checked_sub(len as u64);
        self.remaining =
            remaining.ok_or_else(|| Error::damaged("it is longer than it is said to be"))?;
        if let Some((hasher, _)) = &mut self.checksum {
            hasher.update(&buffer[..len]);
        }
        if len > 0 || buffer.is_empty() {
            return Ok(len);
        }
        if self.remaining > 0 {
            return Err(cut_short().into());
        }
        if let Some((hasher, expected)) = self.checksum.take()
            && hex(&hasher.finalize()) != expected
        {
            let error = Error::damaged("its checksum is wrong");
            return Err(error.with_hint("download or copy the file again").into());
        }
        Ok(0)
    }
}

pub(super) fn cut_short() -> Error {
    Error::damaged("it is cut short").with_hint("download or copy the file again")
}
