//! How to sign, for every job that does.

use udif_app::sign::{AppSigner, Entitlements};
use udif_core::{Limits, Monitor, Result};

use crate::tree::compile_glob;

/// How code is signed, by [`Sign`](crate::Sign) or [`Create::sign`](crate::Create::sign).
#[derive(Clone, Debug)]
#[must_use]
pub struct Signing {
    signer: AppSigner,
}

impl Signing {
    /// Signs with no key. The app is then no longer "damaged", but whoever downloads it must still
    /// allow it with "Open Anyway".
    pub fn ad_hoc() -> Self {
        Self { signer: AppSigner::new() }
    }

    /// Gives the app's own program these entitlements, in place of those that it has.
    pub fn entitlements(mut self, entitlements: Entitlements) -> Self {
        self.signer = self.signer.entitlements(entitlements);
        self
    }

    /// Gives these entitlements to each program whose path, or whose bundle's path, ends with
    /// `pattern`, which may be a glob. The last call that matches wins.
    pub fn entitlements_for(mut self, pattern: &str, entitlements: Entitlements) -> Result<Self> {
        let end = pattern.trim_start_matches("./").trim_matches('/');
        let (glob, end) = (compile_glob(&format!("**/{end}"), pattern)?, format!("/{end}"));
        let matches = move |path: &str| glob.is_match(path) || format!("/{path}").ends_with(&end);
        self.signer = self.signer.entitlements_for(pattern, matches, entitlements);
        Ok(self)
    }

    pub(in crate::jobs) fn signer(&self, limits: Limits, monitor: &Monitor) -> AppSigner {
        self.signer.clone().limits(limits).monitor(monitor.clone())
    }
}
