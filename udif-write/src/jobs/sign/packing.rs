//! Signing as part of making an image.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use udif_app::sign::AppSigner;
use udif_core::{Context, FileDisk, Limits, Monitor, Result, Warning, WarningKind};

use super::overlay::{Signed, sign_tree};
use super::settings::Signing;
use crate::tree::FileTree;
use crate::volume::VolumeBuilder;
use crate::writer::StagedImage;

/// The signing of one image's files, and then of the image.
pub(in crate::jobs) struct Packing {
    signer: AppSigner,
    pub(in crate::jobs) signed: Signed,
    monitor: Monitor,
}

impl Packing {
    pub(in crate::jobs) fn new(
        signing: &Signing,
        limits: Limits,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (signer, signed) = (signing.signer(limits, monitor)?, Signed::nothing_yet(signing));
        Ok(Self { signer, signed, monitor: monitor.clone() })
    }

    /// Only a certificate is of use on an image.
    pub(in crate::jobs) fn signs_image(&self) -> bool {
        self.signed.signer.is_some()
    }

    /// Seals names as `volume` will spell them.
    pub(in crate::jobs) fn sign_files(
        &mut self,
        tree: &mut FileTree,
        volume: &VolumeBuilder,
    ) -> Result<()> {
        let volume = volume.clone();
        let signer = self.signer.clone().spelling(move |name| volume.stored_name(name));
        sign_tree(tree, &signer, &mut self.signed)?;
        if self.signed.is_empty() && !self.signs_image() {
            let message = "there is no bundle and no Mach-O code to sign";
            self.monitor.report(Warning::new(WarningKind::NoEffect, message));
        }
        Ok(())
    }

    /// Signs a plain UDIF file that will be called `name`.
    pub(in crate::jobs) fn sign_image(
        &mut self,
        staged: &mut StagedImage,
        name: &str,
    ) -> Result<()> {
        let mut file = File::options().read(true).write(true).open(staged.path())?;
        let image = FileDisk::new(file.try_clone()?, name)?;
        if let Some(signature) = self.signer.sign_image(name, &image)? {
            file.seek(SeekFrom::Start(signature.offset))?;
            file.write_all(&signature.bytes)?;
            staged.summary.file_size = file.stream_position()?;
            self.signed.items.push(name.into());
        }
        udif_core::support::staging::close(file).in_file(name)
    }
}
