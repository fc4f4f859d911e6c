//! `--exclude`, `--follow-links` and `--unpack`, for making an image and for comparing one with its source.

use clap::Args;
use udif_core::{Error, Result};
use udif_read::ImageOrArchive;
use udif_write::{Scanner, Source};

#[derive(Debug, Default, Args)]
pub(crate) struct ScanArgs {
    /// Leave out what matches: a name at any depth, such as '*.o', or a path
    #[arg(long, value_name = "GLOB", help_heading = "Source")]
    pub(crate) exclude: Vec<String>,
    /// Take what links that lead out of the source point to, as Bazel's and Nix's outputs need
    #[arg(long, help_heading = "Source")]
    pub(crate) follow_links: bool,
}

impl ScanArgs {
    pub(crate) fn scanner(&self) -> Result<Scanner> {
        let mut scanner = Scanner::new().follow_links(self.follow_links);
        for pattern in &self.exclude {
            scanner = scanner.exclude(pattern)?;
        }
        Ok(scanner)
    }
}

/// The files inside an archive or an image. `volume` chooses among an image's volumes.
pub(crate) fn files_inside(input: ImageOrArchive, volume: Option<&str>) -> Result<Source> {
    if let ImageOrArchive::Image(image) = &input
        && !image.is_recognised()?
    {
        let cause = "it is not a zip or tar archive or a disk image, so it cannot be unpacked";
        return Err(Error::unsupported(cause).in_file(image.name()));
    }
    Ok(Source::input(input, volume))
}
