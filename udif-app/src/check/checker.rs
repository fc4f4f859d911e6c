//! The entry to the checks of a tree.

use udif_core::{FileSystem, Format, Limits, Monitor, Result, Tree};

use super::finding::Findings;
use super::judge::judge_tree;
use super::report::CheckReport;
use super::survey::{Opener, Surroundings, Survey};
use crate::watched::Watcher;

/// Tells from the bytes alone whether macOS will run the apps in a [`Tree`].
///
/// The network is not asked. So it cannot know whether a certificate has been revoked, or whether
/// Apple has notarised code that has no stapled ticket. The rules come from Apple's published
/// source and from code that Apple signed; no Mac has confirmed them.
#[derive(Clone, Debug, Default)]
pub struct AppChecker {
    is_release: bool,
    surroundings: Surroundings,
    limits: Limits,
    monitor: Monitor,
}

impl AppChecker {
    /// A checker that asks only whether the code will run, whoever signed it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also asks for what notarisation and Gatekeeper want: a Developer ID, a time stamp and the
    /// hardened runtime throughout, a recent SDK, and strict validation.
    #[must_use]
    pub fn release(mut self, enabled: bool) -> Self {
        self.is_release = enabled;
        self
    }

    /// Also asks that all code be intact, and that Apple vouch for it as this team's.
    #[must_use]
    pub fn team(mut self, team: impl Into<String>) -> Self {
        self.surroundings.team = Some(team.into());
        self
    }

    /// Gives a way to open the jars and zips in an app, since notarisation looks into them.
    #[doc(hidden)]
    #[must_use]
    pub fn opener(mut self, opener: Opener) -> Self {
        self.surroundings.opener = Some(opener);
        self
    }

    /// Says that an installer puts the tree's files in place, and may add libraries elsewhere.
    #[doc(hidden)]
    #[must_use]
    pub fn installed(mut self) -> Self {
        self.surroundings.is_installed = true;
        self
    }

    /// Names the kind of image that holds the tree, or will. The check then warns if that needs a
    /// newer macOS than an app in it does.
    #[must_use]
    pub fn destination(mut self, format: Format, file_system: FileSystem) -> Self {
        self.surroundings.destination = Some((format, file_system));
        self
    }

    /// Says that the image around the tree has a stapled ticket, which covers its apps too.
    #[must_use]
    pub fn image_has_ticket(mut self, has_ticket: bool) -> Self {
        self.surroundings.has_ticket = has_ticket;
        self
    }

    /// Bounds what the tree and its signatures may ask for.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Sets the monitor that receives progress, and can cancel.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Checks every bundle and program in a tree. Their faults go in the report.
    ///
    /// # Errors
    ///
    /// Fails if the tree cannot be read, or exceeds a limit.
    pub fn check(&self, tree: &dyn Tree) -> Result<CheckReport> {
        let watcher = Watcher::new(self.limits, &self.monitor);
        let survey = Survey::take(tree, &self.surroundings, &watcher)?;
        judge_tree(&survey, Findings::new(self.is_release))
    }
}
