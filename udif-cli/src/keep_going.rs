//! `--keep-going`: working on what survives of a damaged image.

use clap::Args;
use serde_json::{Value, json};
use udif_core::{Context, Error, ErrorKind, Result};
use udif_read::{Damage, DamagedFiles, Image, Volume};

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

impl KeepGoing {
    /// Opens the volume for `work`. With the flag, it first reports the damage in the image and at
    /// or below `paths`, and fails once the work is done if there was any.
    pub(crate) fn with_volume(
        self,
        session: &Session,
        args: &VolumeArgs,
        scope: (&[String], DamagedFiles),
        work: impl FnOnce(&Volume, &Losses) -> Result<()>,
    ) -> Result<()> {
        self.with_image(session, args, scope, |_, volume, losses| work(volume, losses))
    }

    /// Like [`with_volume`](Self::with_volume), for work that also needs the image.
    pub(crate) fn with_image(
        self,
        session: &Session,
        args: &VolumeArgs,
        (paths, damaged_files): (&[String], DamagedFiles),
        work: impl FnOnce(&Image, &Volume, &Losses) -> Result<()>,
    ) -> Result<()> {
        if !self.is_on {
            return args
                .with_image(session, |image, volume| work(image, volume, &Losses::default()));
        }
        let (image, volume) = args.open_damaged(session)?;
        let salvaged =
            volume.and_then(|volume| image.salvage_volume(&volume, paths, damaged_files));
        let salvaged = salvaged.map_err(|error| explain_failure(session, &image, error))?;
        let losses = Losses::new(&image, salvaged.damage);
        losses.report(session);
        work(&image, &salvaged.content, &losses).in_file(image.name())?;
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

    /// Adds the field `damage` to a command's JSON summary.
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
            summary["damage"] = damage.iter().map(to_json).collect();
        }
    }

    /// Fails if there is any damage.
    pub(crate) fn into_result(self) -> Result<()> {
        let Some(damage) = self.damage.filter(|damage| !damage.is_empty()) else { return Ok(()) };
        let items = |is_lost: bool| {
            let mut paths: Vec<_> =
                damage.iter().filter(|d| d.is_lost == is_lost).flat_map(|d| &d.path).collect();
            paths.dedup();
            paths.len() as u64
        };
        let mut cause = "the image is damaged, as listed above".to_string();
        if items(true) > 0 {
            cause += &format!("; data is missing from {}", count(items(true), "item"));
        }
        if items(false) > 0 {
            cause += &format!("; {} may be wrong", count(items(false), "item"));
        }
        Err(Error::damaged(cause).in_file(self.image_name))
    }
}
