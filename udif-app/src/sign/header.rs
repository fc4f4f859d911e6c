//! Changing the load commands of a Mach-O slice, without moving or overwriting anything else.

use std::sync::Arc;

use object::Endianness;
use object::macho::MachHeader32;
use object::pod::{self, Pod};
use udif_core::support::{Joined, is_zero, read_vec};
use udif_core::{Disk, Error, Result, Slice};

use crate::model::mach_o::MachSlice;

/// Pieces of files and of memory, end to end.
pub type Pieces = Joined<Arc<dyn Disk>>;

/// The header and load commands of one slice.
pub struct HeaderEditor<'a> {
    /// The bytes of each command, at first in the order of [`MachSlice::commands`]. Each must
    /// state its own length.
    pub commands: Vec<Vec<u8>>,
    header: Vec<u8>,
    slice: &'a MachSlice,
    content: Slice<Arc<dyn Disk>>,
}

impl<'a> HeaderEditor<'a> {
    /// Reads the commands of a slice from the `file` that it lies in.
    pub fn new(file: &Arc<dyn Disk>, slice: &'a MachSlice) -> Result<Self> {
        let content = Slice::new(file.clone(), slice.range.clone());
        let mut header = read_vec(&content, 0, slice.commands_end)?;
        let ranges = slice.commands.iter().map(|command| &command.range);
        let commands =
            ranges.map(|at| header[at.start as usize..at.end as usize].to_vec()).collect();
        header.truncate(slice.commands.first().map_or(header.len(), |it| it.range.start as usize));
        Ok(Self { commands, header, slice, content })
    }

    /// A command as one of the structures in [`object::macho`].
    pub fn command<T: Pod>(&mut self, number: usize) -> Result<&mut T> {
        view(&mut self.commands[number])
    }

    /// The first `len` bytes of the slice, with the commands as they are now.
    ///
    /// Fails if they have outgrown the room before the first section.
    pub fn finish(mut self, len: u64) -> Result<Pieces> {
        let (endian, commands) = (self.slice.endian, self.commands.concat());
        // A 64-bit header starts with the same fields.
        let header: &mut MachHeader32<Endianness> = view(&mut self.header)?;
        header.ncmds.set(endian, self.commands.len() as u32);
        header.sizeofcmds.set(endian, commands.len() as u32);
        let mut start = [&self.header[..], &commands].concat();
        self.refuse_overflow(start.len() as u64)?;
        start.resize(start.len().max(self.slice.commands_end as usize), 0);
        let rest = Slice::new(self.content, start.len() as u64..len);
        let mut pieces = Pieces::default();
        pieces.push(Arc::new(start));
        pieces.push(Arc::new(rest));
        Ok(pieces)
    }

    fn refuse_overflow(&self, end: u64) -> Result<()> {
        let old_end = self.slice.commands_end;
        if end <= old_end {
            return Ok(());
        }
        let stored = || self.slice.segments().filter(|segment| !segment.file_range.is_empty());
        let sections = stored().filter_map(|segment| segment.first_section);
        let segments = stored().map(|segment| segment.file_range.start).filter(|&at| at > 0);
        let mut limit = sections.chain(segments).min().unwrap_or(old_end).min(self.content.size());
        // Where no section says where the code starts, only zeros are known to be free.
        let is_vague = stored().any(|it| it.file_range.start == 0 && it.first_section.is_none());
        if is_vague && end <= limit && !is_zero(&read_vec(&self.content, old_end, end - old_end)?) {
            limit = old_end;
        }
        if end <= limit {
            return Ok(());
        }
        let (needed, free) = (end - old_end, limit.saturating_sub(old_end));
        Err(Error::unsupported(format!(
            "its load commands need {needed} more bytes, and its header has room for {free}"
        ))
        .with_hint(
            "link it again with -headerpad 0x1000 (through a compiler, -Wl,-headerpad,0x1000)",
        ))
    }
}

fn view<T: Pod>(bytes: &mut [u8]) -> Result<&mut T> {
    let parsed = pod::from_bytes_mut(bytes).map(|(value, _)| value);
    parsed.map_err(|()| Error::damaged("a load command is cut short"))
}
