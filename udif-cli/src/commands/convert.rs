//! `udif convert`.

use std::path::PathBuf;

use clap::Args;
use udif_core::{Disk, Error, Result, Scheme};
use udif_read::{Image, compare_disks};
use udif_write::Summary;

use crate::input::{self, InputArgs};
use crate::output::{Output, OutputArgs};
use crate::session::Session;

const EXAMPLES: &str = "\
Examples:
  udif convert disk.img disk.dmg --verify
  udif convert old.dmg new.dmg --format lzfse
  udif convert App.dmg volume.img --partition hfs
  zcat disk.img.gz | udif convert - disk.dmg";

/// Turn any disk or image into any other
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Convert {
    /// A raw disk, a block device, an image or an http(s) URL; - for standard input
    #[arg(value_name = "IN")]
    source: PathBuf,

    /// The file to write: .dmg is UDZO; .img, .raw, .iso, .cdr and - (standard output) are raw
    #[arg(value_name = "OUT")]
    target: PathBuf,

    /// Take one partition, by number (see `udif info`) or type: hfs, apfs, fat, Apple_HFS, ...
    #[arg(short, long, value_name = "N")]
    partition: Option<String>,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    input: InputArgs,
}

impl Convert {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        let output = Output::new(session, &self.output, &self.target)?;
        output.refuse_same_as(&self.source)?;
        // The system's temporary folder may be in memory; the output's has room for a disk.
        let options =
            self.input.options(session)?.encrypt_temporary_copy(output.password.is_some());
        let options = output.folder().into_iter().fold(options, |o, f| o.temporary_folder(f));
        let image = input::open(&options, &self.source)?;

        let summary = match &self.partition {
            Some(wanted) => {
                let map = image.partition_map()?;
                let piece = map.find(wanted).map_err(|error| error.in_file(image.name()))?;
                convert(session, &image, &piece.open(&image), &output)?
            }
            None => {
                if !self.input.raw {
                    warn_if_unrecognised(session, &image)?;
                }
                convert(session, &image, &image, &output)?
            }
        };
        output.report(&summary)
    }
}

/// Writes `disk`, which is all or part of `image`.
pub(crate) fn convert(
    session: &Session,
    image: &Image,
    disk: &dyn Disk,
    output: &Output<'_>,
) -> Result<Summary> {
    warn_of_losses(session, image, output);
    output.write(disk, image.resources(), |written| same_disk(session, written, disk, image.name()))
}

/// Says what `image` has that the output will not.
pub(crate) fn warn_of_losses(session: &Session, image: &Image, output: &Output<'_>) {
    let info = image.info();
    let losses = [
        (info.has_signature, "its code signature is dropped; sign the output anew"),
        (
            info.encryption.is_some() && output.password.is_none(),
            "it is encrypted, but the output is not encrypted",
        ),
        (info.has_tags, "the tag bytes of its sectors are dropped"),
    ];
    for (_, loss) in losses.iter().filter(|(is_lost, _)| *is_lost) {
        session.monitor.warn(format!("{}: {loss}", image.name()));
    }
}

pub(crate) fn same_disk(
    session: &Session,
    written: &Image,
    disk: &dyn Disk,
    name: &str,
) -> Result<()> {
    match compare_disks(written, disk, &session.monitor)? {
        Some(difference) => Err(Error::damaged(format!("against {name}, {difference}"))),
        None => Ok(()),
    }
}

/// Any file at all passes for a raw disk, so say when nothing speaks for it being one.
pub(crate) fn warn_if_unrecognised(session: &Session, image: &Image) -> Result<()> {
    if image.format() == udif_core::Format::Udrw {
        let map = image.partition_map()?;
        if map.scheme == Scheme::None && map.fault.is_none() && map.pieces[0].file_system.is_none()
        {
            session.monitor.warn(format!(
                "{}: no container, partition map or file system found; taken as a raw disk",
                image.name()
            ));
        }
    }
    Ok(())
}
