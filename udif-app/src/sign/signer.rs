//! The entry to signing.

use std::fmt;
use std::sync::Arc;

use udif_core::{Disk, Limits, Monitor, Result, Tree};

use super::changes::Signatures;
use super::entitlements::Entitlements;
use super::identity::Identity;
use super::image::{self, ImageSignature};
use super::settings::{Grant, Settings};
use super::tree;

/// Signs every bundle and Mach-O file in a [`Tree`], from the inside out.
///
/// An ad hoc signature needs no key. It ends the message that an app is damaged, but macOS still
/// asks before it opens a download. The same tree always gets the same ad hoc signatures.
#[derive(Clone, Default)]
#[must_use]
pub struct AppSigner(Settings);

impl AppSigner {
    /// A signer that signs ad hoc, and keeps each program's entitlements.
    pub fn new() -> Self {
        Self::default()
    }

    /// Signs with a certificate. An intact signature is then kept only if it is by the same
    /// signer, and lacks nothing that a new one would have.
    pub fn identity(mut self, identity: Identity) -> Self {
        self.0.identity = Some(identity);
        self
    }

    /// Gives each signature of the [`identity`](Self::identity) a time stamp. `service` takes a
    /// request by RFC 3161, and gives the reply, which is then verified.
    pub fn time_stamps(
        mut self,
        service: impl Fn(&[u8]) -> Result<Vec<u8>> + Send + Sync + 'static,
    ) -> Self {
        self.0.time_stamps = Some(Arc::new(service));
        self
    }

    /// Gives these entitlements to the main executable of each outermost bundle, and to each
    /// program that is in no bundle.
    pub fn entitlements(mut self, entitlements: Entitlements) -> Self {
        self.0.grants.push(Grant { pattern: None, entitlements });
        self
    }

    /// Gives these entitlements to each program whose path, or whose bundle's path, `matches`.
    /// Messages call those programs `name`. The last call that matches wins.
    pub fn entitlements_for(
        mut self,
        name: impl Into<String>,
        matches: impl Fn(&str) -> bool + Send + Sync + 'static,
        entitlements: Entitlements,
    ) -> Self {
        self.0.grants.push(Grant { pattern: Some((name.into(), Arc::new(matches))), entitlements });
        self
    }

    /// Also replaces the intact signatures that have a certificate.
    pub fn replace_all(mut self, enabled: bool) -> Self {
        self.0.replaces_all = enabled;
        self
    }

    /// Seals each name that is not ASCII as `spell` gives it: as the volume that the tree goes into
    /// will list it.
    pub fn spelling(mut self, spell: impl Fn(&str) -> String + Send + Sync + 'static) -> Self {
        self.0.spelling = Some(Arc::new(spell));
        self
    }

    /// Bounds what the tree and its old signatures may ask for.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.0.limits = limits;
        self
    }

    /// Sets the monitor that receives progress and warnings, and can cancel.
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.0.monitor = monitor;
        self
    }

    /// Hashes the tree, and gives the changes that sign it.
    ///
    /// # Errors
    ///
    /// Fails if some code has no room for a signature, or if entitlements go to no program. A
    /// bundle with other faults is signed, so check the result.
    pub fn sign(&self, tree: &dyn Tree) -> Result<Signatures> {
        tree::sign(&self.0, tree)
    }

    /// Signs the UDIF `file` called `name`, and not what it holds. Gives `None` if it keeps the
    /// signature or ticket that it has.
    pub fn sign_image(&self, name: &str, file: &dyn Disk) -> Result<Option<ImageSignature>> {
        image::sign(&self.0, name, file)
    }
}

impl fmt::Debug for AppSigner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AppSigner").finish_non_exhaustive()
    }
}
