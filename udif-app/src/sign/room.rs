//! Making room for a signature at the end of a Mach-O slice.

use std::ops::Range;
use std::sync::Arc;

use object::macho::{LC_CODE_SIGNATURE, LinkeditDataCommand, SegmentCommand32, SegmentCommand64};
use object::{Endianness, U32, pod};
use udif_core::support::{empty_len, is_zero};
use udif_core::{Disk, Error, Result, Slice};

use super::header::{HeaderEditor, Pieces};
use crate::model::load_commands::Command;
use crate::model::mach_o::{MachO, MachSlice};
use crate::signature::digest::{READ_LEN, with_bytes};

const ALIGNMENT: u64 = 16;
/// What Apple's tool reserves for the CMS message, even when there is none.
const ROOM_FOR_MESSAGE: u64 = 18_000;
const MEMORY_PAGE: u64 = 16 << 10;

/// Where a slice's signature goes.
pub(super) struct Room<'a> {
    file: &'a Arc<dyn Disk>,
    slice: &'a MachSlice,
    /// The number of the command for `__LINKEDIT`, and where that segment starts.
    link_edit: (usize, u64),
    /// How many of the slice's bytes stay.
    code_len: u64,
    /// Where the signature starts.
    pub(super) offset: u64,
}

impl<'a> Room<'a> {
    /// Fails if anything but zeros and an old signature would be lost.
    pub(super) fn find(file: &'a Arc<dyn Disk>, slice: &'a MachSlice) -> Result<Self> {
        let found = slice.commands.iter().enumerate().find_map(|(number, it)| match &it.content {
            Command::Segment(found) if found.name == "__LINKEDIT" => {
                Some((number, &found.file_range))
            }
            _ => None,
        });
        let refuse =
            |cause| Error::unsupported(cause).with_hint("link it again with a usual linker");
        let (number, link_edit) = found.ok_or_else(|| refuse("it has no __LINKEDIT segment"))?;
        let mut others = slice.segments().map(|it| &it.file_range).filter(|it| !it.is_empty());
        if others.any(|other| other != link_edit && other.end > link_edit.start)
            || link_edit.start < slice.commands_end
            || link_edit.end > slice.size()
        {
            return Err(refuse("its __LINKEDIT segment is not at its end"));
        }
        let old = slice.signature_range().filter(|old| !old.is_empty());
        let (code_len, offset, end) = match old {
            Some(old) if (link_edit.start..=link_edit.end).contains(&old.start) => {
                (old.start, old.start, old.end)
            }
            Some(_) => return Err(refuse("its old signature lies outside __LINKEDIT")),
            None => (link_edit.end, link_edit.end.next_multiple_of(ALIGNMENT), link_edit.end),
        };
        refuse_data(file, slice.range.start.saturating_add(end)..slice.range.end)?;
        Ok(Self { file, slice, link_edit: (number, link_edit.start), code_len, offset })
    }

    /// The bytes that the signature covers, and the size of the signed slice. `len` is the
    /// signature's length without its CMS message.
    pub(super) fn reserve(&self, len: u64) -> Result<(Pieces, u64)> {
        let (slice, endian) = (self.slice, self.slice.endian);
        let len = (len + ROOM_FOR_MESSAGE).next_multiple_of(ALIGNMENT);
        let short = |value: u64| {
            u32::try_from(value).map_err(|_| Error::unsupported("its code has 4 GiB or more"))
        };
        let mut editor = HeaderEditor::new(self.file, slice)?;

        let (number, start) = self.link_edit;
        let file_size = self.offset + len - start;
        let memory_size = file_size.next_multiple_of(MEMORY_PAGE);
        if slice.is_64_bit {
            let segment: &mut SegmentCommand64<Endianness> = editor.command(number)?;
            segment.filesize.set(endian, file_size);
            segment.vmsize.set(endian, memory_size);
        } else {
            let segment: &mut SegmentCommand32<Endianness> = editor.command(number)?;
            segment.filesize.set(endian, short(file_size)?);
            segment.vmsize.set(endian, short(memory_size)?);
        }

        let command = LinkeditDataCommand {
            cmd: U32::new(endian, LC_CODE_SIGNATURE),
            cmdsize: U32::new(endian, size_of::<LinkeditDataCommand<Endianness>>() as u32),
            dataoff: U32::new(endian, short(self.offset)?),
            datasize: U32::new(endian, short(len)?),
        };
        let command = pod::bytes_of(&command).to_vec();
        match slice.commands.iter().rposition(|it| matches!(it.content, Command::Signature(_))) {
            Some(number) => editor.commands[number] = command,
            None => editor.commands.push(command),
        }
        let mut code = editor.finish(self.code_len)?;
        code.pad_to(self.offset);
        Ok((code, self.offset + len))
    }
}

/// Fails if laying a universal file out anew would lose what lies between or after its slices.
pub(crate) fn refuse_data_between(file: &dyn Disk, code: &MachO) -> Result<()> {
    for slice in &code.slices {
        let starts = code.slices.iter().map(|other| other.range.start);
        let next = starts.filter(|&start| start >= slice.range.end).min();
        refuse_data(file, slice.range.end..next.unwrap_or(file.size()))?;
    }
    Ok(())
}

fn refuse_data(file: &dyn Disk, range: Range<u64>) -> Result<()> {
    let (tail, mut offset) = (Slice::new(file, range), 0);
    while offset < tail.size() {
        if !with_bytes(&tail, offset, is_zero)? {
            return Err(Error::unsupported(format!(
                "{} bytes of data follow its __LINKEDIT segment, where no signature can cover them",
                tail.size()
            ))
            .with_hint(
                "have the tool that appended them put them in a section, or in a file in Resources",
            ));
        }
        offset = offset.saturating_add(READ_LEN);
        if offset < tail.size() {
            offset += empty_len(&tail, offset, tail.size())?;
        }
    }
    Ok(())
}
