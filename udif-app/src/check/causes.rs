//! Putting together the findings that a reader would take for one.

use std::collections::HashMap;

use super::finding::Finding;

/// Findings with one severity, code and hint.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cause<'a> {
    /// A list for each different message. There is at least one, and none is empty.
    pub alike: Vec<Vec<&'a Finding>>,
}

impl<'a> Cause<'a> {
    /// The causes of `findings`, in the order in which each first appears.
    pub fn of(findings: impl IntoIterator<Item = &'a Finding>) -> Vec<Self> {
        let mut causes: Vec<Self> = Vec::new();
        let (mut by_kind, mut by_message) = (HashMap::new(), HashMap::new());
        for finding in findings {
            let kind = (finding.severity, finding.code, &finding.hint);
            let number = *by_kind.entry(kind).or_insert_with(|| {
                causes.push(Self { alike: Vec::new() });
                causes.len() - 1
            });
            let alike = &mut causes[number].alike;
            let list = *by_message.entry((number, &finding.message)).or_insert_with(|| {
                alike.push(Vec::new());
                alike.len() - 1
            });
            alike[list].push(finding);
        }
        causes
    }

    /// The finding that stands for all.
    pub fn first(&self) -> &'a Finding {
        self.alike[0][0]
    }

    /// How many findings it has.
    pub fn count(&self) -> usize {
        self.alike.iter().map(Vec::len).sum()
    }
}
