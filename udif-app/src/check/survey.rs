//! The model of a tree, with its sealed files hashed and its signatures verified.

use std::sync::Arc;

use rayon::prelude::*;
use udif_core::formats::signature::seal::Sealed;
use udif_core::{Attribute, Disk, EntryKind, FileSystem, Format, Limits, Result, Tree};

use super::codes::{FindingCode, Severity};
use super::finding::Fault;
use super::loader::{Image, Loads};
use super::slice::CodeSlice;
use crate::model::bundle::Bundle;
use crate::model::files::{FileKind, OpenFile};
use crate::model::inventory::Id;
use crate::model::pairing::Pairing;
use crate::model::software::Model;
use crate::signature::digest::Algorithm;
use crate::watched::Watcher;

/// Opens a file of this name as an archive, within these limits.
pub type Opener = fn(Arc<dyn Disk>, &str, Limits) -> Result<Arc<dyn Tree>>;

const ZIP_START: &[u8] = b"PK\x03\x04";
/// macOS reads this much of a script's first line.
const LONGEST_FIRST_LINE: usize = 512;

/// What the caller knows of a tree, such as the image that holds it, and what it asks of it.
#[derive(Clone, Debug, Default)]
pub struct Surroundings {
    pub destination: Option<(Format, FileSystem)>,
    /// Whether the image has a ticket, which covers the apps in it too.
    pub has_ticket: bool,
    /// Whether the tree is what an installer package puts in place.
    pub is_installed: bool,
    /// The team that all code must be from.
    pub team: Option<String>,
    pub opener: Option<Opener>,
}

impl Surroundings {
    /// False for a volume such as FAT, which makes modes up and keeps attributes in `._` files.
    pub fn has_mac_metadata(&self) -> bool {
        self.destination.is_none_or(|(_, file_system)| {
            matches!(file_system, FileSystem::HfsPlus | FileSystem::Hfsx | FileSystem::Apfs)
        })
    }
}

/// Everything that is known about a tree before the rules judge it.
pub struct Survey<'a> {
    pub model: Model<'a>,
    /// For each bundle that has a seal, how that fits its items.
    pub pairings: Vec<Option<Result<Pairing, Fault>>>,
    /// For each item.
    pub contents: Vec<Contents>,
    pub(super) loads: Loads,
    pub surroundings: &'a Surroundings,
    pub watcher: &'a Watcher<'a>,
    /// For each bundle whose signature is in files of its own, that signature.
    detached: Vec<Option<CodeSlice>>,
}

/// What the seals need to know of an item.
#[derive(Clone, Copy, Default)]
struct Wanted {
    sha1: bool,
    sha256: bool,
    attributes: bool,
}

/// What was learnt of an item. A hash is empty unless a seal has one to compare it with.
#[derive(Default)]
pub struct Contents {
    pub sha1: Vec<u8>,
    pub sha256: Vec<u8>,
    /// Whether it is signed, and has Finder info or a resource fork.
    pub has_finder_data: bool,
    pub is_zip: bool,
    /// What follows `#!` in a script.
    pub interpreter: Option<Box<str>>,
    /// One for each of the model's slices.
    slices: Vec<CodeSlice>,
}

impl<'a> Survey<'a> {
    pub fn take(
        tree: &'a dyn Tree,
        surroundings: &'a Surroundings,
        watcher: &'a Watcher<'a>,
    ) -> Result<Self> {
        let limits = &watcher.limits;
        let model = Model::new(tree, limits)?;
        let pair = |bundle: &Bundle| {
            let pairing = Pairing::new(&model.inventory, bundle, bundle.seal.as_ref()?, limits);
            Some(pairing.map_err(|error| Fault::of(FindingCode::SealModified, &error)))
        };
        let pairings: Vec<_> = model.bundles.par_iter().map(pair).collect();

        let mut wanted = vec![Wanted::default(); model.inventory.all().len()];
        for (bundle, pairing) in model.bundles.iter().zip(&pairings) {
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
        let contents = model.map_items(|id| read_item(&model, id, wanted[id], watcher))?;
        let detached = model.bundles.iter().map(|bundle| read_detached(&model, bundle, watcher));
        let detached = detached.collect::<Result<_>>()?;
        let loads = Loads::walk(&model, &|id| &contents[id].slices);
        Ok(Self { model, pairings, contents, loads, surroundings, watcher, detached })
    }

    pub fn limits(&self) -> &Limits {
        &self.watcher.limits
    }

    /// The slices of a Mach-O file, in the model's order; none for any other item.
    pub fn slices_of_file(&self, id: Id) -> &[CodeSlice] {
        &self.contents[id].slices
    }

    /// The slices of a file that dyld can load on today's Macs.
    pub(super) fn images(&self, id: Id) -> impl Iterator<Item = Image<'_>> + Clone {
        let slices = self.model.slices(id).iter().zip(self.slices_of_file(id));
        let all = slices.map(move |(header, code)| Image { id, header, code });
        all.filter(|image| image.header.is_for_dyld())
    }

    /// Whether the volume that holds the tree, or will, tells names apart by their case.
    pub fn is_case_sensitive(&self) -> bool {
        let tree = self.model.inventory.tree;
        self.surroundings.destination.is_some()
            && self.surroundings.has_mac_metadata()
            && tree.name_key("a") != tree.name_key("A")
    }

    /// The slices that carry a bundle's signature, or would.
    pub fn slices_of_bundle(&self, number: usize) -> &[CodeSlice] {
        match (&self.detached[number], self.model.bundles[number].executable) {
            (Some(slice), _) => std::slice::from_ref(slice),
            (None, Some(executable)) => self.slices_of_file(executable),
            (None, None) => &[],
        }
    }

    /// The pairings of the sealed bundles that hold an item.
    pub fn pairings_around(&self, id: Id) -> impl Iterator<Item = &Pairing> {
        let numbers = self.model.bundles_around(id);
        numbers.filter_map(|number| self.pairings[number].as_ref()?.as_ref().ok())
    }

    /// The gravest that a fault in the build of an item can be.
    pub fn most_severe_for(&self, id: Id) -> Severity {
        let is_data = self.model.is_resource(id) && !self.loads.needed.contains(&id);
        if is_data { Severity::Warning } else { Severity::Error }
    }

    /// The gravest that a fault can be which shows when a program starts. How a helper is started,
    /// and whether it ever is, cannot be told.
    pub fn most_severe_at_launch(&self, program: Id) -> Severity {
        if self.model.starts_app(program) { Severity::Error } else { Severity::Warning }
    }
}

fn read_item(model: &Model, id: Id, wanted: Wanted, watcher: &Watcher) -> Result<Contents> {
    let mut contents = Contents::default();
    if model.inventory.is_file(id) {
        let will_hash = wanted.sha1 || wanted.sha256;
        let examine = |file: &OpenFile| read_file(file, wanted, &watcher.limits);
        contents = model.read_file(id, will_hash, watcher, examine)?;
    }
    if wanted.attributes {
        let attributes = model.inventory.tree.attributes(model.inventory.entry(id))?;
        contents.has_finder_data = attributes.iter().any(|attribute| {
            [Attribute::FINDER_INFO, Attribute::RESOURCE_FORK].contains(&attribute.name.as_str())
                && attribute.value.size() > 0
        });
    }
    Ok(contents)
}

fn read_file(file: &OpenFile, wanted: Wanted, limits: &Limits) -> Result<Contents> {
    let hash = |algorithm, is_wanted| if is_wanted { file.hash(algorithm) } else { Ok(Vec::new()) };
    let slices = match file.kind {
        FileKind::MachO(code) => &code.slices[..],
        _ => &[],
    };
    Ok(Contents {
        sha1: hash(Algorithm::Sha1, wanted.sha1)?,
        sha256: hash(Algorithm::Sha256, wanted.sha256)?,
        has_finder_data: false,
        is_zip: file.head.starts_with(ZIP_START),
        interpreter: file.head.strip_prefix(b"#!").and_then(|rest| {
            let line = rest.split(|&byte| byte == b'\n').next()?;
            Some(String::from_utf8_lossy(&line[..line.len().min(LONGEST_FIRST_LINE)]).into())
        }),
        slices: slices.iter().map(|slice| CodeSlice::mach_o(file.disk, slice, limits)).collect(),
    })
}

/// The signature in a bundle's signature folder. It covers a main executable that is not Mach-O,
/// or `Info.plist` if there is none.
fn read_detached(model: &Model, bundle: &Bundle, watcher: &Watcher) -> Result<Option<CodeSlice>> {
    let inventory = &model.inventory;
    let covered = bundle.executable.or(bundle.info.as_ref().map(|info| info.id));
    let (Some(covered), Some(folder)) = (covered, bundle.signature_folder) else { return Ok(None) };
    if model.kind(covered).claims_to_be_mach_o() {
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
