//! ISO 9660, with Rock Ridge, Joliet and Apple's extensions.
//!
//! A disc can hold its folders twice. The primary set is read if it has Rock Ridge, which alone
//! gives links and modes; otherwise Joliet's, for its long names; otherwise the primary set.

mod files;
mod records;
mod system_use;
mod twins;

use std::sync::Arc;

use udif_core::formats::iso9660::{
    DESCRIPTORS_OFFSET, MAGIC, PRIMARY, SECTOR_SIZE, TERMINATOR, VolumeDescriptor,
};
use udif_core::support::{Context, read_padded};
use udif_core::{Disk, Error, FileSystem, Result};

use self::files::{Iso, Naming, Roots};
use self::records::Records;
use super::blocks::Blocks;
use super::info::VolumeInfo;
use super::opener::Found;
use crate::OpenOptions;

/// Real discs have under ten.
const MAX_DESCRIPTORS: u64 = 64;
/// Joliet cuts a volume's name to this many characters.
const LONGEST_JOLIET_LABEL: usize = 16;

pub(super) fn open(disk: Arc<dyn Disk>, options: &OpenOptions) -> Result<Vec<Found>> {
    let (primary, joliet) = descriptors(&disk)?;
    let block_size = u64::from(primary.block_size.get());
    if ![512, 1024, 2048].contains(&block_size) {
        return Err(Error::damaged(format!("its blocks are said to have {block_size} bytes")));
    }
    let blocks = Blocks::new(disk, block_size);
    let records = Records::new(blocks.clone(), options.limits);
    let root = records.own_record(primary.root.content_block()).at(|| "root folder")?;
    let (naming, root_block) = match (system_use::rock_ridge_skip(&root), joliet) {
        (Some(skip), _) => (Naming::RockRidge { skip }, primary.root.content_block()),
        (None, Some(joliet)) => (Naming::Joliet, joliet.root.content_block()),
        (None, None) => (Naming::Plain, primary.root.content_block()),
    };
    let info = VolumeInfo {
        is_case_sensitive: matches!(naming, Naming::RockRidge { .. }),
        size: u64::from(primary.block_count.get()) * block_size,
        has_counts: false,
        ..VolumeInfo::new(label(&primary, joliet.as_ref(), naming), FileSystem::Iso9660)
    };
    let roots = Roots { shown: root_block, primary: primary.root.content_block() };
    let open = move |options: &OpenOptions| Iso::open(blocks.clone(), roots, naming, options);
    Ok(vec![Found::lazy(info, open)])
}

/// The primary volume descriptor, and Joliet's.
fn descriptors(disk: &dyn Disk) -> Result<(VolumeDescriptor, Option<VolumeDescriptor>)> {
    let (mut primary, mut joliet) = (None, None);
    for index in 0..MAX_DESCRIPTORS {
        let descriptor: VolumeDescriptor =
            read_padded(disk, DESCRIPTORS_OFFSET + index * SECTOR_SIZE)?;
        if descriptor.magic != MAGIC || descriptor.kind == TERMINATOR {
            break;
        }
        if descriptor.kind == PRIMARY {
            primary.get_or_insert(descriptor);
        } else if descriptor.is_joliet() {
            joliet.get_or_insert(descriptor);
        }
    }
    Ok((primary.ok_or_else(|| Error::damaged("it has no primary volume descriptor"))?, joliet))
}

fn label(primary: &VolumeDescriptor, joliet: Option<&VolumeDescriptor>, naming: Naming) -> String {
    let trimmed = |text: String| text.trim_end_matches([' ', '\0']).to_string();
    let joliet = joliet.filter(|_| naming == Naming::Joliet);
    let joliet = joliet.map(|descriptor| trimmed(Naming::Joliet.decode(&descriptor.name)));
    joliet
        .filter(|name| (1..LONGEST_JOLIET_LABEL).contains(&name.chars().count()))
        .unwrap_or_else(|| trimmed(Naming::Plain.decode(&primary.name)))
}
