//! Salvaging the files of a volume.

use udif_core::support::Context;
use udif_core::{Disk, Error, Result};

use super::damage::{Damage, Salvaged};
use super::survey::{is_fault_of_item, survey};
use super::tree::{DamagedFiles, SalvagedTree};
use crate::image::Image;
use crate::report::{Effect, Problem, describe};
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
        let survey = survey(volume, paths, &problems, &self.options).in_file(self.name())?;
        let damage = problems.iter().map(|problem| Damage::of_problem(problem, self.size()));
        let tree = SalvagedTree::new(volume.clone(), survey.faults, damaged_files);
        Ok(Salvaged {
            content: volume.with_tree(tree),
            damage: damage.chain(survey.damage).collect(),
        })
    }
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
        let mut damage = match survey(volume, &[], problems, &image.options) {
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
    Ok(vec![Damage { path: None, sectors: None, is_lost: false, message }])
}
