//! Sparse images.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use udif_core::formats::sparse::{FirstNode, LaterNode, MAGIC, NODE_LEN, VERSION};
use udif_core::support::{Context, Joined, read_padded, read_struct};
use udif_core::{Disk, Error, Format, Limit, Result, SECTOR_SIZE, Slice};

use super::interface::Opened;
use super::plain::Plain;
use crate::options::Opening;
use crate::report::Effect;
use crate::source::Source;

pub(super) fn open(source: &Source, opening: &Opening) -> Opened {
    let file = &source.disk;
    if read_padded::<[u8; 4]>(file, 0)? != MAGIC {
        return Ok(None);
    }
    if file.size() < NODE_LEN {
        return Err(Error::damaged("the file is cut short").at("sparse image header"));
    }
    let first: FirstNode = read_struct(file, 0)?;
    if first.version != VERSION {
        return Err(Error::unsupported(format!(
            "it is a sparse image of version {}",
            first.version
        )));
    }
    let sectors = Some(first.sector_count.get())
        .filter(|&count| count != 0)
        .unwrap_or(first.short_sector_count.get().into());
    let size = sectors
        .checked_mul(SECTOR_SIZE)
        .filter(|&size| i64::try_from(size).is_ok() && first.band_sectors != 0);
    let size = size.ok_or_else(|| {
        Error::damaged("its disk or band size is impossible").at("sparse image header")
    })?;
    let mut bands = Bands {
        size,
        band_len: u64::from(first.band_sectors.get()) * SECTOR_SIZE,
        file_size: file.size(),
        places: BTreeMap::new(),
    };

    let (mut offset, mut slots, mut next) = (0, first.slots.to_vec(), first.next.get());
    let mut seen = HashSet::new();
    loop {
        bands
            .add(offset, slots.iter().map(|slot| slot.get()), opening)
            .at(|| format!("node at offset {offset}"))?;
        // Nodes that overlap could otherwise be many more than the file has room for.
        opening.limits.check(Limit::TableEntries, (seen.len() * slots.len()) as u64)?;
        if next == 0 {
            break;
        }
        offset = next;
        if offset.saturating_add(NODE_LEN) > file.size() {
            let error = Error::damaged("the file is cut short");
            opening.tolerate(error.at(format!("node at offset {offset}")), Effect::None)?;
            bands.lose_unlisted(opening)?;
            break;
        }
        let node: LaterNode = read_struct(file, offset)?;
        if !seen.insert(offset) || node.magic != MAGIC {
            let cause = if node.magic == MAGIC {
                "the nodes form a loop"
            } else {
                "it does not start with `sprs`"
            };
            return Err(Error::damaged(cause).at(format!("node at offset {offset}")));
        }
        (slots, next) = (node.slots.to_vec(), node.next.get());
    }

    let mut disk = Joined::default();
    for (start, stored) in bands.places {
        disk.pad_to(start);
        disk.push(Slice::new(Arc::clone(file), stored));
    }
    disk.pad_to(size);
    Ok(Some(Plain::unchecked(disk, source.info(Format::Udsp))))
}

struct Bands {
    size: u64,
    band_len: u64,
    file_size: u64,
    /// Each band's bytes in the file, by its offset on the disk.
    places: BTreeMap<u64, std::ops::Range<u64>>,
}

impl Bands {
    /// Records as lost every band that a missing node could have listed.
    fn lose_unlisted(&self, opening: &Opening) -> Result<()> {
        let mut reached = 0;
        for &start in self.places.keys().chain([&self.size]) {
            if start > reached {
                let error = Error::damaged("the node that may have listed them is missing");
                opening.tolerate(error, Effect::Lost(reached..start))?;
            }
            reached = start.saturating_add(self.band_len);
        }
        Ok(())
    }

    fn add(
        &mut self,
        node_offset: u64,
        slots: impl Iterator<Item = u32>,
        opening: &Opening,
    ) -> Result<()> {
        for (band, slot) in slots.zip(0u64..).filter(|(band, _)| *band != 0) {
            let start = u64::from(band - 1).saturating_mul(self.band_len);
            if start >= self.size {
                return Err(Error::damaged(format!("band {band} lies past the end of the disk")));
            }
            let stored = node_offset + NODE_LEN + slot * self.band_len;
            let stored = stored..stored + self.band_len.min(self.size - start);
            if stored.end > self.file_size {
                let present =
                    self.file_size.saturating_sub(stored.start) / SECTOR_SIZE * SECTOR_SIZE;
                let error =
                    Error::damaged(format!("the file is cut short before band {band} ends"));
                let lost = start + present..start + (stored.end - stored.start);
                opening.tolerate(error, Effect::Lost(lost))?;
            }
            if self.places.insert(start, stored).is_some() {
                return Err(Error::damaged(format!("band {band} is listed twice")));
            }
        }
        Ok(())
    }
}
