//! `udif bundle`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use udif_core::{Error, Result};

use super::signing::{SigningArgs, manner, signed_json};
use crate::findings::{app_json, describe_app, findings_json, tally};
use crate::session::Session;
use crate::units::count;

const EXAMPLES: &str = "\
Examples:
  udif bundle x86_64/my aarch64/my My.app --id org.example.my --app-version 1.2.3 --icon icon.png
  udif bundle my My.app --id org.example.my --library libmy.dylib --resource assets
  udif bundle my My.app --plist Info.plist --identity me.p12

The app is signed, ad hoc by default, and checked. One that would not start is not written.
`udif create My.app My.dmg` then makes its installer.";

/// Make a signed app from a compiler's output
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES, override_usage = "udif bundle [OPTIONS] <EXECUTABLE>... <OUT.app>")]
pub(crate) struct Bundle {
    // As two operands, clap would take no flag between them.
    /// The program, as one file or one for each processor; and last the app to make
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// The identifier, such as org.example.my; macOS keeps the app's settings under it
    #[arg(long, required_unless_present = "plist")]
    id: Option<String>,

    /// Up to three numbers, such as 1.2.3 [default: 1.0]
    #[arg(long, value_name = "VERSION")]
    app_version: Option<String>,

    /// A square PNG, best of 1024 pixels, or an .icns file
    #[arg(long, value_name = "FILE")]
    icon: Option<PathBuf>,

    /// More keys for Info.plist, in XML, binary or JSON; may be repeated
    #[arg(long, value_name = "FILE")]
    plist: Vec<PathBuf>,

    /// A file or folder for Contents/Resources; may be repeated
    #[arg(long, value_name = "PATH")]
    resource: Vec<PathBuf>,

    /// A dylib or framework that the program needs; repeat it for more, or for each processor
    #[arg(long, value_name = "PATH")]
    library: Vec<PathBuf>,

    /// Replace an app that is at OUT.app
    #[arg(short, long)]
    force: bool,

    #[command(flatten)]
    signing: SigningArgs,
}

impl Bundle {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        let Some((output, programs @ [_, ..])) = self.paths.split_last() else {
            return Err(Error::invalid_input("a program and an app must both be named")
                .with_hint("udif bundle EXECUTABLE... OUT.app"));
        };
        let mut job = udif_write::Bundle::new(programs, output)
            .sign(self.signing.signing(&session.limits)?)
            .protect(self.signing.files())
            .overwrite(self.force)
            .limits(session.limits)
            .monitor(session.monitor.clone());
        job = self.id.into_iter().fold(job, udif_write::Bundle::identifier);
        job = self.app_version.into_iter().fold(job, udif_write::Bundle::version);
        job = self.icon.into_iter().fold(job, udif_write::Bundle::icon);
        job = self.plist.into_iter().fold(job, udif_write::Bundle::info_file);
        job = self.resource.into_iter().fold(job, udif_write::Bundle::resource);
        job = self.library.into_iter().fold(job, udif_write::Bundle::library);
        let outcome = job.run()?;

        let mut parts = vec![describe_app(&outcome.app)];
        if !outcome.mended.is_empty() {
            let files = count(outcome.mended.len() as u64, "file");
            parts.push(format!("mended the library paths in {files}"));
        }
        parts.push(format!("signed {}", manner(&outcome.signed)));
        parts.push(
            tally(&outcome.findings)
                .map_or("checked".into(), |counts| format!("checking it found {counts}")),
        );
        let json = json!({
            "output": output.to_string_lossy(),
            "app": app_json(&outcome.app),
            "mended": outcome.mended,
            "signed": signed_json(&outcome.signed),
            "findings": findings_json(&outcome.findings),
        });
        session.summarise(json, format!("{}: {}", output.display(), parts.join("; ")))
    }
}
