//! What the caller asked of the signer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use udif_core::{Error, Limits, Monitor, Remedy, Result, Warning, WarningKind};

use super::entitlements::Entitlements;
use super::identity::{Identity, time_stamp};
use crate::model::inventory::Id;
use crate::model::software::Model;
use crate::watched::Watcher;

pub(super) type Matcher = Arc<dyn Fn(&str) -> bool + Send + Sync>;
pub(super) type Spelling = Arc<dyn Fn(&str) -> String + Send + Sync>;

#[derive(Clone, Default)]
pub(super) struct Settings {
    pub(super) identity: Option<Identity>,
    pub(super) time_stamps: Option<Arc<time_stamp::Service>>,
    pub(super) grants: Vec<Grant>,
    pub(super) replaces_all: bool,
    pub(super) spelling: Option<Spelling>,
    pub(super) limits: Limits,
    pub(super) monitor: Monitor,
}

impl Settings {
    /// Whether programs get the hardened runtime, which notarisation asks for. With no team, that
    /// would keep them from loading their own libraries.
    pub(super) fn hardens(&self) -> bool {
        self.identity.as_ref().is_some_and(Identity::is_developer_id)
    }

    pub(super) fn team(&self) -> Option<&str> {
        self.identity.as_ref()?.signer.team()
    }
}

/// Entitlements, and whom they are for.
#[derive(Clone)]
pub(super) struct Grant {
    /// A pattern and its test. Without one, they are for the app's own program.
    pub(super) pattern: Option<(String, Matcher)>,
    pub(super) entitlements: Entitlements,
}

/// One run of the signer over one tree.
pub(super) struct Run<'a> {
    pub(super) settings: &'a Settings,
    pub(super) model: &'a Model<'a>,
    pub(super) watcher: &'a Watcher<'a>,
    /// For each grant, whether it has matched a program.
    pub(super) has_matched: Vec<AtomicBool>,
}

impl Run<'_> {
    pub(super) fn warn(&self, kind: WarningKind, id: Id, message: impl std::fmt::Display) {
        let path = self.model.inventory.path(id);
        self.settings.monitor.report(Warning::new(kind, message).in_file(path));
    }

    /// The root of the bundle whose main executable a file is, or else the file.
    fn owner(&self, id: Id) -> Id {
        let mut around = self.model.bundles_around(id).map(|number| &self.model.bundles[number]);
        around.find(|bundle| bundle.executable == Some(id)).map_or(id, |bundle| bundle.root)
    }

    /// Whether a file is the main executable of an outermost bundle, or is in no bundle.
    pub(super) fn is_own_program(&self, id: Id) -> bool {
        self.model.outermost_root(id).is_none_or(|root| root == self.owner(id))
    }

    /// The numbers of the grants that name a program.
    fn grants_for(&self, id: Id) -> Vec<usize> {
        let names_it = |&number: &usize| match &self.settings.grants[number].pattern {
            None => self.is_own_program(id),
            Some((_, matches)) => {
                [id, self.owner(id)].iter().any(|&id| matches(&self.model.inventory.path(id)))
            }
        };
        (0..self.settings.grants.len()).filter(names_it).collect()
    }

    /// The entitlements that were given last for a program.
    pub(super) fn given_entitlements(&self, id: Id) -> Option<&Entitlements> {
        let numbers = self.grants_for(id);
        numbers.iter().for_each(|&number| self.has_matched[number].store(true, Relaxed));
        numbers.last().map(|&number| &self.settings.grants[number].entitlements)
    }

    /// Fails if some entitlements went to no program.
    pub(super) fn refuse_unused_grants(&self, has_kept: bool) -> Result<()> {
        let mut grants = self.settings.grants.iter().zip(&self.has_matched);
        let Some((grant, _)) = grants.find(|(_, has_matched)| !has_matched.load(Relaxed)) else {
            return Ok(());
        };
        let whom = grant.pattern.as_ref().map_or("the app's own program", |(text, _)| text);
        let error = Error::invalid_input(format!(
            "the entitlements for {whom} go to no Mach-O program that is being signed"
        ))
        .with_hint("only a program takes entitlements, not a library or script: name one by the end of its path");
        Err(if has_kept { error.with_remedy(Remedy::ReplaceSignatures) } else { error })
    }
}
