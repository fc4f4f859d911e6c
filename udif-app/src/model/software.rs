//! A tree's items, its bundles, and what kind of code each file is.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;
use udif_core::formats::bundle::is_app;
use udif_core::support::{Context, read_vec};
use udif_core::{Error, Limit, Limits, Result, Tree};

use super::bundle::{Bundle, Versions, find_bundles};
use super::files::{DATA, FileKind, OpenFile};
use super::inventory::{Id, Inventory};
use super::mach_o::{HEAD_LEN, MachSlice, Processor};
use crate::watched::Watcher;

/// Neighbours are read by one thread, up to about this many bytes, since they share chunks.
const BATCH_LEN: u64 = 4 << 20;
/// What opening a file costs, in bytes that could be hashed meanwhile.
const COST_OF_OPENING: u64 = 16 << 10;
/// A file up to this size is read in one call, if all of it is wanted.
const SMALL_FILE: u64 = 64 << 10;

/// The Mac software in a tree.
///
/// A file's kind is known once [`read_file`](Self::read_file) has opened it. So a caller that
/// hashes files does it in the same pass, and one that wants only a few headers reads no more.
pub struct Model<'a> {
    pub inventory: Inventory<'a>,
    /// Each before those within it. A framework's current version comes last.
    pub bundles: Vec<Bundle>,
    /// The bundles by their root folders. A framework has one for each version.
    by_root: HashMap<Id, Range<usize>>,
    kinds: Vec<OnceLock<FileKind>>,
    /// The memory that those take. Files can share their blocks, so a tree's size is no bound.
    memory_len: AtomicU64,
}

impl<'a> Model<'a> {
    /// Lists the tree, and reads its bundles' property lists.
    pub fn new(tree: &'a dyn Tree, limits: &Limits) -> Result<Self> {
        Self::read(tree, Versions::Signed, limits)
    }

    /// Like [`new`](Self::new), with a bundle also for each old version of a framework that is
    /// not signed.
    pub fn with_all_versions(tree: &'a dyn Tree, limits: &Limits) -> Result<Self> {
        Self::read(tree, Versions::All, limits)
    }

    fn read(tree: &'a dyn Tree, versions: Versions, limits: &Limits) -> Result<Self> {
        let inventory = Inventory::take(tree, *limits)?;
        let bundles = find_bundles(&inventory, versions, limits)?;
        let mut by_root: HashMap<Id, Range<usize>> = HashMap::new();
        for (number, bundle) in bundles.iter().enumerate() {
            by_root.entry(bundle.root).or_insert(number..number).end = number + 1;
        }
        let kinds = inventory.all().map(|_| OnceLock::new()).collect();
        Ok(Self { inventory, bundles, by_root, kinds, memory_len: AtomicU64::new(0) })
    }

    /// Calls `visit` for every item, in parallel and in the order of storage. The results are
    /// indexed by [`Id`].
    pub fn map_items<T: Default + Send>(
        &self,
        visit: impl Fn(Id) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let inventory = &self.inventory;
        let mut all: Vec<T> = inventory.all().map(|_| T::default()).collect();
        let mut jobs: Vec<(Id, &mut T)> = all.iter_mut().enumerate().collect();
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
            batch.into_iter().try_for_each(|(id, result)| {
                *result = visit(id).at(|| inventory.path(id))?;
                Ok::<_, Error>(())
            })
        })?;
        Ok(all)
    }

    /// Opens a file, learns its kind, and lends it to `examine`. `will_hash` says that `examine`
    /// reads all of it.
    pub fn read_file<T>(
        &self,
        id: Id,
        will_hash: bool,
        watcher: &Watcher,
        examine: impl FnOnce(&OpenFile) -> Result<T>,
    ) -> Result<T> {
        watcher.read(&self.inventory.tree.open(self.inventory.entry(id))?, |disk| {
            let head_len =
                if will_hash && disk.size() <= SMALL_FILE { SMALL_FILE } else { HEAD_LEN };
            let head = &read_vec(disk, 0, disk.size().min(head_len))?;
            let kind = self.kinds[id].get_or_init(|| {
                let kind = FileKind::read(disk, head, &watcher.limits);
                if let FileKind::MachO(code) = &kind {
                    self.memory_len.fetch_add(code.memory_len, Relaxed);
                }
                kind
            });
            watcher.limits.check(Limit::CodeHeaders, self.memory_len.load(Relaxed))?;
            examine(&OpenFile { disk, head, kind })
        })?
    }

    /// The kind of a file that has been read. Any other item counts as data.
    pub fn kind(&self, id: Id) -> &FileKind {
        self.kinds[id].get().unwrap_or(&DATA)
    }

    /// The slices of a Mach-O file that has been read; none for any other item.
    pub fn slices(&self, id: Id) -> &[MachSlice] {
        match self.kind(id) {
            FileKind::MachO(code) => &code.slices,
            _ => &[],
        }
    }

    /// The numbers of the bundles whose root is `id`.
    pub fn bundles_at(&self, id: Id) -> Range<usize> {
        self.by_root.get(&id).cloned().unwrap_or_default()
    }

    /// The roots of the bundles that are or hold an item, from the inside out.
    pub fn roots_around(&self, id: Id) -> impl Iterator<Item = Id> {
        self.inventory.ancestors(id).filter(|id| self.by_root.contains_key(id))
    }

    /// The numbers of the bundles that are or hold an item, from the inside out.
    pub fn bundles_around(&self, id: Id) -> impl Iterator<Item = usize> {
        self.roots_around(id).flat_map(|root| self.bundles_at(root))
    }

    /// The root of the outermost bundle that is or holds an item.
    pub fn outermost_root(&self, id: Id) -> Option<Id> {
        self.roots_around(id).last()
    }

    pub fn is_outermost(&self, bundle: &Bundle) -> bool {
        self.outermost_root(bundle.root) == Some(bundle.root)
    }

    /// The number of the bundle whose main executable an item is.
    pub fn main_of(&self, id: Id) -> Option<usize> {
        let mut numbers = self.bundles_at(self.roots_around(id).next()?);
        numbers.rfind(|&number| self.bundles[number].executable == Some(id))
    }

    /// The outermost bundle that is or holds an item, if it is one that people open.
    pub fn app_around(&self, id: Id) -> Option<&Bundle> {
        let root = self.outermost_root(id).filter(|&root| is_app(self.inventory.name(root)))?;
        Some(&self.bundles[self.bundles_at(root).next_back()?])
    }

    /// Whether an item is what starts when someone opens an app.
    pub fn starts_app(&self, id: Id) -> bool {
        self.app_around(id).is_some_and(|app| app.executable == Some(id))
    }

    /// The slices of a bundle's main executable that run on today's Macs.
    pub fn main_slices(&self, bundle: &Bundle) -> impl Iterator<Item = &MachSlice> {
        let slices = bundle.executable.map_or(&[][..], |id| self.slices(id));
        slices.iter().filter(|slice| slice.is_for_dyld())
    }

    /// The processors that a bundle's main executable has code for.
    pub fn processors(&self, bundle: &Bundle) -> Vec<Processor> {
        let has = |wanted: &Processor| self.main_slices(bundle).any(|own| own.processor == *wanted);
        Processor::CURRENT.into_iter().filter(has).collect()
    }

    /// Whether a bundle that is or holds an item has a seal.
    pub fn is_in_sealed_bundle(&self, id: Id) -> bool {
        self.bundles_around(id).any(|number| self.bundles[number].seal.is_some())
    }

    /// Whether an item lies among a bundle's resources. macOS takes those for data, and code there
    /// may be a template or be meant for another system.
    pub fn is_resource(&self, id: Id) -> bool {
        let Some(outermost) = self.outermost_root(id) else { return false };
        let folders = self.inventory.ancestors(id).skip(1).take_while(|&folder| folder > outermost);
        folders.into_iter().any(|folder| self.inventory.name(folder) == "Resources")
    }
}
