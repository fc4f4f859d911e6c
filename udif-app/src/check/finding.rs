//! What a check finds, and the list that collects it.

use std::collections::HashMap;
use std::fmt::{self, Display};

use udif_core::{Error, ErrorKind, Remedy};

use super::codes::{FindingCode, Severity};
use crate::model::mach_o::Processor;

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
    /// Lines that show how it came about, such as the places where a library was looked for.
    pub details: Vec<String>,
    /// The likely cause, and what to do.
    pub hint: String,
    /// A setting for making images that would put it right.
    pub remedy: Option<Remedy>,
    /// The one slice of a universal file that has the fault.
    pub(crate) only_on: Option<Processor>,
    /// Whether the fault is met as an app starts.
    pub(crate) is_at_launch: bool,
}

impl Finding {
    /// Lowers the severity to `most`, for a place where the fault does less harm.
    #[doc(hidden)]
    pub fn at_most(&mut self, most: Severity) -> &mut Self {
        self.severity = self.severity.min(most);
        self
    }

    /// The message, followed by the details.
    pub fn whole_message(&self) -> String {
        match self.details.is_empty() {
            true => self.message.clone(),
            false => format!("{} ({})", self.message, self.details.join("; ")),
        }
    }

    /// Says which slice has the fault, given the processors of all its file's slices.
    pub(crate) fn on(
        &mut self,
        processor: Option<Processor>,
        all: impl IntoIterator<Item = Processor>,
    ) -> &mut Self {
        let is_universal = all.into_iter().any(|other| Some(other) != processor);
        self.only_on = processor.filter(|_| is_universal);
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
            FindingCode::NotSigned
            | FindingCode::NotDeveloperId
            | FindingCode::NoTimeStamp
            | FindingCode::NoHardenedRuntime
            | FindingCode::MixedTeams
            | FindingCode::LibraryValidation => Some(Remedy::SignWithIdentity),
            FindingCode::Debuggable
            | FindingCode::EntitlementsInvalid
            | FindingCode::EntitlementNotGranted
            | FindingCode::ExtensionNotSandboxed
            | FindingCode::SandboxNotInherited
            | FindingCode::JitNotAllowed => Some(Remedy::GiveEntitlements),
            _ => code.is_mended_by_signing().then_some(Remedy::Sign),
        };
        let index = self.list.len();
        self.list.push(Finding {
            severity: if self.is_release { usual.release_severity } else { usual.severity },
            code,
            path: path.into(),
            message: format!("{detail}; {symptom}"),
            details: Vec::new(),
            hint: usual.hint.into(),
            remedy,
            only_on: None,
            is_at_launch: false,
        });
        &mut self.list[index]
    }

    /// Adds a fault, and returns what it means for the signature that it concerns.
    pub fn add_fault(&mut self, path: &str, fault: &Fault) -> Integrity {
        self.add(fault.code, path, &fault.detail);
        fault.integrity()
    }

    /// Makes one finding of those that are the same for each slice of a file. Any other that is
    /// about one slice then says which.
    pub(crate) fn join_slices(&mut self) {
        let mut joined: Vec<Finding> = Vec::new();
        let mut seen = HashMap::new();
        for finding in std::mem::take(&mut self.list) {
            let Finding { severity, code, path, message, .. } = &finding;
            let key = (*severity, *code, path.clone(), message.clone());
            let index = *seen.entry(key).or_insert(joined.len());
            match joined.get_mut(index) {
                Some(first) if first.only_on != finding.only_on => first.only_on = None,
                Some(_) => {}
                None => joined.push(finding),
            }
        }
        for finding in &mut joined {
            if let Some(only) = finding.only_on {
                let place = format!("on {} ({}), ", only.kind_of_mac(), only.name());
                finding.message.insert_str(0, &place);
            }
        }
        self.list = joined;
    }

    /// The findings, the gravest first, and otherwise in the order of their paths.
    pub fn into_sorted(mut self) -> Vec<Finding> {
        self.list.sort_by(|a, b| b.severity.cmp(&a.severity).then_with(|| a.path.cmp(&b.path)));
        self.list.dedup();
        self.list
    }
}
