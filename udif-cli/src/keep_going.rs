//! `--keep-going`: working on what survives of a damaged image.

use std::sync::Arc;

use clap::Args;
use serde_json::{Value, json};
use udif_core::{Context, Error, ErrorKind, Result, Tree};
use udif_read::{Damage, DamagedFiles, Image, ImageOrArchive, VolumeInfo};

use crate::input::VolumeArgs;
use crate::session::Session;
use crate::units::count;

#[derive(Clone, Copy, Debug, Args)]
pub(crate) struct KeepGoing {
    /// Get all that can be got from a damaged image, name what is lost, and end with status 1
    #[arg(long = "keep-going", id = "keep_going")]
    pub(crate) is_on: bool,
}

/// What is wrong with an image that a command works on regardless.
#[derive(Debug, Default)]
pub(crate) struct Losses {
    image_name: String,
    /// Nothing without `--keep-going`.
    damage: Option<Vec<Damage>>,
}

/// The files that a command works on.
pub(crate) struct Files<'a> {
    pub(crate) input: &'a ImageOrArchive,
    pub(crate) tree: Arc<dyn Tree>,
    /// Nothing for an archive.
    pub(crate) volume_info: &'a dyn Fn() -> Option<VolumeInfo>,
    pub(crate) losses: &'a Losses,
}

impl KeepGoing {
    /// Opens the volume or archive for `work`. With the flag, it first reports the damage in the
    /// input and at or below `paths`, and fails once the work is done if there was any.
    pub(crate) fn with_files(
        self,
        session: &Session,
        args: &VolumeArgs,
        (paths, damaged_files): (&[String], DamagedFiles),
        work: impl FnOnce(Files<'_>) -> Result<()>,
    ) -> Result<()> {
        let input = args.open(session, self.is_on)?;
        let mut volume = None;
        let (tree, damage): (Arc<dyn Tree>, _) = match &input {
            ImageOrArchive::Archive(archive) if self.is_on => {
                let salvaged = archive.salvage(paths, damaged_files)?;
                (salvaged.content, Some(salvaged.damage))
            }
            ImageOrArchive::Archive(archive) => (Arc::new(archive.clone()), None),
            ImageOrArchive::Image(image) if self.is_on => {
                let salvaged = args
                    .volume_of(image)
                    .and_then(|found| image.salvage_volume(&found, paths, damaged_files));
                let salvaged = salvaged.map_err(|error| explain_failure(session, image, error))?;
                (Arc::new(volume.insert(salvaged.content).clone()), Some(salvaged.damage))
            }
            ImageOrArchive::Image(image) => {
                (Arc::new(volume.insert(args.volume_of(image)?).clone()), None)
            }
        };
        let losses = Losses { image_name: input.name().into(), damage };
        losses.report(session);
        let volume_info = &|| volume.as_ref().map(|volume| volume.info().clone());
        work(Files { input: &input, tree, volume_info, losses: &losses }).in_file(input.name())?;
        losses.into_result()
    }
}

/// Names the damage that may have put a volume or path out of reach, and blames `error` on it.
fn explain_failure(session: &Session, image: &Image, error: Error) -> Error {
    if !matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Unsupported) {
        return error;
    }
    let damage = match image.salvage() {
        Ok(salvaged) if !salvaged.damage.is_empty() => salvaged.damage,
        _ => return error,
    };
    Losses::new(image, damage).report(session);
    Error::damaged(error)
        .with_hint("`udif convert --keep-going` gives the sectors that survive, for a repair tool")
}

impl Losses {
    pub(crate) fn new(image: &Image, damage: Vec<Damage>) -> Self {
        Self { image_name: image.name().into(), damage: Some(damage) }
    }

    /// Names each fault on standard error, even if the run is quiet.
    pub(crate) fn report(&self, session: &Session) {
        for damage in self.damage.iter().flatten() {
            session.complain(&format!("{}: {damage}", self.image_name));
        }
    }

    /// Adds the fields `damage` and `unsupported` to a command's JSON summary.
    pub(crate) fn add_to(&self, summary: &mut Value) {
        let to_json = |damage: &Damage| {
            json!({
                "path": damage.path,
                "first_sector": damage.sectors.as_ref().map(|sectors| sectors.start),
                "sector_count": damage.sectors.as_ref().map(|sectors| sectors.end - sectors.start),
                "lost": damage.is_lost,
                "message": damage.message,
            })
        };
        if let Some(damage) = &self.damage {
            for (field, is_unsupported) in [("damage", false), ("unsupported", true)] {
                let wanted = damage.iter().filter(|found| found.is_unsupported == is_unsupported);
                summary[field] = wanted.map(to_json).collect();
            }
        }
    }

    /// Fails if anything is damaged, or could not be read.
    pub(crate) fn into_result(self) -> Result<()> {
        let Some(mut damage) = self.damage.filter(|damage| !damage.is_empty()) else {
            return Ok(());
        };
        damage.retain(|found| !found.is_unsupported);
        if damage.is_empty() {
            let cause =
                "what is listed above cannot be read by udif; no fault was found in the rest";
            return Err(Error::unsupported(cause).in_file(self.image_name));
        }
        let items = |is_lost: bool| {
            let mut paths: Vec<_> =
                damage.iter().filter(|d| d.is_lost == is_lost).flat_map(|d| &d.path).collect();
            paths.dedup();
            paths.len() as u64
        };
        let mut cause = "it is damaged, as listed above".to_string();
        if items(true) > 0 {
            cause += &format!("; data is missing from {}", count(items(true), "item"));
        }
        if items(false) > 0 {
            cause += &format!("; {} may be wrong", count(items(false), "item"));
        }
        Err(Error::damaged(cause).in_file(self.image_name))
    }
}
