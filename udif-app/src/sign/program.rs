//! Signing a Mach-O file.

use std::sync::Arc;

use plist::Dictionary;
use udif_core::formats::property_list;
use udif_core::formats::signature::super_blob::{self, SIGNATURE_MAGIC, SuperBlob, slot};
use udif_core::support::{read_vec, read_whole};
use udif_core::{Disk, Error, Result, Slice};

use super::draft::{Draft, NewBlobs};
use super::entitling;
use super::header::Pieces;
use super::identifier;
use super::item::{Code, Enclosure, old_signature};
use super::room::{Room, refuse_data_between};
use super::settings::Run;
use super::universal::{self, Member, SIGNED_ALIGNMENT};
use crate::model::inventory::Id;
use crate::model::load_commands::{Command, MacVersion};
use crate::model::mach_o::{MachO, MachSlice, Processor};
use crate::signature::digest::Algorithm;
use crate::signature::directory::flag;
use crate::signature::stored::StoredSignature;

const FIRST_TO_KNOW_SHA256: MacVersion = MacVersion(10, 11, 4);
/// The logarithms of the page sizes, 4 KiB and 16 KiB. Every Mac takes the first.
const PAGE_SHIFT: u8 = 12;
const LARGE_PAGE_SHIFT: u8 = 14;
/// Apple's tools give arm64 code large pages since those that came with this SDK.
const FIRST_WITH_LARGE_PAGES: MacVersion = MacVersion(26, 0, 0);

/// The hash types that a file with these slices is signed with.
pub(super) fn algorithms(slices: &[MachSlice]) -> &'static [Algorithm] {
    let is_old =
        |slice: &MachSlice| slice.minimum_system().is_some_and(|it| it < FIRST_TO_KNOW_SHA256);
    if slices.iter().any(is_old) {
        &[Algorithm::Sha1, Algorithm::Sha256]
    } else {
        &[Algorithm::Sha256]
    }
}

/// Signs the file `id`. Gives its new content, unless it has just that signature already.
pub(super) fn sign(
    run: &Run,
    id: Id,
    code: &MachO,
    enclosure: &Enclosure,
) -> Result<(Option<Arc<dyn Disk>>, Code)> {
    let (inventory, limits) = (&run.model.inventory, &run.settings.limits);
    let file = inventory.tree.open(inventory.entry(id))?;
    refuse_data_between(&file, code)?;
    let own_info = |slice: &MachSlice| {
        let range = slice.segments().find_map(|segment| segment.info_plist.clone());
        let range = range.filter(|range| enclosure.bound.is_empty() && range.end <= slice.size());
        let content = Slice::new(&file, slice.range.clone());
        range.map(|range| read_whole(&Slice::new(content, range), limits)).transpose()
    };
    // Apple's tool goes by the slice that its own Mac runs.
    let Some(leading) = code.slices.iter().min_by_key(|slice| slice.processor) else {
        return Err(Error::damaged("it has no slices"));
    };
    let info = own_info(leading)?.and_then(|bytes| property_list::parse(&bytes, limits).ok());
    let identifier = identifier_of(run, enclosure, info.as_ref(), leading)?;
    let entitlements = if code.is_program() { entitling::choose(run, id, code)? } else { None };

    let (mut members, mut signatures, mut is_changed) =
        (Vec::new(), Vec::new(), code.has_stray_bytes);
    for slice in &code.slices {
        let (room, info) = (Room::find(&file, slice)?, own_info(slice)?);
        let mut draft = Draft::new(run.settings, &identifier, room.offset, &enclosure.bound)?;
        draft.algorithms = algorithms(&code.slices);
        draft.directory.special.extend(info.as_deref().map(|info| (slot::INFO_PLIST, info)));
        describe(&mut draft, slice, run.settings.hardens());
        if let Some(entitlements) = entitlements.as_ref().filter(|_| slice.is_program()) {
            draft.blobs.extend(entitlements.to_blobs()?);
        }
        draft.blobs.extend(old_constraints(run, &file, slice)?);

        let (mut content, size) = room.reserve(draft.len_without_message())?;
        let signature = super_blob::build(SIGNATURE_MAGIC, draft.finish(&content, run.watcher)?);
        let parsed = SuperBlob::parse(&signature, SIGNATURE_MAGIC)?;
        signatures.push((Some(slice.processor), StoredSignature::parse(parsed.blobs())?));
        content.push(Arc::new(signature));
        if content.size() > size {
            return Err(Error::unsupported("its certificates and time stamp outgrow their room"));
        }
        is_changed = is_changed || size != slice.size() || differs(&file, slice, &content, &room)?;
        content.pad_to(size);
        members.push(Member { slice, content: Arc::new(content), alignment: SIGNED_ALIGNMENT });
    }
    let content: Arc<dyn Disk> = match &members[..] {
        [only] if !code.is_universal => only.content.clone(),
        _ => Arc::new(universal::join(&members)?),
    };
    Ok((is_changed.then_some(content), Code::of(signatures)))
}

fn identifier_of(
    run: &Run,
    enclosure: &Enclosure,
    own_info: Option<&Dictionary>,
    slice: &MachSlice,
) -> Result<String> {
    let mut uuids = slice.pick(|it| if let Command::Uuid(uuid) = it { Some(uuid) } else { None });
    let mark = || Ok(uuids.next().map(|uuid| [&b"UUID"[..], uuid].concat()));
    identifier::choose(run.settings, enclosure.info.or(own_info), enclosure.name, mark)
}

fn describe(draft: &mut Draft, slice: &MachSlice, hardens: bool) {
    let directory = &mut draft.directory;
    let sdk = slice.platforms().next().map(|platform| platform.sdk).unwrap_or_default();
    let has_large_pages = slice.processor == Processor::Arm64 && sdk >= FIRST_WITH_LARGE_PAGES;
    directory.page_shift = if has_large_pages { LARGE_PAGE_SHIFT } else { PAGE_SHIFT };
    directory.is_program = slice.is_program();
    if hardens && slice.is_program() {
        let MacVersion(major, minor, patch) = sdk;
        let [high, low] = major.to_be_bytes();
        directory.flags |= flag::HARDENED_RUNTIME;
        directory.runtime = u32::from_be_bytes([high, low, minor as u8, patch as u8]);
    }
    if slice.platforms().next().is_some() {
        let text = slice.segments().find(|segment| segment.name == "__TEXT");
        directory.executable_segment = text.map(|segment| segment.file_range.clone());
    }
}

/// The launch and library constraints of a slice's old signature.
fn old_constraints(run: &Run, file: &dyn Disk, slice: &MachSlice) -> Result<NewBlobs> {
    let is_bound = |slot: &u32| old_signature(slice).is_some_and(|old| old.binds(*slot));
    let slots = Vec::from_iter(slot::CONSTRAINTS.filter(is_bound));
    if slots.is_empty() {
        return Ok(Vec::new());
    }
    let stored = slice.read_super_blob(file, &run.settings.limits)?.unwrap_or_default();
    let old = SuperBlob::parse(&stored, SIGNATURE_MAGIC)?;
    Ok(slots.into_iter().filter_map(|slot| Some((slot, old.get(slot)?.to_vec()))).collect())
}

/// Whether the `signed` slice, which is no longer than the old one, has another header or signature.
fn differs(file: &dyn Disk, slice: &MachSlice, signed: &Pieces, room: &Room) -> Result<bool> {
    for (offset, end) in [(0, slice.commands_end), (room.offset, signed.size())] {
        let len = end - offset;
        if read_vec(signed, offset, len)? != read_vec(file, slice.range.start + offset, len)? {
            return Ok(true);
        }
    }
    Ok(false)
}
