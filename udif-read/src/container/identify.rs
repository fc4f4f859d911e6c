//! Telling what a file is, and opening it as that.

use std::sync::Arc;

use udif_core::support::{Context, Joined};
use udif_core::{Disk, Error, ErrorKind, Format, Limit, PartitionMap, Result, SECTOR_SIZE, Scheme};

use super::cut_short::{self, Cut};
use super::interface::{Container, Opened};
use super::plain::{Plain, Unreadable};
use super::{asif, dart, disk_copy, foreign, ndif, packed, sparse, udif};
use crate::options::Opening;
use crate::report::Effect;
use crate::source::Source;
use crate::wrapper::{self, encrypted, unpack};

/// Every format, in the order of trying. A file that none claims is a raw disk.
const FORMATS: &[fn(&Source, &Opening) -> Opened] = &[
    sparse::open,
    asif::open,
    udif::open,
    disk_copy::open,
    dart::open,
    ndif::open,
    udif::open_slightly_padded,
];

/// What a file is, inside its wrappers.
pub(crate) enum Identity {
    Image(Arc<dyn Container>),
    /// No container claims this file, and nothing shows that it is not a disk. An archive is one
    /// of these.
    Unknown(Source),
}

impl Identity {
    /// The image, or else the file as a raw disk.
    pub(crate) fn into_container(self, opening: &Opening) -> Arc<dyn Container> {
        let source = match self {
            Identity::Image(container) => return container,
            Identity::Unknown(source) => source,
        };
        let info = source.info(Format::Udrw);
        let disk = Joined::whole_sectors(source.disk, &source.name, &opening.monitor);
        if opening.assume_raw || source.encryption.is_some() {
            return Plain::unchecked(disk, info);
        }
        Plain::guessed(disk, info)
    }
}

pub(crate) fn identify(source: Source, opening: &Opening) -> Result<Identity> {
    identify_layer(source, opening).map_err(|error| match opening.problems().first() {
        // What is left of a damaged file can look empty, or like something else.
        Some(first) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
            Error::damaged(format!("{first}; nothing in it can be recovered")).with_source(error)
        }
        _ => error,
    })
}

/// Whether `map` shows that its disk really is one.
pub(crate) fn holds_map_or_volume(map: &PartitionMap) -> bool {
    map.scheme != Scheme::None || map.pieces.iter().any(|piece| piece.file_system.is_some())
}

fn is_archive(file: &dyn Disk) -> Result<bool> {
    #[cfg(feature = "archives")]
    return Ok(crate::archive::table::format_of(file)?.is_some());
    #[cfg(not(feature = "archives"))]
    {
        let _ = file;
        Ok(false)
    }
}

fn identify_layer(source: Source, opening: &Opening) -> Result<Identity> {
    if opening.only_describes
        && opening.password.is_none()
        && let Some(encryption) = encrypted::inspect(&source.disk)?
    {
        let mut info = source.info(Format::Locked);
        info.encryption = Some(encryption);
        return Ok(Identity::Image(Unreadable::locked(info)));
    }
    let source = match opening.assume_raw {
        false => wrapper::unwrap_all(source, opening)?,
        true if opening.password.is_some() => encrypted::open(&source, opening)?.unwrap_or(source),
        true => source,
    };
    if source.disk.size() == 0 {
        return Err(Error::invalid_input("the file is empty"));
    }
    // An archive comes first, because the image that it ends with would pass for a padded one.
    if opening.assume_raw || is_archive(&source.disk)? {
        return Ok(Identity::Unknown(source));
    }
    if let Some(opened) = FORMATS.iter().find_map(|open| open(&source, opening).transpose()) {
        return opened.map(Identity::Image);
    }
    if let Some(content) = identify_packed(&source, opening)? {
        return Ok(content);
    }
    foreign::refuse(&source.disk)?;
    match cut_short::diagnose(&source, opening)? {
        Some(cut) => open_cut(source, cut, opening),
        None => Ok(Identity::Unknown(source)),
    }
}

/// Identifies what is inside a gzip, bzip2 or xz file; nothing if `source` is none of those.
fn identify_packed(source: &Source, opening: &Opening) -> Result<Option<Identity>> {
    let Some(content) = packed::unpack(source, opening)? else { return Ok(None) };
    opening.limits.check(Limit::ContainerDepth, content.wrappers.len() as u64)?;
    let wrapper = content.wrappers.last().copied().unwrap_or_default();
    let identity = identify_layer(content, opening).at(|| format!("inside the {wrapper} file"))?;
    if let Identity::Unknown(content) = &identity
        && !is_archive(&content.disk)?
        && !holds_map_or_volume(&PartitionMap::read(&content.disk)?)
    {
        if foreign::has_tar_magic(&content.disk)? {
            return Err(unpack::not_an_image("this is a tar archive that cannot be read"));
        }
        if packed::may_be_other_data(source, opening)? {
            return Ok(None);
        }
        if !content.disk.size().is_multiple_of(SECTOR_SIZE) {
            return Err(unpack::not_an_image(format!("this {wrapper} file holds no disk image")));
        }
    }
    Ok(Some(identity))
}

/// Opens a file that looks cut short, if it is really too long, or if damage is tolerated.
fn open_cut(source: Source, cut: Cut, opening: &Opening) -> Result<Identity> {
    if let Some(image) = udif::open_heavily_padded(&source, opening)? {
        return Ok(Identity::Image(image));
    }
    match cut.disk_size {
        Some(size) => {
            let whole_sectors = source.disk.size() / SECTOR_SIZE * SECTOR_SIZE;
            opening.tolerate(cut.error, Effect::Lost(whole_sectors..size))?;
            let info = source.info(Format::Udrw);
            let disk = udif_core::Slice::new(source.disk, 0..whole_sectors);
            Ok(Identity::Image(Plain::unchecked(disk, info)))
        }
        None => udif::recover(&source, cut.error, opening).map(Identity::Image),
    }
}
