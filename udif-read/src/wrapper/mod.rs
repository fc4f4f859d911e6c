//! Wrappers: each turns one file into another, which may again be anything.

mod binhex;
pub(crate) mod encrypted;
mod mac_binary;

use std::path::Path;
use std::sync::Arc;

use udif_core::formats::apple_double::{self, PREFIX};
use udif_core::{Attribute, Disk, Error, Limit, Result};

use crate::OpenOptions;
use crate::source::Source;

/// What a wrapper's `open` returns: nothing if the source has no such wrapper.
type Unwrapped = Result<Option<Source>>;

/// Every wrapper, in the order of trying.
const WRAPPERS: &[fn(&Source, &OpenOptions) -> Unwrapped] =
    &[encrypted::open, apple_single, mac_binary::open, binhex::open];

/// Takes off every wrapper.
pub(crate) fn unwrap_all(mut source: Source, options: &OpenOptions) -> Result<Source> {
    for depth in 1.. {
        let Some(inner) = WRAPPERS.iter().find_map(|open| open(&source, options).transpose())
        else {
            break;
        };
        options.limits.check(Limit::ContainerDepth, depth)?;
        source = inner?;
    }
    Ok(source)
}

impl Source {
    /// The file that a wrapper of two forks held.
    fn with_forks(
        &self,
        wrapper: &'static str,
        data: Arc<dyn Disk>,
        resources: Option<Arc<dyn Disk>>,
    ) -> Self {
        let wrappers = [&self.wrappers[..], &[wrapper]].concat();
        Self {
            disk: data,
            resource_fork: resources.filter(|fork| fork.size() > 0),
            wrappers,
            ..self.clone()
        }
    }
}

/// AppleSingle; or AppleDouble, when that is what was named in place of its file.
fn apple_single(source: &Source, options: &OpenOptions) -> Unwrapped {
    let Some(contents) = apple_double::parse(&source.disk)? else { return Ok(None) };
    let fork = contents
        .attributes
        .into_iter()
        .find(|a| a.name == Attribute::RESOURCE_FORK)
        .map(|a| a.value);
    if let Some(data) = contents.data_fork {
        return Ok(Some(source.with_forks("AppleSingle", data, fork)));
    }
    let own_file = |path: &Path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        path.with_file_name(
            name.strip_prefix(PREFIX)
                .or(name.strip_prefix('%'))
                .or(name.strip_suffix(".rsrc"))
                .unwrap_or_default(),
        )
    };
    let file = source.companion(own_file, options).map_err(|_| {
        Error::invalid_input(
            "this is an AppleDouble file, which holds only another file's resource fork",
        )
        .with_hint("name that file instead")
    })?;
    Ok(Some(file.with_forks("AppleDouble", Arc::clone(&file.disk), fork)))
}

/// CRC-16/XMODEM, which both MacBinary and BinHex use.
fn crc16(bytes: &[u8]) -> u16 {
    const POLYNOMIAL: u16 = 0x1021;
    let table: [u16; 256] = std::array::from_fn(|byte| {
        (0..8).fold((byte as u16) << 8, |crc, _| (crc << 1) ^ ((crc >> 15) * POLYNOMIAL))
    });
    bytes.iter().fold(0, |crc, &byte| (crc << 8) ^ table[usize::from((crc >> 8) as u8 ^ byte)])
}
