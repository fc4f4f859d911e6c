//! The parts of an Electron app that Electron itself looks at as it starts.

use udif_core::support::{parse_at, read_padded, read_vec};
use udif_core::{Disk, EntryKind, Error, Limit, Limits, Result, Slice, on_disk};
use zerocopy::little_endian::U32;

use super::bundle::Bundle;
use super::inventory::Id;
use super::mach_o::MachSlice;
use super::software::Model;
use crate::signature::digest::Algorithm;

/// What stands before the fuses, which are switches that a packager sets in the framework's code.
const FUSE_MARKER: &[u8] = b"dL7pKGdnNz796PbbjQWNKmHXBZaB9tsX";
/// The fuse `EnableEmbeddedAsarIntegrityValidation`.
const ARCHIVE_FUSE: usize = 4;
const SEARCH_LEN: u64 = 1 << 20;

on_disk! {
    /// The start of an asar archive. Its table of contents follows, as JSON.
    struct AsarHeader: 16 {
        /// The length of the next field.
        four: U32,
        block_len: U32,
        payload_len: U32,
        table_len: U32,
    }
}

on_disk! {
    /// What follows [`FUSE_MARKER`]. Each fuse is the digit 0 or 1.
    struct Fuses: 7 {
        version: u8,
        count: u8,
        first: [u8; ARCHIVE_FUSE + 1],
    }
}

/// The folder with an app's framework and helpers, and the framework, if the app is Electron's.
pub fn find_framework<'a>(model: &'a Model, app: &Bundle) -> Option<(Id, &'a Bundle)> {
    let folder = model.inventory.find(app.base, "Frameworks", EntryKind::Folder)?;
    let root = model.inventory.child(folder, "Electron Framework.framework")?;
    Some((folder, &model.bundles[model.bundles_at(root).next_back()?]))
}

/// The hash of an archive's table of contents, which `Info.plist` records.
pub fn hash_archive(archive: &dyn Disk, limits: &Limits) -> Result<Vec<u8>> {
    const START: u64 = size_of::<AsarHeader>() as u64;
    let header: AsarHeader = read_padded(archive, 0)?;
    let len = u64::from(header.table_len.get());
    if header.four != 4 || START + len > archive.size() {
        return Err(Error::damaged("it is not an asar archive"));
    }
    limits.check(Limit::FileInMemory, len)?;
    Algorithm::Sha256.hash_disk(&Slice::new(archive, START..START + len))
}

/// Whether a slice of the framework's `file` has the fuse on that makes Electron check archives.
/// Segments of more than `longest` bytes are not searched.
pub fn checks_archives(file: &dyn Disk, slice: &MachSlice, longest: u64) -> Result<bool> {
    let bytes = Slice::new(file, slice.range.clone());
    let mut ranges: Vec<_> = slice.segments().map(|segment| segment.file_range.clone()).collect();
    // The fuses are data, of which there is far less than code.
    ranges.sort_by_key(|range| range.end - range.start);
    let mut room = bytes.size();
    for range in ranges.into_iter().filter(|range| range.end - range.start <= longest) {
        // Segments that overlap must not make the search longer than the file.
        let Some(left) = room.checked_sub(range.end - range.start) else { break };
        room = left;
        for offset in range.clone().step_by(SEARCH_LEN as usize) {
            let overlap = (FUSE_MARKER.len() + size_of::<Fuses>()) as u64;
            let part = read_vec(&bytes, offset, (range.end - offset).min(SEARCH_LEN + overlap))?;
            let is_marker = |found: &[u8]| found[0] == FUSE_MARKER[0] && found == FUSE_MARKER;
            if let Some(at) = part.windows(FUSE_MARKER.len()).position(is_marker)
                && let Ok(fuses) = parse_at::<Fuses>(&part, at + FUSE_MARKER.len(), "the fuses")
            {
                let has_fuse = fuses.version == 1 && usize::from(fuses.count) > ARCHIVE_FUSE;
                return Ok(has_fuse && fuses.first[ARCHIVE_FUSE] == b'1');
            }
        }
    }
    Ok(false)
}
