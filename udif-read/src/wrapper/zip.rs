//! A zip archive that holds one image, and perhaps its resource fork.

use std::io::{BufReader, Read, Seek};
use std::sync::Arc;

use udif_core::formats::apple_double::PREFIX;
use udif_core::support::read_padded;
use udif_core::{Disk, DiskReader, Error, Limit, Result};
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::compression::Compression;
use super::unpack::{not_an_image, unpack};
use crate::options::OpenOptions;
use crate::report::Effect;
use crate::source::{Source, fork_in, spool};

/// The one file in the archive; nothing if `source` is not a zip archive.
pub(crate) fn open(source: &Source, options: &OpenOptions) -> Result<Option<Source>> {
    if read_padded::<[u8; 4]>(&source.disk, 0)? != *b"PK\x03\x04" {
        return Ok(None);
    }
    let mut archive =
        ZipArchive::new(BufReader::new(DiskReader::new(&source.disk))).map_err(zip_error)?;
    let paths: Vec<String> =
        archive.file_names_raw().map(|path| String::from_utf8_lossy(path).into()).collect();
    let files: Vec<usize> = (0..paths.len()).filter(|&index| is_content(&paths[index])).collect();
    let [file] = files[..] else {
        let count = files.len();
        return Err(not_an_image(format!(
            "this is a zip archive of {count} files, not a disk image"
        )));
    };
    let data_fork = read_member(&mut archive, file, source, options)?;

    let sidecar_name = format!("{PREFIX}{}", file_name(&paths[file]));
    let resource_fork = match paths.iter().position(|path| file_name(path) == sidecar_name) {
        Some(sidecar) => fork_in(read_member(&mut archive, sidecar, source, options)?)?,
        None => None,
    };
    Ok(Some(source.with_forks("zip", data_fork, resource_fork)))
}

/// Whether a member is a file, and not one that Finder adds.
fn is_content(path: &str) -> bool {
    let name = file_name(path);
    !name.is_empty() && !name.starts_with(PREFIX) && name != ".DS_Store"
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// Unpacks a member. Its bytes are read straight from `source`, so that a server sends them in
/// one answer.
fn read_member(
    archive: &mut ZipArchive<impl Read + Seek>,
    index: usize,
    source: &Source,
    options: &OpenOptions,
) -> Result<Arc<dyn Disk>> {
    let member = archive.by_index_raw(index).map_err(zip_error)?;
    if member.encrypted() {
        return Err(not_an_image("this is an encrypted zip archive"));
    }
    options.limits.check(Limit::UnpackedSize, member.size())?;
    let start = member.data_start().unwrap_or_default();
    let end = start.saturating_add(member.compressed_size());
    if end > source.disk.size() {
        return Err(Error::damaged("the file in the zip archive runs past the archive's end"));
    }
    let stored = source.reader(start..end);
    let (content, crc) = match member.compression() {
        CompressionMethod::STORE => {
            options.limits.check(Limit::UnpackedSize, end - start)?;
            let mut stored = flate2::CrcReader::new(stored);
            (spool(&mut stored, &source.name, options)?, Some(stored.crc().sum()))
        }
        CompressionMethod::DEFLATE => {
            unpack(Compression::Deflate.decoder(stored, &options.limits)?, &source.name, options)?
        }
        CompressionMethod::BZIP2 => {
            unpack(Compression::Bzip2.decoder(stored, &options.limits)?, &source.name, options)?
        }
        _ => return Err(not_an_image("this zip archive's compression method is not supported")),
    };
    if crc.is_some_and(|crc| crc != member.crc32()) {
        let error = Error::damaged("the file in the zip archive has a wrong CRC-32");
        options.tolerate(error, Effect::all_suspect())?;
    }
    Ok(content)
}

pub(crate) fn zip_error(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) if error.kind() != std::io::ErrorKind::UnexpectedEof => error.into(),
        ZipError::UnsupportedArchive(_) => not_an_image(error),
        _ => Error::damaged("the zip archive is cut short, or its directory is corrupt")
            .with_hint("download or copy it again")
            .with_source(error),
    }
}
