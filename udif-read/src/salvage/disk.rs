//! Salvaging the whole disk.

use udif_core::{Disk, Result};

use super::damage::{Damage, Salvaged};
use crate::container::WithGaps;
use crate::image::Image;

impl Image {
    /// Checks the whole image, and gives it again with zeros in place of the sectors that cannot
    /// be read. The damage lists those sectors, and the files that they belong to.
    ///
    /// Open the image with [`OpenOptions::allow_damage`](crate::OpenOptions::allow_damage), so
    /// that a missing end does not stop it from opening.
    ///
    /// ```
    /// use udif_read::OpenOptions;
    ///
    /// let mut bytes = std::fs::read("../testdata/sample.dmg")?;
    /// bytes.truncate(bytes.len() - 100);
    /// let salvaged = OpenOptions::new().allow_damage(true).open_disk(bytes, "cut")?.salvage()?;
    /// assert!(salvaged.damage[0].message.contains("cut short"));
    /// assert!(salvaged.damage.iter().all(|damage| !damage.is_lost));
    /// # Ok::<(), udif_read::Error>(())
    /// ```
    pub fn salvage(&self) -> Result<Salvaged<Image>> {
        let problems = self.verify()?.problems;
        let damage = problems.iter().map(|problem| Damage::of_problem(problem, self.size()));
        #[cfg(feature = "volumes")]
        let damage = damage.chain(super::files::affected_files(self, &problems)?);
        let mut content = self.clone();
        content.container = WithGaps::zero_filled(content.container, &problems);
        Ok(Salvaged { content, damage: damage.collect() })
    }
}
