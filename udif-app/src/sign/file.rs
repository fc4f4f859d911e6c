//! Signing and hashing one file.

use std::sync::Arc;

use udif_core::formats::signature::seal::ATTRIBUTE_PREFIX;
use udif_core::formats::signature::super_blob::{payload, slot};
use udif_core::support::read_whole;
use udif_core::{Attribute, Disk, Result, WarningKind};

use super::changes::{Change, Edit};
use super::draft::Draft;
use super::item::{Code, Enclosure, Item};
use super::plan::Task;
use super::settings::Run;
use super::{identifier, keep, program};
use crate::check::slice::CodeSlice;
use crate::model::files::{FileKind, OpenFile};
use crate::model::inventory::Id;
use crate::model::mach_o::MachO;
use crate::signature::digest::{Algorithm, hash_whole};
use crate::signature::stored::{DETACHED_NAMES, StoredSignature};

/// The parts of a signature that is kept apart from its code, by their names.
pub(super) type Detached = Vec<(&'static str, Vec<u8>)>;

/// Does all that an item needs, unless it is a main executable.
pub(super) fn visit(run: &Run, id: Id, task: Task) -> Result<Item> {
    let (model, mut item) = (run.model, Item::default());
    let will_hash = task.needs_sha1 || task.needs_sha256;
    if task.is_main || task.is_superseded || (task.is_untouched && !will_hash) {
        return Ok(item);
    }
    let mut attributes = Vec::new();
    if model.inventory.is_file(id) {
        let hash_data = |file: &OpenFile| match file.kind {
            FileKind::MachO(_) if !task.is_untouched => Ok(()),
            _ if file.head.len() as u64 == file.disk.size() => hash(&mut item, &file.head, task),
            _ => hash(&mut item, file.disk, task),
        };
        model.read_file(id, will_hash, run.watcher, hash_data)?;
        let enclosure = Enclosure { name: model.inventory.name(id), ..Enclosure::default() };
        match model.kind(id) {
            _ if task.is_untouched => {}
            FileKind::MachO(code) => match keep::of_file(run, id)? {
                Some(code) => {
                    item = Item { code: Some(code), is_kept: true, ..item };
                    hash_content(run, id, None, task, &mut item)?;
                }
                None => item = sign_mach_o(run, id, code, &enclosure, task)?,
            },
            FileKind::BadMachO(error) if task.is_nested => return Err(error.clone()),
            _ if task.is_nested => attributes = sign_in_attributes(run, id, &enclosure, &mut item)?,
            _ => {}
        }
    }
    if task.is_sealed && !task.is_untouched && !item.is_kept {
        item.changes.extend(replace_attributes(run, id, attributes)?);
    }
    Ok(item)
}

pub(super) fn sign_mach_o(
    run: &Run,
    id: Id,
    code: &MachO,
    enclosure: &Enclosure,
    task: Task,
) -> Result<Item> {
    let (content, code) = program::sign(run, id, code, enclosure)?;
    let mut item = Item { code: Some(code), ..Item::default() };
    hash_content(run, id, content.clone(), task, &mut item)?;
    item.changes.extend(content.map(|it| Edit::Write(it).at(run.model.inventory.path(id))));
    Ok(item)
}

/// Hashes a file, or the `new` content that it gets, for the seals that list it as data.
pub(super) fn hash_content(
    run: &Run,
    id: Id,
    new: Option<Arc<dyn Disk>>,
    task: Task,
    item: &mut Item,
) -> Result<()> {
    let content = new.map_or_else(|| run.model.inventory.open(id), Ok)?;
    run.watcher.read(&content, |content| hash(item, content, task))?
}

fn hash(item: &mut Item, content: &dyn Disk, task: Task) -> Result<()> {
    let mut wanted = Vec::new();
    wanted.extend(task.needs_sha1.then_some((Algorithm::Sha1, &mut item.sha1)));
    wanted.extend(task.needs_sha256.then_some((Algorithm::Sha256, &mut item.sha256)));
    let (algorithms, places): (Vec<_>, Vec<_>) = wanted.into_iter().unzip();
    if !algorithms.is_empty() {
        places.into_iter().zip(hash_whole(content, &algorithms)?).for_each(|(at, hash)| *at = hash);
    }
    Ok(())
}

/// Signs a file that is not Mach-O, and so cannot hold its own signature.
pub(super) fn sign_detached(run: &Run, id: Id, enclosure: &Enclosure) -> Result<(Detached, Code)> {
    let file = run.model.inventory.open(id)?;
    let mark = || run.watcher.read(&file, |file| Algorithm::Sha1.hash_disk(file))?.map(Some);
    let identifier = identifier::choose(run.settings, enclosure.info, enclosure.name, mark)?;
    let draft = Draft::new(run.settings, &identifier, file.size(), &enclosure.bound)?;
    let blobs = draft.finish(&file, run.watcher)?;
    let stored =
        StoredSignature::parse(&Vec::from_iter(blobs.iter().map(|(n, it)| (*n, &it[..]))))?;
    let part = |(name, wanted): (&'static str, u32)| {
        let (_, blob) = blobs.iter().find(|(slot, _)| *slot == wanted)?;
        // The CMS message alone is stored without a blob's header.
        Some((name, if wanted == slot::CMS { payload(blob) } else { blob }.to_vec()))
    };
    Ok((DETACHED_NAMES.into_iter().filter_map(part).collect(), Code::of(vec![(None, stored)])))
}

/// Signs data that lies where macOS expects code, and gives its new attributes.
fn sign_in_attributes(
    run: &Run,
    id: Id,
    enclosure: &Enclosure,
    item: &mut Item,
) -> Result<Vec<Attribute>> {
    let inventory = &run.model.inventory;
    let old = inventory.tree.attributes(inventory.entry(id))?;
    let read = |name: &str| {
        let found = old.iter().find(|it| it.name.strip_prefix(ATTRIBUTE_PREFIX) == Some(name));
        found.map(|found| read_whole(&found.value, &run.settings.limits)).transpose()
    };
    let old = run.watcher.read(&inventory.open(id)?, |file| CodeSlice::detached(file, read))??;
    item.code = keep::of_detached(run, old);
    item.is_kept = item.code.is_some();
    if item.is_kept {
        return Ok(Vec::new());
    }
    let (parts, code) = sign_detached(run, id, enclosure)?;
    item.code = Some(code);
    let attribute = |(name, value)| Attribute::new(format!("{ATTRIBUTE_PREFIX}{name}"), value);
    Ok(parts.into_iter().map(attribute).collect())
}

/// The change that leaves an item with no attribute that signing clears, but for the `new` ones.
pub(super) fn replace_attributes(run: &Run, id: Id, new: Vec<Attribute>) -> Result<Option<Change>> {
    let (inventory, limits) = (&run.model.inventory, &run.settings.limits);
    let mut old = inventory.tree.attributes(inventory.entry(id))?;
    old.retain(|attribute| Edit::clears(&attribute.name));
    if old.iter().any(|it| it.name == Attribute::RESOURCE_FORK && it.value.size() > 0) {
        run.warn(
            WarningKind::Dropped,
            id,
            "its resource fork is dropped, since no signed bundle may hold one",
        );
    }
    let mut is_same = old.len() == new.len();
    for attribute in &new {
        let found = old.iter().find(|it| it.name == attribute.name && is_same);
        let found = found.map(|it| read_whole(&it.value, limits)).transpose()?;
        is_same = found == Some(read_whole(&attribute.value, limits)?);
    }
    Ok((!is_same).then(|| Edit::Attributes(new).at(inventory.path(id))))
}
