//! What a check finds, and the list that collects it.

use std::fmt::{self, Display};

use udif_core::{Error, ErrorKind, Remedy};

use super::codes::{FindingCode, Severity};

/// One thing that a check found. It shows as `path: message`.
///
/// The text can hold names from an untrusted image: escape it before it reaches a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// How much the finding matters.
    pub severity: Severity,
    /// The stable code of this kind of finding.
    pub code: FindingCode,
    /// The item's path from the tree's root, which is `.`; or the image's name.
    pub path: String,
    /// What is wrong, and what the customer would see.
    pub message: String,
    /// The likely cause, and what to do.
    pub hint: String,
    /// A setting for making images that would put it right.
    pub remedy: Option<Remedy>,
}

impl Finding {
    /// Lowers the severity to `most`, for a place where the fault does less harm.
    #[doc(hidden)]
    pub fn at_most(&mut self, most: Severity) -> &mut Self {
        self.severity = self.severity.min(most);
        self
    }

    pub(crate) fn hint(&mut self, hint: &str) -> &mut Self {
        self.hint = hint.into();
        self
    }
}

impl Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.path, self.message)
    }
}

/// Whether a signature holds. The worst of several is their maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Integrity {
    Intact,
    Unknown,
    Broken,
}

impl Integrity {
    pub fn is_intact(self) -> Option<bool> {
        (self != Integrity::Unknown).then_some(self == Integrity::Intact)
    }
}

/// A finding that has no path yet.
#[derive(Clone, Debug)]
pub struct Fault {
    pub code: FindingCode,
    pub detail: String,
}

impl Fault {
    /// A parser's error as a fault: `code` if the input is damaged, and otherwise "cannot tell".
    pub fn of(code: FindingCode, error: &Error) -> Self {
        let code = if error.kind() == ErrorKind::Damaged { code } else { FindingCode::CannotTell };
        Self { code, detail: error.to_string() }
    }

    pub fn integrity(&self) -> Integrity {
        if self.code == FindingCode::CannotTell { Integrity::Unknown } else { Integrity::Broken }
    }
}

/// The findings so far.
pub struct Findings {
    pub is_release: bool,
    pub list: Vec<Finding>,
}

impl Findings {
    pub fn new(is_release: bool) -> Self {
        Self { is_release, list: Vec::new() }
    }

    /// Adds a finding with its code's usual severity, symptom and hint.
    pub fn add(&mut self, code: FindingCode, path: &str, detail: impl Display) -> &mut Finding {
        self.add_with_symptom(code, path, detail, code.description().symptom)
    }

    /// Adds a finding that the customer would meet in another way than is usual for its code.
    pub fn add_with_symptom(
        &mut self,
        code: FindingCode,
        path: &str,
        detail: impl Display,
        symptom: &str,
    ) -> &mut Finding {
        let usual = code.description();
        let remedy = match code {
            FindingCode::NotExecutable | FindingCode::OwnerOnly | FindingCode::WorldWritable => {
                Some(Remedy::FixModes)
            }
            FindingCode::LinkLeadsOut => Some(Remedy::FollowLinks),
            _ => None,
        };
        let index = self.list.len();
        self.list.push(Finding {
            severity: if self.is_release { usual.release_severity } else { usual.severity },
            code,
            path: path.into(),
            message: format!("{detail}; {symptom}"),
            hint: usual.hint.into(),
            remedy,
        });
        &mut self.list[index]
    }

    /// Adds a fault, and returns what it means for the signature that it concerns.
    pub fn add_fault(&mut self, path: &str, fault: &Fault) -> Integrity {
        self.add(fault.code, path, &fault.detail);
        fault.integrity()
    }

    /// The findings, the gravest first, and otherwise in the order of their paths.
    pub fn into_sorted(mut self) -> Vec<Finding> {
        self.list.sort_by(|a, b| b.severity.cmp(&a.severity).then_with(|| a.path.cmp(&b.path)));
        self.list.dedup();
        self.list
    }
}
