//! The volume's icon, and that of a new app.

use std::fmt::Display;
use std::path::Path;

use udif_core::formats::finder::picture::{Header, ImageFormat, Picture};
use udif_core::formats::finder::{artwork, icon};
use udif_core::support::Context;
use udif_core::{Error, ErrorKind, Limits, Result, Warning, WarningKind};

use super::background::read_small_file;
use super::settings::{IconSource, Layout};
use crate::tree::FileTree;

/// The `.icns` file of the icon that the layout names, or else of its installer's app.
pub(super) fn load(layout: &Layout, tree: &FileTree) -> Result<Option<Vec<u8>>> {
    let limits = &layout.limits;
    // An icon that udif derives from another picture is not worth failing for.
    let or_warning = |result: Result<_>, source: &dyn Display| match result {
        Err(error) if error.kind() != ErrorKind::Io => {
            let message = format!("the volume does not get its icon: {error}");
            layout.monitor.report(Warning::new(WarningKind::Window, message).in_file(source));
            Ok(None)
        }
        result => result,
    };
    match (&layout.volume_icon, &layout.app) {
        (Some(IconSource::File(path)), _) => {
            to_family(read_small_file(path, limits)?, limits).map(Some).in_path(path)
        }
        (Some(IconSource::Badge(path)), _) => or_warning(badged(path, limits), &path.display()),
        (None, Some(app)) => or_warning(of_app(tree, app, limits), app),
        (None, None) => Ok(None),
    }
}

fn badged(path: &Path, limits: &Limits) -> Result<Option<Vec<u8>>> {
    let badge = Picture::decode_icon(&read_small_file(path, limits)?, artwork::DRIVE_SIDE, limits)?;
    to_family(artwork::badged_drive(badge).to_png()?, limits).map(Some)
}

fn of_app(tree: &FileTree, app: &str, limits: &Limits) -> Result<Option<Vec<u8>>> {
    icon::of_bundle(tree, app, limits)?.map(|file| to_family(file, limits)).transpose()
}

/// The `.icns` file at `path`, or the picture there in every size that it is large enough for.
#[cfg(feature = "sign")]
pub(crate) fn app_icon(
    path: &Path,
    limits: &Limits,
    monitor: &udif_core::Monitor,
) -> Result<Vec<u8>> {
    /// Finder's largest icons on a plain screen.
    const LEAST_SIDE: u32 = 512;
    let file = read_small_file(path, limits)?;
    if file.starts_with(icon::MAGIC) {
        return to_family(file, limits);
    }
    let picture = Picture::decode(&file, limits)?;
    let (width, height) = picture.size();
    let faults = [
        (width != height, "is not square, so it gets clear margins"),
        (width.max(height) < LEAST_SIDE, "is small, so it will look blurred"),
    ];
    for (_, fault) in faults.into_iter().filter(|(is_met, _)| *is_met) {
        let message =
            format!("an icon of {width} by {height} pixels {fault}; 1024 by 1024 is best");
        monitor.report(Warning::new(WarningKind::App, message).in_file(path.display()));
    }
    picture.to_icon_family()
}

/// An `.icns` file as it is, or a picture made into one.
fn to_family(file: Vec<u8>, limits: &Limits) -> Result<Vec<u8>> {
    if file.starts_with(icon::MAGIC) {
        icon::elements(&file).map_err(|error| Error::invalid_input(error.message()))?;
        return Ok(file);
    }
    let Header { format, pixels: (width, height), .. } = Header::read(&file, limits)?;
    let picture = Picture::decode(&file, limits)?;
    // One size is enough: macOS scales it.
    let fitting = icon::PNG_TYPES.into_iter().rfind(|(side, _)| *side <= width.max(height));
    let (side, kind) = fitting.unwrap_or(icon::PNG_TYPES[0]);
    let is_ready = format == ImageFormat::Png && (width, height) == (side, side);
    let png = if is_ready { file } else { picture.into_square(side).to_png()? };
    Ok(icon::build(&[(kind, png)]))
}
