//! Everything that is known about a tree before any of it is judged.

use std::collections::HashMap;
use std::ops::Range;

use rayon::prelude::*;
use udif_core::formats::signature::seal::Sealed;
use udif_core::{EntryKind, Limits, Result, Tree};

use super::bundle::{Bundle, find_bundles};
use super::contents::{Contents, FileKind, Wanted, read_all};
use super::inventory::{Id, Inventory};
use super::pairing::Pairing;
use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::Fault;
use crate::check::signature::slice::CodeSlice;
use crate::check::watched::Watcher;

pub(super) struct Survey<'a> {
    pub(super) inventory: Inventory<'a>,
    pub(super) bundles: Vec<Bundle>,
    /// For each bundle that has a seal, how that fits its items.
    pub(super) pairings: Vec<Option<Result<Pairing, Fault>>>,
    /// For each item.
    pub(super) contents: Vec<Contents>,
    pub(super) watcher: &'a Watcher<'a>,
    /// False for a volume such as FAT, which makes modes up and keeps attributes in `._` files.
    pub(super) has_mac_metadata: bool,
    /// For each bundle whose signature is in files of its own, that signature.
    detached: Vec<Option<CodeSlice>>,
    /// The bundles by their root folders. A framework has one for each version.
    by_root: HashMap<Id, Range<usize>>,
}

impl<'a> Survey<'a> {
    pub(super) fn take(
        tree: &'a dyn Tree,
        has_mac_metadata: bool,
        watcher: &'a Watcher<'a>,
    ) -> Result<Self> {
        let limits = &watcher.limits;
        let inventory = Inventory::take(tree, *limits)?;
        let bundles = find_bundles(&inventory, limits)?;
        let pair = |bundle: &Bundle| {
            let pairing = Pairing::new(&inventory, bundle, bundle.seal.as_ref()?, limits);
            Some(pairing.map_err(|error| Fault::of(FindingCode::SealModified, &error)))
        };
        let pairings: Vec<_> = bundles.par_iter().map(pair).collect();

        let mut wanted = vec![Wanted::default(); inventory.all().len()];
        let mut by_root: HashMap<Id, Range<usize>> = HashMap::new();
        for (number, (bundle, pairing)) in bundles.iter().zip(&pairings).enumerate() {
            by_root.entry(bundle.root).or_insert(number..number).end = number + 1;
            let Some(Ok(pairing)) = pairing else { continue };
            for id in bundle.executable.into_iter().chain([bundle.root]) {
                wanted[id].attributes = true;
            }
            for (id, sealed) in &pairing.sealed {
                wanted[*id].attributes = true;
                wanted[*id].sha1 |= matches!(sealed, Sealed::Sha1(_));
                wanted[*id].sha256 |= matches!(sealed, Sealed::Sha256(_));
            }
        }
        let contents = read_all(&inventory, &wanted, watcher)?;
        let detached =
            bundles.iter().map(|bundle| read_detached(&inventory, &contents, bundle, watcher));
        let detached = detached.collect::<Result<_>>()?;
        Ok(Self {
            inventory,
            bundles,
            pairings,
            contents,
            watcher,
            has_mac_metadata,
            detached,
            by_root,
        })
    }

    pub(super) fn limits(&self) -> &Limits {
        &self.watcher.limits
    }

    /// The slices of a Mach-O file; none for any other item.
    pub(super) fn slices_of_file(&self, id: Id) -> &[CodeSlice] {
        match &self.contents[id].kind {
            FileKind::MachO(code) => &code.slices,
            _ => &[],
        }
    }

    /// The slices that carry a bundle's signature, or would.
    pub(super) fn slices_of_bundle(&self, number: usize) -> &[CodeSlice] {
        match (&self.detached[number], self.bundles[number].executable) {
            (Some(slice), _) => std::slice::from_ref(slice),
            (None, Some(executable)) => self.slices_of_file(executable),
            (None, None) => &[],
        }
    }

    /// The numbers of the bundles whose root is `id`.
    pub(super) fn bundles_at(&self, id: Id) -> Range<usize> {
        self.by_root.get(&id).cloned().unwrap_or_default()
    }

    /// The roots of the bundles that are or hold an item, from the inside out.
    pub(super) fn roots_around(&self, id: Id) -> impl Iterator<Item = Id> {
        self.inventory.ancestors(id).filter(|id| self.by_root.contains_key(id))
    }

    /// The root of the outermost bundle that is or holds an item.
    pub(super) fn outermost_root(&self, id: Id) -> Option<Id> {
        self.roots_around(id).last()
    }

    pub(super) fn is_outermost(&self, bundle: &Bundle) -> bool {
        self.outermost_root(bundle.root) == Some(bundle.root)
    }

    /// The pairings of the sealed bundles that hold an item.
    pub(super) fn pairings_around(&self, id: Id) -> impl Iterator<Item = &Pairing> {
        let numbers = self.roots_around(id).flat_map(|root| self.bundles_at(root));
        numbers.filter_map(|number| self.pairings[number].as_ref()?.as_ref().ok())
    }

    /// Whether a bundle that is or holds an item has a seal.
    pub(super) fn is_in_sealed_bundle(&self, id: Id) -> bool {
        let mut numbers = self.roots_around(id).flat_map(|root| self.bundles_at(root));
        numbers.any(|number| self.bundles[number].seal.is_some())
    }

    /// Whether an item lies among a bundle's resources. macOS takes those for data, and code there
    /// may be a template or be meant for another system.
    pub(super) fn is_resource(&self, id: Id) -> bool {
        let Some(outermost) = self.outermost_root(id) else { return false };
        let folders = self.inventory.ancestors(id).skip(1).take_while(|&folder| folder > outermost);
        folders.into_iter().any(|folder| self.inventory.name(folder) == "Resources")
    }

    /// The gravest that a fault in the build of an item can be.
    pub(super) fn most_severe_for(&self, id: Id) -> Severity {
        if self.is_resource(id) { Severity::Warning } else { Severity::Error }
    }
}

/// The signature in a bundle's signature folder. It covers a main executable that is not Mach-O,
/// or `Info.plist` if there is none.
fn read_detached(
    inventory: &Inventory,
    contents: &[Contents],
    bundle: &Bundle,
    watcher: &Watcher,
) -> Result<Option<CodeSlice>> {
    let covered = bundle.executable.or(bundle.info.as_ref().map(|info| info.id));
    let (Some(covered), Some(folder)) = (covered, bundle.signature_folder) else { return Ok(None) };
    if matches!(contents[covered].kind, FileKind::MachO(_) | FileKind::BadMachO(_)) {
        return Ok(None);
    }
    let read = |name: &str| {
        let file = inventory.find(folder, name, EntryKind::File);
        file.map(|id| inventory.read(id, &watcher.limits)).transpose()
    };
    let slice =
        watcher.read(&inventory.open(covered)?, |file| CodeSlice::detached(file, read))??;
    Ok(slice.signature.is_some().then_some(slice))
}
