//! Telling what a file is, and opening it as that.

use std::sync::Arc;

use udif_core::support::{Context, Joined};
use udif_core::{Disk, Error, Format, Limit, PartitionMap, Result, SECTOR_SIZE, Scheme};

use super::cut_short::{self, Cut};
use super::interface::{Container, Opened};
use super::plain::{Plain, Unreadable};
use super::{asif, dart, disk_copy, foreign, ndif, packed, sparse, udif};
use crate::options::OpenOptions;
use crate::report::Effect;
use crate::source::Source;
use crate::wrapper::{self, encrypted, unpack};

/// Every format, in the order of trying. A file that none claims is a raw disk.
const FORMATS: &[fn(&Source, &OpenOptions) -> Opened] = &[
    sparse::open,
    asif::open,
    udif::open,
    disk_copy::open,
    dart::open,
    ndif::open,
    udif::open_slightly_padded,
];

enum Identity {
    Image(Arc<dyn Container>),
    /// No format claims this file, and nothing shows that it is not a disk.
    Unknown(Source),
}

pub(crate) fn open(source: Source, options: &OpenOptions) -> Result<Arc<dyn Container>> {
    let source = match identify(source, options)? {
        Identity::Image(container) => return Ok(container),
        Identity::Unknown(source) => source,
    };
    let info = source.info(Format::Udrw);
    let disk = Joined::whole_sectors(source.disk, &source.name, &options.monitor);
    if options.assume_raw || source.encryption.is_some() {
        return Ok(Plain::unchecked(disk, info));
    }
    Ok(Plain::guessed(disk, info))
}

/// Whether `map` shows that its disk really is one.
pub(crate) fn holds_map_or_volume(map: &PartitionMap) -> bool {
    map.scheme != Scheme::None || map.pieces.iter().any(|piece| piece.file_system.is_some())
}

fn identify(source: Source, options: &OpenOptions) -> Result<Identity> {
    if options.only_describes
        && options.password.is_none()
        && let Some(encryption) = encrypted::inspect(&source.disk)?
    {
        let mut info = source.info(Format::Locked);
        info.encryption = Some(encryption);
        return Ok(Identity::Image(Unreadable::locked(info)));
    }
    let source = match options.assume_raw {
        false => wrapper::unwrap_all(source, options)?,
        true if options.password.is_some() => encrypted::open(&source, options)?.unwrap_or(source),
        true => source,
    };
    if source.disk.size() == 0 {
        return Err(Error::invalid_input("the file is empty"));
    }
    if options.assume_raw {
        return Ok(Identity::Unknown(source));
    }
    if let Some(opened) = FORMATS.iter().find_map(|open| open(&source, options).transpose()) {
        return opened.map(Identity::Image);
    }
    if let Some(content) = identify_packed(&source, options)? {
        return Ok(content);
    }
    foreign::refuse(&source.disk)?;
    match cut_short::diagnose(&source, options)? {
        Some(cut) => open_cut(source, cut, options),
        None => Ok(Identity::Unknown(source)),
    }
}

/// Identifies what is inside a gzip, bzip2, xz or zip file; nothing if `source` is none of those.
fn identify_packed(source: &Source, options: &OpenOptions) -> Result<Option<Identity>> {
    let Some(content) = packed::unpack(source, options)? else { return Ok(None) };
    options.limits.check(Limit::ContainerDepth, content.wrappers.len() as u64)?;
    let wrapper = content.wrappers.last().copied().unwrap_or_default();
    let identity = identify(content, options).at(|| format!("inside the {wrapper} file"))?;
    if let Identity::Unknown(content) = &identity
        && !holds_map_or_volume(&PartitionMap::read(&content.disk)?)
    {
        if packed::may_be_other_data(source, options)? {
            return Ok(None);
        }
        if !content.disk.size().is_multiple_of(SECTOR_SIZE) {
            return Err(unpack::not_an_image(format!("this {wrapper} file holds no disk image")));
        }
    }
    Ok(Some(identity))
}

/// Opens a file that looks cut short, if it is really too long, or if damage is tolerated.
fn open_cut(source: Source, cut: Cut, options: &OpenOptions) -> Result<Identity> {
    if let Some(image) = udif::open_heavily_padded(&source, options)? {
        return Ok(Identity::Image(image));
    }
    match cut.disk_size {
        Some(size) => {
            let whole_sectors = source.disk.size() / SECTOR_SIZE * SECTOR_SIZE;
            options.tolerate(cut.error, Effect::Lost(whole_sectors..size))?;
            let info = source.info(Format::Udrw);
            let disk = udif_core::Slice::new(source.disk, 0..whole_sectors);
            Ok(Identity::Image(Plain::unchecked(disk, info)))
        }
        None => udif::recover(&source, cut.error, options).map(Identity::Image),
    }
}
