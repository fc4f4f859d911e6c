//! Salvaging the files of a volume.

use std::sync::Arc;

use udif_core::support::Context;
use udif_core::{Disk, Error, Result};

use super::damage::{Damage, Salvaged};
use super::survey::{Survey, is_fault_of_item, survey};
use super::traced::{Suspects, Traced};
use super::tree::{DamagedFiles, SalvagedTree};
use crate::image::Image;
use crate::report::{Effect, Problem, describe, merge_ranges};
use crate::volume::Volume;

impl Image {
    /// Checks the whole image, reads every item at or below `paths` in one of its volumes, and
    /// gives that volume again in a form that damage does not stop. No paths means all of it.
    ///
    /// A folder that cannot be listed appears empty, and an attribute that cannot be read is left
    /// out. `damaged_files` says how a file with lost bytes appears.
    pub fn salvage_volume(
        &self,
        volume: &Volume,
        paths: &[String],
        damaged_files: DamagedFiles,
    ) -> Result<Salvaged<Volume>> {
        let problems = self.verify()?.problems;
        let survey = survey_volume(self, volume, paths, &problems).in_file(self.name())?;
        let damage = problems.iter().map(|problem| Damage::of_problem(problem, self.size()));
        let tree = SalvagedTree::new(Arc::new(volume.clone()), survey.faults, damaged_files);
        Ok(Salvaged {
            content: volume.with_tree(tree),
            damage: damage.chain(survey.damage).collect(),
        })
    }
}

#[cfg(feature = "archives")]
impl crate::archive::Archive {
    /// Like [`Image::salvage_volume`], for the files of an archive. Of a tar archive that is cut
    /// short, those before the cut survive.
    pub fn salvage(
        &self,
        paths: &[String],
        damaged_files: DamagedFiles,
    ) -> Result<Salvaged<Arc<dyn udif_core::Tree>>> {
        let tree = Arc::new(self.clone());
        let survey = survey(tree.clone(), paths, &Suspects::default(), &self.options);
        let survey = survey.in_file(self.name())?;
        // Reading a stored member in parts tests no checksum, so verifying may find more.
        let mut problems = self.verify()?.problems;
        let named: std::collections::HashSet<&str> =
            survey.damage.iter().flat_map(|damage| damage.path.as_deref()).collect();
        problems.retain(|problem| {
            problem.message.split_once(": ").is_none_or(|(path, _)| !named.contains(path))
        });
        let damage = problems.iter().map(|problem| Damage::of_problem(problem, 0));
        Ok(Salvaged {
            content: Arc::new(SalvagedTree::new(tree, survey.faults, damaged_files)),
            damage: damage.chain(survey.damage).collect(),
        })
    }
}

/// Surveys a volume of `image`, which has these `problems`.
fn survey_volume(
    image: &Image,
    volume: &Volume,
    paths: &[String],
    problems: &[Problem],
) -> Result<Survey> {
    let ranges = problems.iter().flat_map(|problem| match &problem.effect {
        Effect::Suspect(ranges) => ranges.clone(),
        _ => Vec::new(),
    });
    let suspects = Suspects::new(merge_ranges(ranges));
    if suspects.ranges.is_empty() || volume.fault().is_some() {
        return survey(Arc::new(volume.clone()), paths, &suspects, &image.options);
    }
    let (start, shared) = (volume.offset(), Arc::clone(&suspects));
    let traced = volume.reopen(|disk| Arc::new(Traced { disk, start, suspects: shared }))?;
    survey(traced, paths, &suspects, &image.options)
}

/// The items that `problems` affect, in every volume of `image` that can be read.
pub(super) fn affected_files(image: &Image, problems: &[Problem]) -> Result<Vec<Damage>> {
    let mut all = Vec::new();
    if problems.iter().all(|problem| problem.effect == Effect::None) {
        return Ok(all);
    }
    let volumes = match image.volumes() {
        Ok(volumes) => volumes,
        Err(error) => return unnamed(error),
    };
    for (volume, number) in volumes.iter().zip(1..) {
        let mut damage = match survey_volume(image, volume, &[], problems) {
            Ok(survey) => survey.damage,
            Err(error) => unnamed(error)?,
        };
        if volumes.len() > 1 {
            for damage in &mut damage {
                damage.message += &format!(" (in volume {number})");
            }
        }
        all.extend(damage);
    }
    Ok(all)
}

/// Says that a volume's items cannot be examined, unless `error` must end the work.
fn unnamed(error: Error) -> Result<Vec<Damage>> {
    if !is_fault_of_item(&error) {
        return Err(error);
    }
    let message = format!("the affected files cannot be named: {}", describe(&error));
    Ok(vec![Damage { path: None, sectors: None, is_lost: false, is_unsupported: false, message }])
}
