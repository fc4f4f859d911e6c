//! Installer packages: their checksums and signatures, and the apps that they install.

use std::collections::HashSet;
use std::io::{self, Read};
use std::sync::Arc;

use udif_app::check::finding::{Findings, Integrity};
use udif_app::check::package::SignedTable;
use udif_app::check::report::with_findings;
use udif_app::signature::digest::Algorithm;
use udif_app::{CheckReport, Component, FindingCode, Package, Severity};
use udif_core::support::Context;
use udif_core::{Disk, Error, ErrorKind, Limit, Limits, Result, Tree};

use super::checker::Checker;
use crate::archive::package::xar::{Hash, Item, PACKAGE_INFO, SCRIPTS, Xar};
use crate::archive::package::xml::Element;
use crate::archive::{Archive, PackedFile, PackedFiles};
use crate::options::OpenOptions;
use crate::report::{Problem, describe};

impl Checker {
    /// Adds to `report` the checks of each package in `tree`.
    pub(super) fn check_packages(&self, tree: &dyn Tree, report: &mut CheckReport) -> Result<()> {
        let options = OpenOptions::new().limits(self.limits).monitor(self.monitor.clone());
        // The tree may have come from an encrypted image, or be on its way into one.
        #[cfg(feature = "encryption")]
        let options = options.encrypt_temporary_copy(true);
        for (file, bytes) in packages_in(tree, &options)? {
            let Some(opened) = file.open_package().transpose() else { continue };
            let inner = self.check_package(file.path(), &bytes, opened.as_ref())?;
            super::packed::append(report, inner);
            report.findings.retain(|finding| finding.code != FindingCode::NoCode);
        }
        *report = with_findings(std::mem::take(report), Findings::new(self.is_release));
        Ok(())
    }

    /// Checks the package in `bytes`, given what came of opening it.
    pub(super) fn check_package(
        &self,
        path: &str,
        bytes: &Arc<dyn Disk>,
        opened: Result<&Archive, &Error>,
    ) -> Result<CheckReport> {
        let mut findings = Findings::new(self.is_release);
        let mut report = CheckReport::default();
        let content = match opened {
            Ok(_) => Integrity::Intact,
            Err(error) if error.kind() == ErrorKind::Damaged => {
                findings.add(FindingCode::PackageDamaged, path, describe(error));
                Integrity::Broken
            }
            Err(error)
                if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput) =>
            {
                findings.add(FindingCode::NotOpened, path, describe(error));
                report.not_opened.push(path.into());
                Integrity::Unknown
            }
            Err(error) => return Err(error.clone()),
        };
        let package = match read(bytes, path, |_, _| Ok(content), &self.limits, &mut findings) {
            Ok(package) => package,
            // Opening it has met the same fault.
            Err(_) if opened.is_err() => None,
            Err(error) => return Err(error),
        };
        let package = package.unwrap_or_else(|| named(path));
        if let Ok(archive) = opened {
            let apps = self.apps.clone().installed().image_has_ticket(package.ticket.is_some());
            let mut inner = apps.check(archive)?;
            // Many packages install only data, or only run a script.
            inner.findings.retain(|finding| finding.code != FindingCode::NoCode);
            for (file, _) in packages_in(archive, &archive.options)? {
                let detail = "it is a package that lies too deep to be opened";
                let mut deeper = Findings::new(self.is_release);
                deeper.add(FindingCode::NotOpened, file.path(), detail).at_most(Severity::Warning);
                inner.findings.append(&mut deeper.list);
                inner.not_opened.push(file.path().into());
            }
            super::packed::add_inner(&mut report, inner, path, archive.name());
        }
        if let Some(team) = &self.team
            && !package.signature.as_ref().is_some_and(|signature| {
                signature.is_intact == Some(true) && signature.team.as_ref() == Some(team)
            })
        {
            let detail = format!("the package has no intact signature of team {team}");
            findings.add(FindingCode::WrongTeam, path, detail);
        }
        report.packages.push(package);
        Ok(with_findings(report, findings))
    }

    /// Describes each installer package in `tree`, without decoding any payload. Whether a signature
    /// is intact is known only if `reads_content` allows all of each signed package to be read.
    pub fn describe_packages(&self, tree: &dyn Tree, reads_content: bool) -> Result<Vec<Package>> {
        let mut packages = Vec::new();
        for (file, bytes) in packages_in(tree, &OpenOptions::new().limits(self.limits))? {
            let content = |xar: &Xar, items: &[Item]| match reads_content {
                true => stored_integrity(xar, items),
                false => Ok(Integrity::Unknown),
            };
            let found = read(&bytes, file.path(), content, &self.limits, &mut Findings::new(false));
            packages.extend(found.at(|| file.path())?);
        }
        Ok(packages)
    }
}

impl Archive {
    /// The archive's components and signature, if it is an installer package.
    pub fn package(&self) -> Result<Option<Package>> {
        self.read_package(&mut Findings::new(false))
    }

    fn read_package(&self, findings: &mut Findings) -> Result<Option<Package>> {
        if !self.is_package() {
            return Ok(None);
        }
        let content = if self.problems.is_empty() { Integrity::Intact } else { Integrity::Broken };
        let (path, limits) = (self.source.file_name(), &self.options.limits);
        read(&self.source.disk, &path, |_, _| Ok(content), limits, findings).in_file(self.name())
    }

    /// The ways in which a package's signature or ticket no longer holds.
    pub(crate) fn signature_problems(&self) -> Result<Vec<Problem>> {
        let mut findings = Findings::new(false);
        if self.problems.is_empty() {
            self.read_package(&mut findings)?;
        }
        let codes = [FindingCode::PackageSignatureBroken, FindingCode::TicketInvalid];
        let broken = findings.list.into_iter().filter(|finding| codes.contains(&finding.code));
        Ok(broken.map(|found| Problem { message: found.message, ..Problem::default() }).collect())
    }
}

fn packages_in(tree: &dyn Tree, options: &OpenOptions) -> Result<Vec<(PackedFile, Arc<dyn Disk>)>> {
    let files = match PackedFiles::find(tree, options) {
        Ok(found) => found.files,
        // Checking the tree itself reports what cannot be read in it.
        Err(error) if matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Unsupported) => {
            Vec::new()
        }
        Err(error) => return Err(error),
    };
    let with_bytes = |file: PackedFile| Ok(file.as_package()?.map(|bytes| (file, bytes)));
    files.into_iter().map(with_bytes).filter_map(Result::transpose).collect()
}

fn named(path: &str) -> Package {
    let mut package = Package::default();
    package.path = path.into();
    package
}

/// Reads what a package says of itself, and judges its signature. `None` for any other xar archive.
fn read(
    bytes: &Arc<dyn Disk>,
    path: &str,
    content: impl FnOnce(&Xar, &[Item]) -> Result<Integrity>,
    limits: &Limits,
    findings: &mut Findings,
) -> Result<Option<Package>> {
    let xar = Xar::open(bytes, limits)?;
    let items = xar.items(limits)?;
    if !items.iter().any(|item| item.is_part_of_package) {
        return Ok(None);
    }
    let signed = signed_table(&xar, &items)?;
    let is_signed = signed.rsa_signature.is_some() || signed.cms_signature.is_some();
    let content = if is_signed { content(&xar, &items)? } else { Integrity::Unknown };
    let mut package = named(path);
    (package.signature, package.ticket) = signed.judge(path, content, findings);
    let with_scripts: HashSet<_> =
        items.iter().filter_map(|item| item.path.strip_suffix(SCRIPTS)).collect();
    for item in items.iter().filter(|item| item.name() == PACKAGE_INFO) {
        let mut component = component(&xar, item, limits).at(|| &item.path)?;
        let folder = item.path.strip_suffix(PACKAGE_INFO).unwrap_or_default();
        component.has_scripts = with_scripts.contains(folder);
        package.components.push(component);
    }
    package.components.sort_by(|a, b| a.identifier.cmp(&b.identifier));
    Ok(Some(package))
}

fn component(xar: &Xar, info: &Item, limits: &Limits) -> Result<Component> {
    let mut text = Vec::new();
    if let Some(data) = info.element.child("data") {
        limits.check(Limit::XmlSize, data.number("size")?)?;
        xar.heap.content(data)?.read_to_end(&mut text)?;
    }
    // The checksums hold, so what cannot be parsed here may be in a form that Installer takes.
    let root = Element::parse(&text, limits).unwrap_or_default();
    let mut component = Component::default();
    component.identifier = root.attribute("identifier").map(String::from);
    component.version = root.attribute("version").map(String::from);
    component.install_location = root.attribute("install-location").unwrap_or("/").into();
    Ok(component)
}

fn signed_table(xar: &Xar, items: &[Item]) -> Result<SignedTable> {
    let checksum = xar.checksum.clone().and_then(|(hash, checksum)| match hash {
        Hash::Md5 => None,
        Hash::Sha1 => Some((Algorithm::Sha1, checksum)),
        Hash::Sha256 => Some((Algorithm::Sha256, checksum)),
        Hash::Sha512 => Some((Algorithm::Sha512, checksum)),
    });
    let (table, ticket) = (xar.stored_table.clone(), xar.ticket(items)?);
    let mut signed = SignedTable { table, checksum, ticket, ..SignedTable::default() };
    for element in xar.table().children("signature").chain(xar.table().children("x-signature")) {
        let bytes = Some(xar.heap.small_part(element)?);
        if element.attribute("style") == Some("CMS") {
            signed.cms_signature = bytes;
            continue;
        }
        signed.rsa_signature = bytes;
        let list = element.child("KeyInfo").and_then(|info| info.child("X509Data"));
        let certificates = list.into_iter().flat_map(|list| list.children("X509Certificate"));
        signed.certificates = certificates.map(Element::decoded).collect::<Result<_>>()?;
    }
    Ok(signed)
}

/// Whether the stored bytes of every item have the checksum that the table lists.
fn stored_integrity(xar: &Xar, items: &[Item]) -> Result<Integrity> {
    for data in items.iter().flat_map(Item::data_and_attributes) {
        match io::copy(&mut xar.heap.stored(data)?, &mut io::sink()).map_err(Error::from) {
            Err(error) if error.kind() == ErrorKind::Damaged => return Ok(Integrity::Broken),
            copied => drop(copied?),
        }
    }
    Ok(Integrity::Intact)
}
