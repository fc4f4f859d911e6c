//! Writing a UDIF image again without recompressing it.

use udif_core::{Error, Limits, Monitor, Remedy, Resource, Result};
use udif_read::Image;

use super::delivery::{Delivery, Outcome};
use super::output::Output;

/// Writes a UDIF image again with other resources, segments or encryption. Its chunks are copied as
/// they are stored, so the output's format and level do not apply. A code signature is not kept.
#[derive(Debug)]
#[must_use = "nothing is written until the job is run"]
pub struct Repack {
    image: Image,
    resources: Vec<Resource>,
    is_in_place: bool,
    limits: Limits,
    monitor: Monitor,
}

impl Repack {
    /// A job that keeps the resources of `image`. It fails unless the image is UDIF.
    pub fn new(image: Image) -> Result<Self> {
        image.stored()?;
        Ok(Self {
            resources: image.resources().to_vec(),
            image,
            is_in_place: false,
            limits: Limits::default(),
            monitor: Monitor::new(),
        })
    }

    /// Gives the image these resources, in place of all that it has.
    pub fn resources(mut self, resources: Vec<Resource>) -> Self {
        self.resources = resources;
        self
    }

    /// Lets the output replace the input, which must then be one file with no wrapper.
    pub fn in_place(mut self, enabled: bool) -> Self {
        self.is_in_place = enabled;
        self
    }

    /// Bounds what reading the output back may ask for.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Sets the monitor that receives progress and warnings, and can cancel.
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Writes the image again, copying its chunks as they are stored.
    ///
    /// # Errors
    ///
    /// After an error, the output is as it was.
    pub fn run(self, output: impl Into<Output>) -> Result<Outcome> {
        let info = self.image.info();
        let mut output = output.into().format(info.format);
        if self.is_in_place {
            let is_one_file = output.path().is_some_and(|path| path.is_file());
            if !is_one_file || info.segments > 1 || !info.wrappers.is_empty() {
                return Err(Error::invalid_input("this cannot be changed in place")
                    .in_file(self.image.name())
                    .with_remedy(Remedy::WriteElsewhere));
            }
            output.overwrites = true;
        } else {
            output.protected.extend_from_slice(self.image.files());
        }
        let delivery = Delivery::new(output, self.resources, self.limits, &self.monitor)?;
        delivery.warn_of_losses(&self.image);
        delivery.copy_chunks(self.image)
    }
}
