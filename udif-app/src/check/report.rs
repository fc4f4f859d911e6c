//! The outcome of a check.

use std::time::SystemTime;

use super::codes::Severity;
use super::finding::{Finding, Findings};
use crate::model::app::App;

/// What a check found in an image or a tree.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "faults are listed in the report, and are not errors"]
pub struct CheckReport {
    /// Every finding, the gravest first.
    pub findings: Vec<Finding>,
    /// The image's own signature. A ticket alone is none.
    pub image_signature: Option<Signature>,
    /// The ticket that is stapled to the image.
    pub image_ticket: Option<Ticket>,
    /// The applications that lie in no other bundle.
    pub apps: Vec<App>,
    /// Every bundle, each before those within it.
    pub bundles: Vec<CheckedCode>,
    /// The Mach-O files that are in no bundle.
    pub programs: Vec<CheckedCode>,
    /// Every installer package.
    pub packages: Vec<Package>,
    /// The paths of the images, archives and packages that were not looked into.
    pub not_opened: Vec<String>,
}

impl CheckReport {
    /// Whether no finding is an error.
    pub fn is_ok(&self) -> bool {
        self.count(Severity::Error) == 0
    }

    /// How many findings have this severity.
    pub fn count(&self, severity: Severity) -> usize {
        self.findings.iter().filter(|finding| finding.severity == severity).count()
    }
}

/// A bundle or a Mach-O file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CheckedCode {
    /// The code's path from the tree's root, which is `.`.
    pub path: String,
    /// The code's signature, if it has one.
    pub signature: Option<Signature>,
    /// The ticket that is stapled to the code.
    pub ticket: Option<Ticket>,
}

/// A flat installer package.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Package {
    /// The path of the package's file.
    pub path: String,
    /// What it installs. A product may have several components.
    pub components: Vec<Component>,
    /// Its own signature. The kind is `DeveloperId` for a Developer ID Installer certificate.
    pub signature: Option<Signature>,
    /// The ticket that is stapled to it.
    pub ticket: Option<Ticket>,
}

/// One component of a [`Package`], as its `PackageInfo` describes it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Component {
    /// The name under which macOS records that it is installed.
    pub identifier: Option<String>,
    /// Its version.
    pub version: Option<String>,
    /// The folder that its payload goes into.
    pub install_location: String,
    /// Whether it has scripts for the installer to run.
    pub has_scripts: bool,
}

/// Who made a [`Signature`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SignatureKind {
    /// Nobody: it has hashes but no certificate.
    AdHoc,
    /// The holder of a Developer ID Application certificate whose chain ends at Apple's root.
    DeveloperId,
    /// The holder of any other certificate, or someone who could not be determined.
    Other,
}

impl SignatureKind {
    /// `ad-hoc`, `developer-id` or `other`.
    pub fn name(self) -> &'static str {
        match self {
            SignatureKind::AdHoc => "ad-hoc",
            SignatureKind::DeveloperId => "developer-id",
            SignatureKind::Other => "other",
        }
    }
}

/// The code signature of an image, a bundle or a Mach-O file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signature {
    /// Who made the signature.
    pub kind: SignatureKind,
    /// The name under which the code was signed, unless the signature cannot be parsed.
    pub identifier: Option<String>,
    /// The team ID. Apple vouches for it only if the certificate is Apple's.
    pub team: Option<String>,
    /// The common name in the signer's certificate.
    pub signer: Option<String>,
    /// The time in the signature's secure time stamp.
    pub time_stamp: Option<SystemTime>,
    /// The hash of the best code directory of each signed slice, in lower-case hexadecimal.
    pub cdhashes: Vec<String>,
    /// Whether all that the signature covers, nested code included, is as it was signed. `None` if nothing
    /// is known to be wrong, but some part could not be checked.
    pub is_intact: Option<bool>,
}

/// A stapled notarisation ticket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ticket {
    /// Whether the ticket lists the hash of what it is stapled to.
    pub matches: bool,
}

/// Adds the findings of rules that lie outside this crate to a report, and keeps its order.
pub fn with_findings(mut report: CheckReport, mut findings: Findings) -> CheckReport {
    findings.list.append(&mut report.findings);
    CheckReport { findings: findings.into_sorted(), ..report }
}
