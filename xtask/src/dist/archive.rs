//! Archives with a fixed order, owner and time.

use std::collections::BTreeSet;
use std::io::{Cursor, Write};

use anyhow::Result;
use flate2::Compression;
use flate2::write::GzEncoder;
use zip::write::SimpleFileOptions;

use super::content::Files;

fn mode(path: &str) -> u32 {
    // Bash's completions, under `share`, have the command's name too.
    let is_program = ["/udif", "/udif.exe", "/udif.js"].iter().any(|end| path.ends_with(end))
        && !path.contains("/share/");
    if is_program { 0o755 } else { 0o644 }
}

pub(super) fn gzip(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(bytes)?;
    Ok(encoder.finish()?)
}

pub(super) fn tar_gz(files: &Files, time: u64) -> Result<Vec<u8>> {
    let mut tar = tar::Builder::new(Vec::new());
    let mut append = |path: &str, kind, mode, bytes: &[u8]| {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(kind);
        header.set_mode(mode);
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(time);
        header.set_size(bytes.len() as u64);
        tar.append_data(&mut header, path, bytes)
    };
    let mut folders = BTreeSet::new();
    for (path, bytes) in files {
        for (slash, _) in path.match_indices('/') {
            if folders.insert(&path[..=slash]) {
                append(&path[..=slash], tar::EntryType::Directory, 0o755, &[])?;
            }
        }
        append(path, tar::EntryType::Regular, mode(path), bytes)?;
    }
    gzip(&tar.into_inner()?)
}

pub(super) fn zip(files: &Files) -> Result<Vec<u8>> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, bytes) in files {
        let options = SimpleFileOptions::default().last_modified_time(zip::DateTime::default());
        zip.start_file(path, options.unix_permissions(mode(path)))?;
        zip.write_all(bytes)?;
    }
    Ok(zip.finish()?.into_inner())
}
