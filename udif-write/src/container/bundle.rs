//! Sparse bundles.

use std::fs::{self, File};
use std::path::Path;

use udif_core::formats::sparse::{
    BACKUP_FILE, BANDS_FOLDER, BundleInfo, INFO_FILE, LOCK_FILE, TOKEN_FILE,
};
use udif_core::{Disk, Monitor, Result, SECTOR_SIZE};

use super::raw;
use crate::output::{Keys, Sink, file_sink};

/// hdiutil's default.
const BAND_LEN: u64 = 8 << 20;

/// The band that is being written.
struct Band {
    number: u64,
    sink: Box<dyn Sink>,
    filled: u64,
}

impl Band {
    fn finish(mut self) -> Result<u64> {
        self.sink.write_zeros(self.filled.next_multiple_of(SECTOR_SIZE) - self.filled)?;
        self.sink.finish()
    }
}

/// Makes the bundle `folder`, and returns the bytes in its token and bands.
pub(super) fn write(
    disk: &dyn Disk,
    folder: &Path,
    keys: Option<Keys>,
    monitor: &Monitor,
) -> Result<u64> {
    let (token, keys) = keys.map(Keys::split_off_header).unzip();
    let token = token.unwrap_or_default();
    let list = BundleInfo { band_size: BAND_LEN, size: disk.size() }.to_xml()?;
    let bands = folder.join(BANDS_FOLDER);
    fs::create_dir(folder)?;
    fs::create_dir(&bands)?;
    for (name, bytes) in
        [(INFO_FILE, &list[..]), (BACKUP_FILE, &list), (TOKEN_FILE, &token), (LOCK_FILE, &[])]
    {
        let mut sink = file_sink(File::create_new(folder.join(name))?, None)?;
        sink.write(bytes)?;
        sink.finish()?;
    }

    let (mut current, mut total) = (None::<Band>, token.len() as u64);
    raw::write_bands(disk, BAND_LEN, monitor, |number, within, bytes| {
        if let Some(finished) = current.take_if(|band| band.number != number) {
            total += finished.finish()?;
        }
        let band = match &mut current {
            Some(band) => band,
            None => {
                let sink =
                    file_sink(File::create_new(bands.join(format!("{number:x}")))?, keys.as_ref())?;
                current.insert(Band { number, sink, filled: 0 })
            }
        };
        band.sink.write_zeros(within - band.filled)?;
        band.filled = within + bytes.len() as u64;
        band.sink.write(bytes)
    })?;
    Ok(total + current.map_or(Ok(0), Band::finish)?)
}
