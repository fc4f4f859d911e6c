//! Unpacking a compressed file to a temporary one.

use std::io::{self, Read};
use std::sync::Arc;

use udif_core::{Disk, Error, Remedy, Result};

use super::compression::Compression;
use crate::options::Opening;
use crate::report::Effect;
use crate::source::Source;

/// The file inside a gzip, bzip2 or xz file.
pub(crate) fn open(source: &Source, compression: Compression, opening: &Opening) -> Result<Source> {
    let decoder = compression.decoder(source.reader(0..source.disk.size()), &opening.limits)?;
    let content = unpack(decoder, |decoder| decoder.is_cut_short(), source, opening)?;
    Ok(source.with_forks(compression.name(), content, None))
}

/// Copies what `decoder` makes of `source` to a temporary file, up to any damage that is tolerated.
pub(crate) fn unpack<R: Read>(
    decoder: R,
    is_cut_short: fn(&R) -> bool,
    source: &Source,
    opening: &Opening,
) -> Result<Arc<dyn Disk>> {
    let mut reader = UntilDamage { decoder, is_cut_short, opening, is_damaged: false };
    source.spool(&mut reader, opening)
}

/// The error for an archive or compressed file that holds something other than one image.
pub(crate) fn not_an_image(cause: impl std::fmt::Display) -> Error {
    Error::unsupported(cause).with_hint("unpack it first").with_remedy(Remedy::AssumeRaw)
}

/// Ends at the first damage, if the options tolerate that.
struct UntilDamage<'a, R> {
    decoder: R,
    is_cut_short: fn(&R) -> bool,
    opening: &'a Opening,
    is_damaged: bool,
}

impl<R: Read> Read for UntilDamage<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.is_damaged {
            return Ok(0);
        }
        let error = match self.decoder.read(buffer) {
            Ok(len) => return Ok(len),
            Err(error) => Error::from(error),
        };
        // A decoder notices corruption only some way past it.
        let is_cut_short = (self.is_cut_short)(&self.decoder);
        self.opening
            .tolerate(error, if is_cut_short { Effect::None } else { Effect::all_suspect() })?;
        self.is_damaged = true;
        Ok(0)
    }
}
