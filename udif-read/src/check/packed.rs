//! Checking the images and archives that lie within an input, as they do in a CI artifact.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use udif_app::check::finding::Findings;
use udif_app::check::report::with_findings;
use udif_app::{CheckReport, FindingCode, Severity};
use udif_core::{Disk, ErrorKind, Limits, Result, Tree};

use super::checker::Checker;
use crate::archive::{Archive, ImageOrArchive, PackedFile, PackedFiles};
use crate::options::OpenOptions;
use crate::report::describe;

impl Checker {
    /// Checks whatever [`OpenOptions::open_input`](crate::OpenOptions::open_input) gave. `volume`
    /// chooses among an image's volumes.
    ///
    /// The images and archives that an archive holds are checked too. Any that lie deeper, or in an
    /// image, are listed in [`CheckReport::not_opened`].
    pub fn check_input(&self, input: &ImageOrArchive, volume: Option<&str>) -> Result<CheckReport> {
        match input {
            ImageOrArchive::Archive(archive) if archive.is_package() => {
                self.check_package(&archive.source.file_name(), &archive.source.disk, Ok(archive))
            }
            ImageOrArchive::Archive(archive) => self.check_archive(archive, archive),
            ImageOrArchive::Image(_) => self.check_one_level(input, volume),
        }
    }

    /// Checks an archive as [`check_input`](Self::check_input) does, with its files as `tree` has
    /// them. That may put a folder around them, as for an archive of a bundle's contents.
    pub fn check_archive(&self, archive: &Archive, tree: &dyn Tree) -> Result<CheckReport> {
        let report = self.check_with_packed(tree, || archive.packed_files())?;
        Ok(self.with_hazards(report, archive))
    }

    /// Adds what other programs may get wrong in unpacking an archive's bundles.
    fn with_hazards(&self, report: CheckReport, archive: &Archive) -> CheckReport {
        let mut findings = Findings::new(self.is_release);
        let bundles: HashMap<&str, bool> =
            report.bundles.iter().map(|code| (&*code.path, code.signature.is_some())).collect();
        // Of the bundles around a path, whether any is signed.
        let around = |path: &str| {
            let folders = path.match_indices('/').map(|(end, _)| &path[..end]);
            folders.filter_map(|folder| bundles.get(folder).copied()).max()
        };
        let hazards = archive.hazards();
        for path in hazards.guessed_programs.iter().filter(|path| around(path).is_some()) {
            let detail = "the archive has no Unix modes, so this program has no execute bit in it";
            let most = if path.contains("/MacOS/") { Severity::Warning } else { Severity::Note };
            findings.add(FindingCode::UnpacksBadly, path, detail).at_most(most);
        }
        for path in hazards.sidecars.iter().filter(|path| around(path) == Some(true)) {
            let detail = "GNU tar, unzip and many updaters write this AppleDouble member out as a \
                file, which breaks the seal";
            findings.add(FindingCode::UnpacksBadly, path, detail).at_most(Severity::Note);
        }
        with_findings(report, findings)
    }

    /// Checks a tree, and the images and archives that `find_packed` finds in it.
    pub fn check_with_packed(
        &self,
        tree: &dyn Tree,
        find_packed: impl FnOnce() -> Result<PackedFiles>,
    ) -> Result<CheckReport> {
        let mut report = self.check_tree(tree)?;
        let mut findings = Findings::new(self.is_release);
        let mut holds_packed_files = false;
        for file in unchecked(find_packed()?.files, &report) {
            let path = file.path();
            let checked = file.open().and_then(|opened| {
                let check = |input| Ok((self.check_one_level(&input, None)?, input));
                opened.map(check).transpose()
            });
            match checked {
                Ok(None) => continue,
                Ok(Some((inner, input))) => add_inner(&mut report, inner, path, input.name()),
                Err(error) if error.kind() == ErrorKind::Damaged => {
                    findings.add(FindingCode::ImageDamaged, path, describe(&error));
                }
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::Unsupported | ErrorKind::InvalidInput | ErrorKind::Password
                    ) =>
                {
                    findings.add(FindingCode::NotOpened, path, describe(&error));
                    report.not_opened.push(path.into());
                }
                Err(error) => return Err(error),
            }
            holds_packed_files = true;
        }
        // Only what was checked last may speak of having no code.
        let has_code = has_code(&report);
        report.findings.retain(|finding| {
            let is_left_to_others =
                holds_packed_files && finding.path == "." && self.team.is_none();
            finding.code != FindingCode::NoCode || !(has_code || is_left_to_others)
        });
        Ok(with_findings(report, findings))
    }

    /// Checks an input, and lists the images and archives in it as not opened.
    fn check_one_level(&self, input: &ImageOrArchive, volume: Option<&str>) -> Result<CheckReport> {
        let (mut report, packed) = match input {
            ImageOrArchive::Archive(archive) if archive.is_package() => {
                return self.check_package(".", &archive.source.disk, Ok(archive));
            }
            ImageOrArchive::Archive(archive) => {
                (self.with_hazards(self.check_tree(archive)?, archive), archive.packed_files())
            }
            ImageOrArchive::Image(image) => {
                image.require_recognised()?;
                let volume = match volume {
                    Some(wanted) => Ok(image.find_volume(wanted)?),
                    None => image.volume(),
                };
                let report = self.check(image, volume.clone())?;
                (report, volume.and_then(|volume| PackedFiles::find(&volume, &image.options)))
            }
        };
        let files = match packed {
            Ok(packed) => unchecked(packed.files, &report),
            // The check has met the same fault, and has reported it.
            Err(error) if matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Unsupported) => {
                Vec::new()
            }
            Err(error) => return Err(error),
        };
        // Beside an app, an archive is most likely a manual or some samples.
        let most = if has_code(&report) { Severity::Note } else { Severity::Warning };
        let mut findings = Findings::new(self.is_release);
        for file in files {
            let detail = "it is an image, archive or package that lies too deep to be opened";
            findings.add(FindingCode::NotOpened, file.path(), detail).at_most(most);
            report.not_opened.push(file.path().into());
        }
        Ok(with_findings(report, findings))
    }
}

/// Opens a jar or zip that lies within an app.
pub(super) fn open_in_app(
    file: Arc<dyn Disk>,
    name: &str,
    limits: Limits,
) -> Result<Arc<dyn Tree>> {
    let options = OpenOptions::new().limits(limits);
    // The app may have come from an encrypted image.
    #[cfg(feature = "encryption")]
    let options = options.encrypt_temporary_copy(true);
    options.open_any_disk(file, name)?.tree(None)
}

/// `files` without the packages, which were checked with their tree.
fn unchecked(mut files: Vec<PackedFile>, report: &CheckReport) -> Vec<PackedFile> {
    let checked: HashSet<_> = report.packages.iter().map(|package| package.path.as_str()).collect();
    files.retain(|file| !checked.contains(file.path()));
    files
}

fn has_code(report: &CheckReport) -> bool {
    !report.packages.is_empty() || !report.bundles.is_empty() || !report.programs.is_empty()
}

/// Adds the report on the file at `path`, which was opened under `name`, to that on its holder.
pub(super) fn add_inner(report: &mut CheckReport, mut inner: CheckReport, path: &str, name: &str) {
    let codes = inner.bundles.iter_mut().chain(&mut inner.programs).map(|code| &mut code.path);
    let findings = inner.findings.iter_mut().map(|finding| &mut finding.path);
    let packages = inner.packages.iter_mut().map(|package| &mut package.path);
    let apps = inner.apps.iter_mut().map(|app| &mut app.path);
    for within in codes.chain(apps).chain(findings).chain(packages).chain(&mut inner.not_opened) {
        *within = match within.strip_prefix("./").unwrap_or(within) {
            whole if whole == "." || whole == name => path.into(),
            part => format!("{path}/{part}"),
        };
    }
    append(report, inner);
}

pub(super) fn append(report: &mut CheckReport, mut inner: CheckReport) {
    report.packages.append(&mut inner.packages);
    report.apps.append(&mut inner.apps);
    report.findings.append(&mut inner.findings);
    report.bundles.append(&mut inner.bundles);
    report.programs.append(&mut inner.programs);
    report.not_opened.append(&mut inner.not_opened);
}
