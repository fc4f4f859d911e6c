//! The entry to all checks.

use udif_app::check::finding::Findings;
use udif_app::check::report::with_findings;
use udif_app::watched::Watcher;
use udif_app::{AppChecker, CheckReport, FindingCode, Severity};
use udif_core::support::Context;
use udif_core::{Disk, ErrorKind, FileSystem, Format, Limits, Monitor, Result, Tree};

use super::image::ImageSignature;
use crate::image::Image;
use crate::volume::Volume;

/// Tells from the bytes alone whether macOS will open an image and run the apps in it.
///
/// ```
/// use udif_read::{Checker, Image};
///
/// # std::env::set_current_dir("../testdata").unwrap();
/// let report = Checker::new().check_image(&Image::open("Hello.dmg")?)?;
/// for finding in &report.findings {
///     println!("{}: {finding}", finding.severity);
/// }
/// assert!(report.is_ok());
/// # Ok::<(), udif_read::Error>(())
/// ```
///
/// Nothing is extracted, and the network is not asked. So it cannot know whether a certificate has
/// been revoked, or whether Apple has notarised code that has no stapled ticket. The rules come
/// from Apple's published source and from code that Apple signed; no Mac has confirmed them.
#[derive(Clone, Debug, Default)]
pub struct Checker {
    pub(super) is_release: bool,
    skips_packages: bool,
    pub(super) team: Option<String>,
    pub(super) apps: AppChecker,
    pub(super) limits: Limits,
    pub(super) monitor: Monitor,
}

impl Checker {
    /// A checker that asks only whether the code will run, whoever signed it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also asks for what notarisation and Gatekeeper want: a Developer ID, a time stamp and the
    /// hardened runtime throughout, also in jars and zips, a recent SDK, and strict validation.
    #[must_use]
    pub fn release(mut self, enabled: bool) -> Self {
        self.is_release = enabled;
        self.apps = self.apps.release(enabled);
        #[cfg(feature = "archives")]
        {
            self.apps = self.apps.opener(super::packed::open_in_app);
        }
        self
    }

    /// Also asks that all code be intact, and that Apple vouch for it as this team's.
    #[must_use]
    pub fn team(mut self, team: impl Into<String>) -> Self {
        let team = team.into();
        self.apps = self.apps.team(&team);
        self.team = Some(team);
        self
    }

    /// The kind of image that a tree is meant for. [`check_tree`](Self::check_tree) then warns
    /// if that needs a newer macOS than an app in it does.
    #[must_use]
    pub fn destination(mut self, format: Format, file_system: FileSystem) -> Self {
        self.apps = self.apps.destination(format, file_system);
        self
    }

    /// Whether to look into installer packages, which decodes each into a temporary file. It is on
    /// by default.
    #[must_use]
    pub fn open_packages(mut self, enabled: bool) -> Self {
        self.skips_packages = !enabled;
        self
    }

    /// Bounds what the tree and its signatures may ask for.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self.apps = self.apps.limits(limits);
        self
    }

    /// Sets the monitor that receives progress, and can cancel.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.apps = self.apps.monitor(monitor.clone());
        self.monitor = monitor;
        self
    }

    /// Checks every bundle and program in a tree, such as a folder or an archive.
    ///
    /// Faults go in the report. An error means that the check could not be finished.
    pub fn check_tree(&self, tree: &dyn Tree) -> Result<CheckReport> {
        let report = self.with_packages(tree, self.apps.check(tree)?)?;
        tree.check(&self.monitor)?;
        Ok(report)
    }

    #[cfg_attr(not(feature = "archives"), expect(unused))]
    fn with_packages(&self, tree: &dyn Tree, mut report: CheckReport) -> Result<CheckReport> {
        if !self.skips_packages {
            #[cfg(feature = "archives")]
            self.check_packages(tree, &mut report)?;
        }
        Ok(report)
    }

    /// Checks an image's checksums, signature and ticket, and the volume that a Mac would mount.
    ///
    /// Faults go in the report. An error means that the check could not be finished.
    pub fn check_image(&self, image: &Image) -> Result<CheckReport> {
        image.require_recognised()?;
        self.check(image, image.volume())
    }

    /// Like [`check_image`](Self::check_image), with one of the image's several volumes.
    pub fn check_volume(&self, image: &Image, volume: &Volume) -> Result<CheckReport> {
        self.check(image, Ok(volume.clone()))
    }

    pub(super) fn check(&self, image: &Image, volume: Result<Volume>) -> Result<CheckReport> {
        let (mut findings, mut report) = (Findings::new(self.is_release), CheckReport::default());
        let watcher = Watcher::new(self.limits, &self.monitor);
        let signature = ImageSignature::read(image, &watcher).in_file(image.name())?;
        let (image_signature, image_ticket) =
            signature.judge(image, &watcher, &mut findings).in_file(image.name())?;

        let files = match volume {
            Ok(volume) => {
                let apps = self.apps.clone().destination(image.format(), volume.info().file_system);
                apps.image_has_ticket(image_ticket.is_some())
                    .check(&volume)
                    .and_then(|found| self.with_packages(&volume, found))
                    .map(|found| report = found)
            }
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                let detail = format!("its files were not checked: {}", error.message());
                let found = findings.add(FindingCode::CannotTell, image.name(), detail);
                found.severity =
                    if self.team.is_some() { Severity::Error } else { Severity::Warning };
                Ok(())
            }
            Err(error) => Err(error),
        };
        // Chunks are summed as they are decoded, so this reads only what the files did not.
        match files.and_then(|()| image.check(0..image.size(), &self.monitor)) {
            Err(error) if error.kind() == ErrorKind::Damaged => {
                let place = error.place().map(|place| format!("{place}: ")).unwrap_or_default();
                findings.add(FindingCode::ImageDamaged, image.name(), place + error.message());
            }
            result => result.in_file(image.name())?,
        }
        (report.image_signature, report.image_ticket) = (image_signature, image_ticket);
        Ok(with_findings(report, findings))
    }
}
