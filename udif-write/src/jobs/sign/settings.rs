//! How to sign, for every job that does.

use udif_app::sign::{AppSigner, Entitlements, Identity};
use udif_core::{Limits, Monitor, Result, Warning, WarningKind};
use udif_read::OpenOptions;

use crate::tree::compile_glob;

/// No other service's time stamps count for a certificate from Apple.
const APPLE_TIME_STAMPS: &str = "http://timestamp.apple.com/ts01";

/// How code is signed, by [`Sign`](crate::Sign) or [`Create::sign`](crate::Create::sign).
#[derive(Clone, Debug)]
#[must_use]
pub struct Signing {
    signer: AppSigner,
    /// The name in the identity's certificate.
    pub(super) name: Option<String>,
    time_stamp_url: Option<String>,
}

impl Signing {
    /// Signs with no key. The app is then no longer "damaged", but whoever downloads it must still
    /// allow it with "Open Anyway".
    pub fn ad_hoc() -> Self {
        Self { signer: AppSigner::new(), name: None, time_stamp_url: None }
    }

    /// Signs with a certificate. With a Developer ID, the defaults are what notarisation asks for:
    /// the hardened runtime, and a time stamp from Apple's server.
    pub fn with_identity(identity: Identity) -> Self {
        Self {
            name: Some(identity.name().into()),
            time_stamp_url: identity.is_developer_id().then(|| APPLE_TIME_STAMPS.into()),
            signer: AppSigner::new().identity(identity),
        }
    }

    /// The URL of the service for time stamps (RFC 3161), or `None` to stay off the network.
    pub fn time_stamp(mut self, url: Option<&str>) -> Self {
        self.time_stamp_url = url.map(String::from);
        self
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

    pub(in crate::jobs) fn signer(&self, limits: Limits, monitor: &Monitor) -> Result<AppSigner> {
        let signer = self.signer.clone().limits(limits).monitor(monitor.clone());
        let Some(url) = &self.time_stamp_url else { return Ok(signer) };
        if self.name.is_none() {
            let message = "an ad hoc signature takes no time stamp";
            monitor.report(Warning::new(WarningKind::NoEffect, message));
        }
        let options = OpenOptions::new().monitor(monitor.clone());
        Ok(signer.time_stamps(options.poster(url, "application/timestamp-query")?))
    }
}
