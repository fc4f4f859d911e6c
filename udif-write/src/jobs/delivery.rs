//! The end that all jobs share: write, read back, and only then give the image its name.

use std::path::PathBuf;

use udif_core::{
    Context, Disk, Error, Format, Limits, Monitor, Remedy, Resource, Result, Warning, WarningKind,
};
use udif_read::{Finding, Image, OpenOptions, compare_disks};

use super::output::{Destination, Output, is_device_or_pipe};
#[cfg(feature = "sign")]
use super::sign::{Packing, Signed};
use crate::licence::languages_lost;
use crate::write_image::Summary;
use crate::writer::{ImageWriter, StagedImage};

/// What a job wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The image's format.
    pub format: Format,
    /// The image's sizes and checksum.
    pub summary: Summary,
    /// Whether the image is encrypted.
    pub is_encrypted: bool,
    /// Whether the image was read back and found to hold the input.
    pub is_verified: bool,
    /// The errors and warnings that [`Create`](crate::Create) found in the apps that it packed.
    pub findings: Vec<Finding>,
    /// What was signed, if the job was [asked to sign](crate::Create::sign).
    #[cfg(feature = "sign")]
    pub signed: Option<Signed>,
}

/// An output whose settings have been checked, with the writer that they describe.
pub(super) struct Delivery {
    output: Output,
    pub(super) format: Format,
    writer: ImageWriter,
    /// Those of the output's resources that make up its licence.
    licence: Vec<Resource>,
    #[cfg(feature = "sign")]
    pub(super) signing: Option<Packing>,
    limits: Limits,
    monitor: Monitor,
}

impl Delivery {
    pub(super) fn new(
        output: Output,
        resources: Vec<Resource>,
        limits: Limits,
        monitor: &Monitor,
    ) -> Result<Self> {
        let format = output.chosen_format()?;
        if let (Destination::Stream { name, .. }, true) = (&output.destination, output.verifies) {
            let cause = "it cannot be read back, so verifying needs a file";
            return Err(Error::invalid_input(cause).in_file(name));
        }
        let licence =
            resources.iter().filter(|found| found.is_part_of_licence()).cloned().collect();
        let mut writer = ImageWriter::new(format)
            .resources(resources)
            .overwrite(output.overwrites)
            .protect(output.protected.clone())
            .monitor(monitor.clone());
        if let Some(level) = output.level {
            writer = writer.level(level);
        }
        if let Some(sectors) = output.chunk_sectors {
            writer = writer.chunk_sectors(sectors);
        }
        if let Some(size) = output.segment_size {
            writer = writer.segment_size(size);
        }
        if let Some(count) = output.segment_count {
            writer = writer.segment_count(count);
        }
        #[cfg(feature = "encryption")]
        if let Some((cipher, password)) = &output.encryption {
            if password.has_line_break() {
                let message =
                    "the password has a line break in it, so nobody can type it at a Mac's prompt";
                monitor.report(Warning::new(WarningKind::Suspicious, message));
            }
            writer = writer.encrypt(*cipher, password.clone());
        }
        Ok(Self {
            output,
            format,
            writer,
            licence,
            #[cfg(feature = "sign")]
            signing: None,
            limits,
            monitor: monitor.clone(),
        })
    }

    /// Says what `input` has that the output will not.
    pub(super) fn warn_of_losses(&self, input: &Image) {
        let loss =
            |message: &str| Warning::new(WarningKind::Dropped, message).in_file(input.name());
        let warn = |message: &str| self.monitor.report(loss(message));
        let info = input.info();
        if info.has_signature && !self.wants_signature() {
            warn("its code signature is dropped; sign the output anew");
        } else if info.has_ticket {
            warn("its notarisation ticket is dropped; staple the output anew");
        }
        if info.encryption.is_some() {
            self.warn_unless_encrypted(input.name());
        }
        if info.has_tags {
            warn("the tag bytes of its sectors are dropped");
        }
        let languages = languages_lost(input.resources(), &self.licence);
        if !languages.is_empty() {
            warn(&format!("its licence is replaced, and is no longer in {}", languages.join(", ")));
        }
    }

    /// Warns if the output is not encrypted, though the input called `name` is.
    pub(super) fn warn_unless_encrypted(&self, name: &str) {
        if self.output.encryption.is_none() {
            let warning = Warning::new(
                WarningKind::Dropped,
                "it is encrypted, but the output is not encrypted",
            );
            self.monitor.report(warning.in_file(name).with_remedy(Remedy::Encrypt));
        }
    }

    /// Names further inputs, which the output may not replace.
    pub(super) fn protect(&mut self, inputs: &[PathBuf]) {
        self.writer = self.writer.clone().protect(inputs.iter().cloned());
    }

    /// Writes `disk`. If the output is to be verified, `compare` must accept what is read back.
    pub(super) fn write(
        self,
        disk: &dyn Disk,
        compare: impl FnOnce(&Image) -> Result<()>,
    ) -> Result<Outcome> {
        let staged = self.stage(disk)?;
        self.complete(disk, staged, compare)
    }

    /// Does the part of [`write`](Self::write) that can be taken back: none of it, for a stream or
    /// a device.
    pub(super) fn stage(&self, disk: &dyn Disk) -> Result<Option<StagedImage>> {
        // The writer refuses to stage for a device, which could not be read back.
        let path =
            self.output.path().filter(|path| self.output.verifies || !is_device_or_pipe(path));
        path.map(|path| self.writer.stage(disk, path)).transpose()
    }

    /// Does what [`stage`](Self::stage) has left.
    pub(super) fn complete(
        mut self,
        disk: &dyn Disk,
        staged: Option<StagedImage>,
        compare: impl FnOnce(&Image) -> Result<()>,
    ) -> Result<Outcome> {
        #[cfg(feature = "sign")]
        let is_to_be_signed = self.wants_signature() && self.has_place_for_signature();
        let summary = match (staged, &mut self.output.destination) {
            (Some(staged), _) => {
                #[cfg(feature = "sign")]
                let staged = if is_to_be_signed { self.sign(staged)? } else { staged };
                self.finish(staged, compare)?
            }
            (None, Destination::Path(device)) => self.writer.write(disk, device)?,
            (None, Destination::Stream { name, stream }) => {
                self.writer.write_to(disk, stream).in_file(name)?
            }
        };
        Ok(self.outcome(summary))
    }

    fn wants_signature(&self) -> bool {
        #[cfg(feature = "sign")]
        return self.signing.as_ref().is_some_and(Packing::signs_image);
        #[cfg(not(feature = "sign"))]
        false
    }

    /// Warns if it has none.
    #[cfg(feature = "sign")]
    fn has_place_for_signature(&self) -> bool {
        let output = &self.output;
        let reason = if !self.format.is_udif() {
            format!("{} has no place for a signature", self.format)
        } else if output.encryption.is_some() {
            "it is encrypted".into()
        } else if output.segment_size.is_some() || output.segment_count.is_some() {
            "it is in segments".into()
        } else if output.path().is_none_or(is_device_or_pipe) {
            "it does not go to a file".into()
        } else {
            return true;
        };
        let message =
            format!("the code in the image is signed, but the image itself is not: {reason}");
        self.monitor.report(Warning::new(WarningKind::Dropped, message));
        false
    }

    #[cfg(feature = "sign")]
    fn sign(&mut self, mut staged: StagedImage) -> Result<StagedImage> {
        if let (Some(signing), Some(path)) = (&mut self.signing, self.output.path()) {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            signing.sign_image(&mut staged, &name).in_path(path)?;
        }
        Ok(staged)
    }

    /// Writes `input` again, copying its chunks as they are stored.
    pub(super) fn copy_chunks(self, input: Image) -> Result<Outcome> {
        let path = match &self.output.destination {
            Destination::Path(path) => path,
            Destination::Stream { name, .. } => {
                return Err(Error::invalid_input("this needs a file to write to").in_file(name));
            }
        };
        let staged = self.writer.stage_stored(&input.stored()?, path)?;
        // The output may be the input, and Windows replaces no file that is open. So the
        // comparison takes the input with it.
        let monitor = &self.monitor;
        let compare = move |written: &Image| same_disk(written, &input, input.name(), monitor);
        Ok(self.outcome(self.finish(staged, compare)?))
    }

    /// Reads an image's file back if that was asked for, and gives it its name.
    fn finish(
        &self,
        staged: StagedImage,
        compare: impl FnOnce(&Image) -> Result<()>,
    ) -> Result<Summary> {
        if self.output.verifies {
            self.read_back(&staged, compare)?;
        } else {
            drop(compare);
        }
        staged.commit()
    }

    fn read_back(
        &self,
        staged: &StagedImage,
        compare: impl FnOnce(&Image) -> Result<()>,
    ) -> Result<()> {
        let options = OpenOptions::new()
            .limits(self.limits)
            .monitor(self.monitor.clone())
            .decode_by_library(true)
            .assume_raw(matches!(self.format, Format::Udrw | Format::Udto));
        #[cfg(feature = "encryption")]
        let options = match &self.output.encryption {
            Some((_, password)) => options.password(password.clone()),
            None => options,
        };
        let read = || {
            let image = options.open(staged.path())?;
            compare(&image)?;
            image.check(0..image.size(), &self.monitor)
        };
        let name = self.output.path().unwrap_or(staged.path());
        read().at(|| "reading the output back").in_path(name)
    }

    fn outcome(&self, summary: Summary) -> Outcome {
        Outcome {
            format: self.format,
            summary,
            is_encrypted: self.output.encryption.is_some(),
            is_verified: self.output.verifies,
            findings: Vec::new(),
            #[cfg(feature = "sign")]
            signed: self.signing.as_ref().map(|signing| signing.signed.clone()),
        }
    }
}

/// Fails unless the image that was written holds `disk`, which came from the input called `name`.
pub(super) fn same_disk(
    written: &Image,
    disk: &dyn Disk,
    name: &str,
    monitor: &Monitor,
) -> Result<()> {
    match compare_disks(written, disk, monitor)? {
        Some(difference) => Err(Error::damaged(format!("against {name}, {difference}"))),
        None => Ok(()),
    }
}
