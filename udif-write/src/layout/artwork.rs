//! The background picture and the volume's icon.

use std::fs;
use std::path::Path;

use udif_core::formats::finder::icon;
use udif_core::formats::finder::picture::{ImageFormat, Picture};
use udif_core::support::Context;
use udif_core::{Error, ErrorKind, Limits, Result};

use super::Layout;
use crate::FileTree;

/// A background, as it goes into the volume.
pub(super) struct Backdrop {
    pub(super) name: String,
    pub(super) bytes: Vec<u8>,
    pub(super) points: (u32, u32),
}

fn load(path: &Path, limits: &Limits) -> Result<(Vec<u8>, Picture)> {
    let bytes = fs::read(path).in_path(path)?;
    let picture = Picture::decode(&bytes, limits).in_path(path)?;
    Ok((bytes, picture))
}

impl Backdrop {
    pub(super) fn load(path: &Path, limits: &Limits) -> Result<Self> {
        let stem = path.file_stem().unwrap_or_default();
        let mut double_name = stem.to_os_string();
        double_name.push("@2x");
        double_name
            .extend(path.extension().into_iter().flat_map(|extension| [".".as_ref(), extension]));
        let double_path = path.with_file_name(double_name);
        let (plain, double) = rayon::join(
            || load(path, limits),
            || double_path.exists().then(|| load(&double_path, limits)),
        );
        let (bytes, picture) = plain?;

        // The alias has fixed fields in an old encoding, which a short ASCII name always fits.
        let is_simple = |stem: &&str| {
            stem.len() <= 26
                && stem.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_@ ".contains(&b))
        };
        let stem = stem.to_str().filter(is_simple).unwrap_or("background");
        let Some((_, double)) = double.transpose()? else {
            let extension = if picture.format == ImageFormat::Tiff {
                "tiff"
            } else {
                picture.format.extensions_str()[0]
            };
            return Ok(Self {
                name: format!("{stem}.{extension}"),
                bytes,
                points: picture.points(),
            });
        };
        let ((width, height), (found_width, found_height)) = (picture.size(), double.size());
        if (found_width, found_height) != (2 * width, 2 * height) {
            return Err(Error::invalid_input(format!(
                "it is {found_width}x{found_height}, but must be twice the size of {}: {}x{}",
                path.display(),
                2 * width,
                2 * height
            ))
            .in_file(double_path.display()));
        }
        Ok(Self {
            name: format!("{stem}.tiff"),
            bytes: picture.with_retina(&double)?,
            points: (width, height),
        })
    }
}

/// The icon that was asked for, or else an installer's app's.
pub(super) fn volume_icon(layout: &Layout, tree: &FileTree) -> Result<Option<Vec<u8>>> {
    let limits = &layout.limits;
    if let Some(path) = &layout.volume_icon {
        return to_family(fs::read(path).in_path(path)?, limits).map(Some).in_path(path);
    }
    let Some(app) = &layout.app else { return Ok(None) };
    match icon::of_bundle(tree, app, limits)
        .and_then(|file| file.map(|file| to_family(file, limits)).transpose())
    {
        Err(error) if error.kind() != ErrorKind::Io => {
            layout.monitor.warn(format!("{app}: the volume does not get its icon: {error}"));
            Ok(None)
        }
        result => result,
    }
}

fn to_family(file: Vec<u8>, limits: &Limits) -> Result<Vec<u8>> {
    if file.starts_with(icon::MAGIC) {
        icon::elements(&file).map_err(|error| Error::invalid_input(error.message()))?;
        return Ok(file);
    }
    let picture = Picture::decode(&file, limits)?;
    let (width, height) = picture.size();
    // One size is enough: macOS scales it.
    let fitting = icon::PNG_TYPES.into_iter().rfind(|(side, _)| *side <= width.max(height));
    let (side, kind) = fitting.unwrap_or(icon::PNG_TYPES[0]);
    let is_ready = picture.format == ImageFormat::Png && (width, height) == (side, side);
    Ok(icon::build(&[(kind, if is_ready { file } else { picture.to_square_png(side)? })]))
}
