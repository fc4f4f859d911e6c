//! Laying slices out as one universal ("fat") file.

use std::sync::Arc;

use object::macho::{FAT_MAGIC, FatArch32, FatHeader};
use object::{BigEndian, U32, pod};
use udif_core::{Disk, Error, Result};

use super::header::Pieces;
use crate::model::mach_o::MachSlice;

/// The logarithm of the alignment that `codesign` gives every slice.
pub const SIGNED_ALIGNMENT: u32 = 14;

/// One slice of a new universal file.
pub struct Member<'a> {
    /// Says which processor it is for.
    pub slice: &'a MachSlice,
    pub content: Arc<dyn Disk>,
    /// The logarithm of its alignment.
    pub alignment: u32,
}

/// A universal file with these slices, in this order.
pub fn join(members: &[Member]) -> Result<Pieces> {
    let word = |value: u64| {
        let short = u32::try_from(value).map(|short| U32::new(BigEndian, short));
        short.map_err(|_| Error::unsupported("its slices would lie beyond 4 GiB"))
    };
    let header =
        FatHeader { magic: word(FAT_MAGIC.into())?, nfat_arch: word(members.len() as u64)? };
    let mut table = pod::bytes_of(&header).to_vec();
    let mut end = (table.len() + members.len() * size_of::<FatArch32>()) as u64;
    let mut offsets = Vec::new();
    for Member { slice, content, alignment } in members {
        let offset = end.next_multiple_of(1 << alignment);
        table.extend(pod::bytes_of(&FatArch32 {
            cputype: U32::new(BigEndian, slice.cpu_type),
            cpusubtype: U32::new(BigEndian, slice.cpu_subtype),
            offset: word(offset)?,
            size: word(content.size())?,
            align: word((*alignment).into())?,
        }));
        offsets.push(offset);
        end = offset + content.size();
    }
    let mut file = Pieces::default();
    file.push(Arc::new(table));
    for (member, offset) in members.iter().zip(offsets) {
        file.pad_to(offset);
        file.push(member.content.clone());
    }
    Ok(file)
}
