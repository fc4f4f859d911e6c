//! `udif sign`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use udif_core::{Result, Warning, WarningKind};

use super::signing::{SigningArgs, manner, signed_json};
use crate::findings::{findings_json, hint, tally};
use crate::session::Session;
use crate::units::count;

const EXAMPLES: &str = "\
Examples:
  udif sign My.app                              Ad hoc: needs no key and no account
  udif sign My.app --identity me.p12            With a certificate, ready for notarising
  udif sign My.app --entitlements my.plist --entitlements '*Helper*.app=helper.plist'

Signed ad hoc, an app is no longer \"damaged\", but a download still needs \"Open Anyway\". Only a
Developer ID with notarisation avoids that.";

/// More findings than this would bury each other.
const MAX_WARNINGS: usize = 20;

/// Sign an app, another bundle, a Mach-O file or a .dmg, in place
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Sign {
    /// What to sign, with all the code in it; an image is signed without its contents
    path: PathBuf,

    /// Also replace the intact signatures that have a certificate
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    signing: SigningArgs,
}

impl Sign {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        let outcome = udif_write::Sign::new(&self.path, self.signing.signing(&session.limits)?)
            .replace_all(self.force)
            .limits(session.limits)
            .monitor(session.monitor.clone())
            .run()?;
        for finding in outcome.findings.iter().take(MAX_WARNINGS) {
            let message = format!("{} ({})", finding.message, hint(finding));
            session.monitor.report(Warning::new(WarningKind::App, message).in_file(&finding.path));
        }
        let signed = &outcome.signed;
        let mut parts = Vec::new();
        if !signed.items.is_empty() {
            parts.push(format!(
                "signed {} {}",
                count(signed.items.len() as u64, "item"),
                manner(signed)
            ));
        }
        if !signed.kept.is_empty() {
            parts.push(format!("kept {}", count(signed.kept.len() as u64, "signature")));
        }
        if !signed.items.is_empty() && signed.signer.is_none() {
            parts.push("a download will still need \"Open Anyway\"".into());
        }
        parts.extend(tally(&outcome.findings).map(|counts| format!("checking it found {counts}")));
        let json = json!({
            "path": self.path.to_string_lossy(),
            "signed": signed_json(signed),
            "findings": findings_json(&outcome.findings),
        });
        session.summarise(json, format!("{}: {}", self.path.display(), parts.join("; ")))
    }
}
