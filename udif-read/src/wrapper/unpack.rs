//! Unpacking a compressed image to a temporary file.

use std::io::{self, Read};
use std::sync::Arc;

use udif_core::{Disk, Error, ErrorKind, Remedy, Result};

use super::compression::{Compression, Decoder};
use crate::options::OpenOptions;
use crate::report::Effect;
use crate::source::{Source, spool};

/// The file inside a gzip, bzip2 or xz file.
pub(crate) fn open(
    source: &Source,
    compression: Compression,
    options: &OpenOptions,
) -> Result<Source> {
    let decoder = compression.decoder(source.reader(0..source.disk.size()), &options.limits)?;
    let (content, _) = unpack(decoder, &source.name, options)?;
    Ok(source.with_forks(compression.name(), content, None))
}

/// Copies what `decoder` gives to a temporary file. Also returns its CRC-32, unless damage was
/// tolerated and so the copy is incomplete.
pub(super) fn unpack(
    decoder: Decoder<impl Read>,
    name: &str,
    options: &OpenOptions,
) -> Result<(Arc<dyn Disk>, Option<u32>)> {
    let mut reader = flate2::CrcReader::new(UntilDamage { decoder, options, is_damaged: false });
    let mut head = Vec::new();
    reader.by_ref().take(TAR_HEADER_LEN).read_to_end(&mut head)?;
    if is_tar(&head) {
        return Err(not_an_image("this is a compressed tar archive, not a disk image"));
    }
    let content = spool(&mut head.chain(&mut reader), name, options)?;
    Ok((content, (!reader.get_ref().is_damaged).then(|| reader.crc().sum())))
}

/// The error for an archive or compressed file that holds something other than one image.
pub(crate) fn not_an_image(cause: impl std::fmt::Display) -> Error {
    Error::unsupported(cause).with_hint("unpack it first").with_remedy(Remedy::AssumeRaw)
}

const TAR_HEADER_LEN: u64 = 512;

fn is_tar(head: &[u8]) -> bool {
    const MAGIC_OFFSET: usize = 257;
    head.get(MAGIC_OFFSET..).is_some_and(|rest| rest.starts_with(b"ustar"))
}

/// Ends at the first damage, if the options tolerate that.
struct UntilDamage<'a, R> {
    decoder: Decoder<R>,
    options: &'a OpenOptions,
    is_damaged: bool,
}

impl<R: Read> Read for UntilDamage<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.is_damaged {
            return Ok(0);
        }
        let error = match self.decoder.read(buffer).map_err(Error::from) {
            Ok(len) => return Ok(len),
            Err(error) if error.kind() == ErrorKind::Damaged => error,
            Err(error) => return Err(error.into()),
        };
        // A decoder notices corruption only some way past it.
        let effect = if self.decoder.is_cut_short() { Effect::None } else { Effect::all_suspect() };
        self.options.tolerate(error, effect)?;
        self.is_damaged = true;
        Ok(0)
    }
}
