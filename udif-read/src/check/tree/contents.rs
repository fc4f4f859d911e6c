//! The one pass over the files' contents.

use rayon::prelude::*;
use udif_core::formats::signature::program::{Start, start_of};
use udif_core::support::{Context, read_vec};
use udif_core::{Attribute, Disk, Limits, Result};

use super::inventory::{Id, Inventory};
use crate::check::codes::FindingCode;
use crate::check::finding::Fault;
use crate::check::signature::digest::Algorithm;
use crate::check::signature::mach_o::{HEAD_LEN, MachO};
use crate::check::watched::Watcher;

/// Neighbours are read by one thread, up to about this many bytes, since they share chunks.
const BATCH_LEN: u64 = 4 << 20;
/// What opening a file costs, in bytes that could be hashed meanwhile.
const COST_OF_OPENING: u64 = 16 << 10;

/// What the checks want to know of an item, besides its kind.
#[derive(Clone, Copy, Default)]
pub(super) struct Wanted {
    pub(super) sha1: bool,
    pub(super) sha256: bool,
    pub(super) attributes: bool,
}

/// What was learnt of an item.
#[derive(Default)]
pub(super) struct Contents {
    pub(super) kind: FileKind,
    /// Empty unless it was wanted.
    pub(super) sha1: Vec<u8>,
    /// Empty unless it was wanted.
    pub(super) sha256: Vec<u8>,
    /// Whether it has Finder info or a resource fork, if attributes were wanted.
    pub(super) has_finder_data: bool,
}

pub(super) enum FileKind {
    MachO(MachO),
    /// It starts as Mach-O does, but cannot be read.
    BadMachO(Fault),
    Script,
    /// Nothing that macOS runs; described for a message.
    Other(&'static str),
}

impl Default for FileKind {
    fn default() -> Self {
        FileKind::Other("neither Mach-O code nor a script that starts with #!")
    }
}

/// Reads what is `wanted` of each item, in parallel and in the order of storage.
pub(super) fn read_all(
    inventory: &Inventory,
    wanted: &[Wanted],
    watcher: &Watcher,
) -> Result<Vec<Contents>> {
    let mut all: Vec<Contents> = inventory.all().map(|_| Contents::default()).collect();
    let mut jobs: Vec<(Id, &mut Contents)> = all.iter_mut().enumerate().collect();
    jobs.retain(|(id, _)| inventory.is_file(*id) || wanted[*id].attributes);
    jobs.sort_by_key(|(id, _)| inventory.entry(*id).position);
    let (mut batches, mut batch, mut filled) = (Vec::new(), Vec::new(), 0u64);
    for job in jobs {
        filled = filled.saturating_add(inventory.entry(job.0).size.max(COST_OF_OPENING));
        batch.push(job);
        if filled >= BATCH_LEN {
            batches.push(std::mem::take(&mut batch));
            filled = 0;
        }
    }
    batches.push(batch);
    batches.into_par_iter().with_max_len(1).try_for_each(|batch| {
        batch.into_iter().try_for_each(|(id, contents)| {
            *contents = read_item(inventory, id, wanted[id], watcher).at(|| inventory.path(id))?;
            Ok::<_, udif_core::Error>(())
        })
    })?;
    Ok(all)
}

fn read_item(inventory: &Inventory, id: Id, wanted: Wanted, watcher: &Watcher) -> Result<Contents> {
    let (tree, entry) = (inventory.tree, inventory.entry(id));
    let mut contents = match inventory.is_file(id) {
        true => {
            watcher.read(&tree.open(entry)?, |file| read_file(file, wanted, &watcher.limits))??
        }
        false => Contents::default(),
    };
    if wanted.attributes {
        contents.has_finder_data = tree.attributes(entry)?.iter().any(|attribute| {
            [Attribute::FINDER_INFO, Attribute::RESOURCE_FORK].contains(&attribute.name.as_str())
                && attribute.value.size() > 0
        });
    }
    Ok(contents)
}

fn read_file(file: &dyn Disk, wanted: Wanted, limits: &Limits) -> Result<Contents> {
    /// A sealed file up to this size is read in one call.
    const SMALL_FILE: u64 = 64 << 10;
    let is_read_whole = (wanted.sha1 || wanted.sha256) && file.size() <= SMALL_FILE;
    let head =
        read_vec(file, 0, if is_read_whole { file.size() } else { file.size().min(HEAD_LEN) })?;
    let hash = |algorithm: Algorithm, is_wanted| match (is_wanted, is_read_whole) {
        (false, _) => Ok(Vec::new()),
        (true, true) => Ok(algorithm.hash(&head)),
        (true, false) => algorithm.hash_disk(file),
    };
    Ok(Contents {
        sha1: hash(Algorithm::Sha1, wanted.sha1)?,
        sha256: hash(Algorithm::Sha256, wanted.sha256)?,
        kind: kind_of(file, &head, limits),
        has_finder_data: false,
    })
}

fn kind_of(file: &dyn Disk, head: &[u8], limits: &Limits) -> FileKind {
    let first_line = || head.split(|&byte| byte == b'\n').next().unwrap_or_default();
    match start_of(head) {
        Start::Thin | Start::Universal => match MachO::read(file, head, limits) {
            Ok(Some(code)) => FileKind::MachO(code),
            Ok(None) => FileKind::Other("an object file or static library"),
            Err(error) => FileKind::BadMachO(Fault::of(FindingCode::ProgramDamaged, &error)),
        },
        Start::Script if first_line().ends_with(b"\r") => {
            FileKind::Other("a script with Windows line ends")
        }
        Start::Script => FileKind::Script,
        Start::Other if head.is_empty() => FileKind::Other("empty"),
        Start::Other if head.starts_with(b"\x7FELF") => FileKind::Other("a program for Linux"),
        Start::Other if head.starts_with(b"MZ") => FileKind::Other("a program for Windows"),
        Start::Other if head.starts_with(b"version https://git-lfs") => {
            FileKind::Other("a Git LFS pointer")
        }
        Start::Other => FileKind::default(),
    }
}
