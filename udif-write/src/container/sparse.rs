//! Sparse images.

use udif_core::formats::sparse::{FirstNode, LaterNode, MAGIC, NODE_LEN, VERSION};
use udif_core::{Checksum, Disk, Error, Result, SECTOR_SIZE};
use zerocopy::big_endian::U32;
use zerocopy::{FromZeros, IntoBytes};

use super::raw;
use super::settings::Settings;
use crate::output::Sink;

const BAND_SECTORS: u32 = 2048;
const BAND_LEN: u64 = BAND_SECTORS as u64 * SECTOR_SIZE;
/// The flags that hdiutil sets in an index node once it lists a band.
const WRITTEN_TO: u32 = 1;

pub(super) fn write(
    settings: &Settings,
    disk: &dyn Disk,
    sink: &mut dyn Sink,
) -> Result<Option<Checksum>> {
    if disk.size().div_ceil(BAND_LEN) >= u32::MAX.into() {
        return Err(Error::invalid_input("the disk has more bands than a sparse image can number"));
    }
    sink.write_zeros(NODE_LEN)?;
    let mut bands = Bands {
        sink,
        sectors: disk.size() / SECTOR_SIZE,
        node_offset: 0,
        node_number: 0,
        slots: Vec::new(),
        filled: 0,
    };
    raw::write_bands(disk, BAND_LEN, &settings.monitor, |band, within, bytes| {
        bands.write(band, within, bytes)
    })?;
    bands.pad_band()?;
    bands.close_node(0)?;
    Ok(None)
}

struct Bands<'a> {
    sink: &'a mut dyn Sink,
    sectors: u64,
    node_offset: u64,
    node_number: u32,
    /// The bands that the current index node lists so far, numbered from 1.
    slots: Vec<U32>,
    /// Bytes of the last band that have been written.
    filled: u64,
}

impl Bands<'_> {
    fn write(&mut self, band: u64, within: u64, bytes: &[u8]) -> Result<()> {
        let slot = U32::new(band as u32 + 1);
        if self.slots.last() != Some(&slot) {
            self.pad_band()?;
            let room = if self.node_number == 0 {
                FirstNode::new_zeroed().slots.len()
            } else {
                LaterNode::new_zeroed().slots.len()
            };
            if self.slots.len() == room {
                let next = self.node_offset + NODE_LEN + room as u64 * BAND_LEN;
                self.close_node(next)?;
                self.sink.write_zeros(NODE_LEN)?;
                (self.node_offset, self.node_number) = (next, self.node_number + 1);
                self.slots.clear();
            }
            self.slots.push(slot);
            self.filled = 0;
        }
        self.sink.write_zeros(within - self.filled)?;
        self.filled = within + bytes.len() as u64;
        self.sink.write(bytes)
    }

    /// Every band is stored at full size.
    fn pad_band(&mut self) -> Result<()> {
        if self.slots.is_empty() { Ok(()) } else { self.sink.write_zeros(BAND_LEN - self.filled) }
    }

    /// Fills in the current index node. `next` is the offset of the following one, or 0.
    fn close_node(&mut self, next: u64) -> Result<()> {
        let Some(number) = self.node_number.checked_sub(1) else {
            let mut node = FirstNode {
                magic: MAGIC,
                version: VERSION.into(),
                band_sectors: BAND_SECTORS.into(),
                flags: WRITTEN_TO.into(),
                short_sector_count: (self.sectors as u32).into(),
                next: next.into(),
                sector_count: self.sectors.into(),
                ..FirstNode::new_zeroed()
            };
            node.slots[..self.slots.len()].copy_from_slice(&self.slots);
            return self.sink.rewrite(0, node.as_bytes());
        };
        let mut node = LaterNode {
            magic: MAGIC,
            number: number.into(),
            flags: WRITTEN_TO.into(),
            next: next.into(),
            ..LaterNode::new_zeroed()
        };
        node.slots[..self.slots.len()].copy_from_slice(&self.slots);
        self.sink.rewrite(self.node_offset, node.as_bytes())
    }
}
