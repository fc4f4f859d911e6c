//! Signing a UDIF image, whose signature lies just before its trailer.

use udif_core::formats::signature::super_blob::{self, SIGNATURE_MAGIC, SuperBlob, slot};
use udif_core::formats::udif::trailer::{Extent, TRAILER_LEN, Trailer};
use udif_core::support::{read_struct, read_whole};
use udif_core::{Disk, Error, Remedy, Result, Slice, Stage, Warning, WarningKind};
use zerocopy::IntoBytes;

use super::draft::Draft;
use super::settings::Settings;
use super::{identifier, keep};
use crate::check::slice::CodeSlice;
use crate::signature::digest::Algorithm;
use crate::watched::Watcher;

/// The end of a signed image.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImageSignature {
    /// How many bytes of the image stay as they are.
    pub offset: u64,
    /// What follows those, up to the end of the file.
    pub bytes: Vec<u8>,
}

pub(super) fn sign(
    settings: &Settings,
    name: &str,
    file: &dyn Disk,
) -> Result<Option<ImageSignature>> {
    let watcher = Watcher::for_stage(Stage::Signing, settings.limits, &settings.monitor);
    let (mut trailer, end) = read_trailer(file)?;
    let place = trailer.signature;
    // Old images have leftover memory in these fields, which never points to just here.
    let offset = if place.offset != 0 && place.end() == end { place.offset.get() } else { end };
    if [trailer.data_fork, trailer.resource_fork, trailer.xml].iter().any(|it| it.end() > offset) {
        return Err(Error::damaged("its trailer points past its data and tables"));
    }
    trailer.signature = Extent::new(offset, 0);
    let (covered, blinded) = (Slice::new(file, 0..offset), trailer.as_bytes().to_vec());

    let old = read_whole(&Slice::new(file, offset..end), &settings.limits)?;
    let old = SuperBlob::parse(&old, SIGNATURE_MAGIC).unwrap_or_default();
    let warn = |kind, message| Warning::new(kind, message).in_file(name);
    if let Some(reason) = reason_to_keep(settings, &old, &covered, &blinded, &watcher)? {
        settings
            .monitor
            .report(warn(WarningKind::NoEffect, reason).with_remedy(Remedy::ReplaceSignatures));
        return Ok(None);
    }
    if old.get(slot::TICKET).is_some() {
        let message = "its notarisation ticket is dropped, since that is for the old signature";
        settings.monitor.report(warn(WarningKind::Dropped, message));
    }

    let identifier =
        identifier::choose(settings, None, name, || Ok(Some(Algorithm::Sha1.hash(&blinded))))?;
    let draft = Draft::new(settings, &identifier, offset, &[(slot::TRAILER, &blinded)])?;
    let mut bytes = super_blob::build(SIGNATURE_MAGIC, draft.finish(&covered, &watcher)?);
    trailer.signature = Extent::new(offset, bytes.len() as u64);
    bytes.extend(trailer.as_bytes());
    Ok(Some(ImageSignature { offset, bytes }))
}

/// The trailer, and where it starts.
fn read_trailer(file: &dyn Disk) -> Result<(Trailer, u64)> {
    let offset = file.size().checked_sub(TRAILER_LEN);
    let trailer: Option<Trailer> = offset.map(|offset| read_struct(file, offset)).transpose()?;
    match trailer.zip(offset) {
        Some((trailer, _)) if trailer.has_magic() && trailer.segment_count > 1 => {
            Err(Error::unsupported("an image in segments cannot be signed").with_hint("convert it to one .dmg"))
        }
        Some((trailer, offset)) if trailer.has_magic() && trailer.version == Trailer::blank().version => {
            Ok((trailer, offset))
        }
        _ => Err(Error::unsupported("it is neither Mach-O code nor a plain UDIF image, and so has no place for a signature")
            .with_hint("sign the bundle that holds it; unpack an archive, or convert an image to a .dmg that is not encrypted")),
    }
}

fn reason_to_keep(
    settings: &Settings,
    old: &SuperBlob,
    covered: &dyn Disk,
    blinded_trailer: &[u8],
    watcher: &Watcher,
) -> Result<Option<&'static str>> {
    if settings.replaces_all {
        return Ok(None);
    }
    let slice = watcher.read(covered, |covered| CodeSlice::whole_file(old.blobs(), covered))?;
    let signs_trailer =
        slice.signed().is_some_and(|it| it.accepts(slot::TRAILER, Some(blinded_trailer)));
    if signs_trailer && keep::is_worth_keeping(settings, &slice) {
        return Ok(Some("it keeps its signature, which is intact and has a certificate"));
    }
    let is_only_stapled = settings.identity.is_none()
        && old.get(slot::TICKET).is_some()
        && old.get(slot::CODE_DIRECTORY).is_none();
    Ok(is_only_stapled
        .then_some("it is left as it is, since a signature would void its notarisation ticket"))
}
