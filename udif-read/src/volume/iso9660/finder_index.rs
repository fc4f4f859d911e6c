//! Finder info for Joliet's files. Tools put Apple's fields in the primary folders alone, where a
//! file has another name, so it is recognised by where its content lies.

use std::collections::{HashMap, HashSet};

use udif_core::Result;
use udif_core::formats::iso9660::FOLDER;

use super::records::{Item, Records};
use super::system_use::Extensions;

/// The first half of each file's Finder info, by the first block of its content.
#[derive(Default)]
pub(super) struct FinderIndex(HashMap<u64, [u8; 16]>);

impl FinderIndex {
    /// Reads all the folders below the primary root, which lies at `root_block`.
    pub(super) fn read(records: &Records, root_block: u64) -> Result<Self> {
        let mut index = HashMap::new();
        let mut folders = vec![records.own_record(root_block)?.head];
        let mut seen = HashSet::from([root_block]);
        while let Some(folder) = folders.pop() {
            for item in records.items(&folder)? {
                let head = item.main().head;
                if !head.has(FOLDER) {
                    index
                        .extend(first_block(&item).zip(Extensions::apple(item.main()).finder_info));
                } else if seen.insert(head.content_block()) {
                    folders.push(head);
                }
            }
        }
        Ok(Self(index))
    }

    pub(super) fn get(&self, item: &Item) -> Option<[u8; 16]> {
        self.0.get(&first_block(item)?).copied()
    }
}

/// Nothing if both forks are empty.
fn first_block(item: &Item) -> Option<u64> {
    let mut records = item.data_fork().chain(item.resource_fork());
    records.find(|record| record.head.size.get() > 0).map(|record| record.head.content_block())
}
