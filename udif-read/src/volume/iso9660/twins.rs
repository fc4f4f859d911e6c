//! Finding a Joliet file's twin in the primary folders.
//!
//! Tools put resource forks and Finder info in the primary folders alone. A file has another name
//! there, so it is recognised by where its content lies.

use std::collections::{HashMap, HashSet};

use udif_core::Result;
use udif_core::formats::iso9660::FOLDER;

use super::records::{Item, Records};
use super::system_use::Extensions;

/// Empty files and hard links share an extent. Of more than this many, the rest are not compared.
const MAX_CANDIDATES: usize = 256;

/// The primary folders' files, by the first block and the size of their data fork.
#[derive(Default)]
pub(super) struct Twins(HashMap<(u64, u32), Vec<Candidate>>);

struct Candidate {
    letters: Vec<u8>,
    /// Nothing if the file has neither a resource fork nor Finder info.
    handle: Option<u64>,
}

impl Twins {
    /// Reads all the folders below the primary root, which lies at `root_block`.
    pub(super) fn read(records: &Records, root_block: u64) -> Result<Self> {
        let mut twins = Self::default();
        let mut folders = vec![records.own_record(root_block)?.head];
        let mut seen = HashSet::from([root_block]);
        while let Some(folder) = folders.pop() {
            for item in records.items(&folder)? {
                let head = item.main().head;
                if !head.has(FOLDER) {
                    twins.add(&item);
                } else if seen.insert(head.content_block()) {
                    folders.push(head);
                }
            }
        }
        twins.0.retain(|_, all| all.iter().any(|candidate| candidate.handle.is_some()));
        Ok(twins)
    }

    fn add(&mut self, item: &Item) {
        let candidates = self.0.entry(extent_of(item)).or_default();
        if candidates.len() < MAX_CANDIDATES {
            let handle = has_mac_parts(item).then(|| item.handle());
            candidates.push(Candidate { letters: letters_of(item), handle });
        }
    }

    /// The handle of the twin of `item`, if that has a resource fork or Finder info. Of several
    /// files with its extent, the twin is the one whose name starts most alike.
    pub(super) fn find(&self, item: &Item) -> Option<u64> {
        let letters = letters_of(item);
        let likeness = |candidate: &&Candidate| {
            candidate.letters.iter().zip(&letters).take_while(|(a, b)| a == b).count()
        };
        self.0.get(&extent_of(item))?.iter().max_by_key(likeness)?.handle
    }
}

pub(super) fn has_mac_parts(item: &Item) -> bool {
    item.resource_fork().next().is_some() || Extensions::apple(item.main()).finder_info.is_some()
}

fn extent_of(item: &Item) -> (u64, u32) {
    (item.main().head.content_block(), item.main().head.size.get())
}

/// The ASCII letters and digits of a name in upper case, and then a `;` to mark its end. This is
/// what a primary name keeps of a Joliet one.
fn letters_of(item: &Item) -> Vec<u8> {
    let name = item.main().identifier().iter().take_while(|&&byte| byte != b';');
    let letters = name.filter(|byte| byte.is_ascii_alphanumeric()).map(u8::to_ascii_uppercase);
    letters.chain([b';']).collect()
}
