//! What `dmg` and `dmg2img` have in common: their partitions, and how they write.

use std::ops::Range;
use std::path::Path;

use udif_core::{Disk, Format, Result, SECTOR_SIZE};
use udif_read::Image;
use udif_write::Output;

use crate::output::{OutputArgs, refuse_same_file};
use crate::session::Session;

/// What those tools call a partition: a block table, or an entry of the map if there are no tables.
pub(super) struct Partition {
    pub(super) id: i32,
    pub(super) name: String,
    /// Its bytes on the disk.
    pub(super) range: Range<u64>,
}

pub(super) fn partitions(image: &Image) -> Result<Vec<Partition>> {
    let partition = |id, name, first_sector: u64, sector_count: u64| {
        let end = image.size().min((first_sector + sector_count) * SECTOR_SIZE);
        Partition { id, name, range: first_sector * SECTOR_SIZE..end }
    };
    let mut found = Vec::new();
    for table in image.tables() {
        found.push(partition(table.id, table.name, table.first_sector, table.sector_count));
    }
    if found.is_empty() {
        let entries = image.partition_map()?.pieces;
        let first_id = if entries.len() == 1 { 0 } else { -1 };
        for (entry, id) in entries.iter().zip(first_id..) {
            found.push(partition(id, entry.to_string(), entry.first_sector, entry.sector_count));
        }
    }
    Ok(found)
}

/// An output that is replaced without asking, as those tools do.
pub(super) fn replaced_output(
    session: &Session,
    input: &Path,
    path: &Path,
    format: Format,
) -> Result<Output> {
    refuse_same_file(input, path)?;
    OutputArgs { format: Some(format), force: true, ..OutputArgs::default() }.output(session, path)
}
