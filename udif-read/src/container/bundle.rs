//! Sparse bundles.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use udif_core::formats::sparse::{BACKUP_FILE, BANDS_FOLDER, BundleInfo, INFO_FILE, TOKEN_FILE};
use udif_core::support::{Context, Joined, read_vec};
use udif_core::{Disk, Error, ErrorKind, Format, HostFile, Limit, Remedy, Result, Slice};

use super::interface::Container;
use super::plain::{Plain, Unreadable};
use crate::info::Info;
use crate::options::Opening;
use crate::source::{HostFiles, open_regular};
use crate::wrapper::encrypted;

/// How much of `Info.plist` is read. Apple's has under 500 bytes.
const LARGEST_INFO: u64 = 64 << 10;

/// The name and bytes of the list that describes the bundle at `folder`, if it is one.
pub(crate) fn description(folder: &Path) -> Option<(&'static str, Vec<u8>)> {
    [INFO_FILE, BACKUP_FILE].into_iter().find_map(|name| {
        let file = open_regular(&folder.join(name)).ok()?;
        let list = read_vec(&file, 0, file.size().min(LARGEST_INFO)).ok()?;
        (BundleInfo::is_in(&list) && folder.join(BANDS_FOLDER).is_dir()).then_some((name, list))
    })
}

pub(crate) fn open(
    folder: &Path,
    host_files: &HostFiles,
    opening: &Opening,
) -> Result<Arc<dyn Container>> {
    let (list_name, list) = description(folder).ok_or_else(|| {
        Error::invalid_input("this is a folder, and not a sparse bundle")
            .with_remedy(Remedy::CreateFromFolder)
    })?;
    let BundleInfo { band_size, size } =
        BundleInfo::parse(&list, &opening.limits).at(|| list_name)?;
    let bands = list_bands(&folder.join(BANDS_FOLDER), size.div_ceil(band_size), opening)?;
    host_files.add(folder);
    for name in [INFO_FILE, BACKUP_FILE, TOKEN_FILE, BANDS_FOLDER] {
        let path = folder.join(name);
        if path.exists() {
            host_files.add(path);
        }
    }
    for band in bands.values() {
        host_files.add(&band.path);
    }
    let token: Arc<dyn Disk> = match open_regular(&folder.join(TOKEN_FILE)) {
        Err(error) if error.kind() == ErrorKind::NotFound => Arc::new(Vec::new()),
        token => Arc::new(token?),
    };
    let mut info = Info::new(Format::Udsb);
    info.file_size =
        bands.values().fold(token.size(), |sum, band| sum.saturating_add(band.file.size()));
    info.encryption = encrypted::inspect(&token).at(|| TOKEN_FILE)?;
    if info.encryption.is_none() && token.size() > 0 {
        return Err(Error::damaged("it is neither empty nor an encryption header").at(TOKEN_FILE));
    }
    if info.encryption.is_some() && opening.only_describes && opening.password.is_none() {
        return Ok(Unreadable::locked(info));
    }
    #[cfg(feature = "encryption")]
    let cipher = udif_core::formats::encrypted::Wrapper::read(&token)?
        .map(|wrapper| encrypted::unlock(&wrapper, &folder.display().to_string(), opening))
        .transpose()?;

    let mut disk = Joined::default();
    for (number, band) in bands {
        let start = number * band_size;
        let len = band.file.size().min(band_size).min(size - start);
        let band: Arc<dyn Disk> = Arc::new(band.file);
        // Block numbers start anew in each band.
        #[cfg(feature = "encryption")]
        let band: Arc<dyn Disk> = match &cipher {
            Some(cipher) => {
                let plain =
                    udif_core::formats::encrypted::Decrypted::new(band, Arc::clone(cipher), len);
                Arc::new(plain.at(|| format!("band {number:x}"))?)
            }
            None => band,
        };
        disk.pad_to(start);
        disk.push(Slice::new(band, 0..len));
    }
    disk.pad_to(size);
    Ok(Plain::unchecked(Joined::whole_sectors(disk, INFO_FILE, &opening.monitor), info))
}

fn list_bands(folder: &Path, count: u64, opening: &Opening) -> Result<BTreeMap<u64, Band>> {
    // A link could lead to any file on this machine.
    let refuse = |path: &Path| {
        Error::damaged("a bundle holds no links or special files").in_file(path.display())
    };
    if folder.is_symlink() {
        return Err(refuse(folder));
    }
    let mut bands = BTreeMap::new();
    for item in fs::read_dir(folder).in_path(folder)? {
        let item = item.in_path(folder)?;
        let name = item.file_name().to_string_lossy().into_owned();
        if let Some(number) =
            u64::from_str_radix(&name, 16).ok().filter(|&n| n < count && format!("{n:x}") == name)
        {
            let metadata = fs::symlink_metadata(item.path()).in_path(&item.path())?;
            if !metadata.is_file() {
                return Err(refuse(&item.path()));
            }
            let file = HostFile::new(item.path(), &metadata)?;
            bands.insert(number, Band { path: item.path(), file });
            opening.limits.check(Limit::TableEntries, bands.len() as u64)?;
        }
    }
    Ok(bands)
}

struct Band {
    path: PathBuf,
    file: HostFile,
}
