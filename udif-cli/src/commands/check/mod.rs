//! `udif check`.

mod text;

use std::path::PathBuf;

use clap::Args;
use clap::builder::NonEmptyStringValueParser;
use serde_json::{Value, json};
use udif_core::Result;
use udif_read::{
    CheckReport, CheckedCode, Checker, Image, ImageOrArchive, PackedFiles, Signature, Ticket,
};
use udif_write::Source;

use self::text::{Style, lines};
use crate::findings::{app_json, findings_json};
use crate::input::{self, InputArgs, is_host_path};
use crate::session::{Session, Status};
const AFTER_HELP: &str = "\
Examples:
  udif check My.app                       Before packing
  udif check My.dmg --release             Before publishing
  udif check Their.dmg --team ABCDE12345  Before installing

An error means that macOS will refuse it, and gives status 1. A warning means that it may.
Nothing is asked of Apple, so a revoked certificate, or notarisation without a stapled ticket,
cannot be seen. No Mac has confirmed these verdicts.";

/// Tell whether macOS will open an image and run the apps in it
#[derive(Debug, Args)]
#[command(after_help = AFTER_HELP)]
pub(crate) struct Check {
    /// An image or a zip or tar archive (a path, an http(s) URL, or - for standard input), a
    /// folder, an app or a program
    #[arg(value_name = "IMAGE|FOLDER|APP")]
    target: PathBuf,

    /// Also ask for what notarisation and Gatekeeper want: Developer ID, time stamps, the hardened
    /// runtime, a recent SDK and strict validation, also in jars and zips
    #[arg(long)]
    release: bool,

    /// Fail unless all of it is intact, and Apple vouches that this team signed it
    #[arg(long, value_name = "ID", value_parser = NonEmptyStringValueParser::new())]
    team: Option<String>,

    /// List every bundle and every finding, instead of each cause once
    #[arg(short, long)]
    verbose: bool,

    /// Which volume, if there are several: a name, or a number from `udif info`
    #[arg(long, value_name = "NAME|N")]
    volume: Option<String>,

    #[command(flatten)]
    input: InputArgs,
}

impl Check {
    pub(crate) fn run(self, session: &Session) -> Result<Status> {
        let mut checker = Checker::new()
            .release(self.release)
            .limits(session.limits)
            .monitor(session.monitor.clone());
        if let Some(team) = &self.team {
            checker = checker.team(team);
        }
        let mut is_archive = false;
        let report = match self.check_host_files(session, &checker)? {
            Some(report) => report,
            None => match input::open(&self.input.options(session)?, &self.target)? {
                ImageOrArchive::Archive(archive) if archive.format() != "pkg" => {
                    is_archive = true;
                    self.warn_of_image_flags(session);
                    // As for `create`, an archive of a bundle's contents stands for the bundle.
                    let source = Source::archive(archive.clone()).plain(true);
                    let tree = source.read(session.limits, &session.monitor)?;
                    checker.check_archive(&archive, &tree)?
                }
                image => checker.check_input(&image, self.volume.as_deref())?,
            },
        };
        let found_no_code = report.bundles.is_empty() && report.programs.is_empty();
        let status = if !report.is_ok() {
            Status::Damaged
        } else if is_archive && found_no_code && !report.not_opened.is_empty() {
            Status::Trouble
        } else {
            Status::Success
        };
        let style = Style { is_quiet: session.quiet, is_verbose: self.verbose };
        let shown = match session.json {
            true => session.print_json(report_json(&report, status)),
            false => session.print_lines(lines(&self.target, &report, style)),
        };
        // The verdict stands even if nobody reads it.
        Ok(status.max(shown.map_or_else(|error| session.fail(&error), |()| Status::Success)))
    }

    /// The report, if the target is a folder, a bundle or a Mach-O file, and not an image.
    fn check_host_files(
        &self,
        session: &Session,
        checker: &Checker,
    ) -> Result<Option<CheckReport>> {
        let path = self.target.as_path();
        let read = |source: Source| source.plain(true).read(session.limits, &session.monitor);
        let report = if !is_host_path(path) || Image::is_bundle(path) {
            None
        } else if Source::is_bundle(path) {
            Some(checker.check_tree(&read(Source::items([path]))?)?)
        } else if path.is_dir() {
            let (tree, options) =
                (read(Source::path(path))?, InputArgs::default().options(session)?);
            Some(checker.check_with_packed(&tree, || PackedFiles::find(&tree, &options))?)
        } else if path.is_file() && !self.input.raw {
            // Whatever goes wrong here is met again, and reported, in opening it as an image.
            let checked = read(Source::items([path])).and_then(|tree| checker.check_tree(&tree));
            checked.ok().filter(|report| !report.programs.is_empty() || !report.packages.is_empty())
        } else {
            None
        };
        if report.is_some() {
            self.warn_of_image_flags(session);
        }
        Ok(report)
    }

    fn warn_of_image_flags(&self, session: &Session) {
        for (flag, is_given) in [("--volume", self.volume.is_some()), ("--raw", self.input.raw)] {
            if is_given {
                session.warn_unused(flag, "what is checked is not an image");
            }
        }
    }
}

fn report_json(report: &CheckReport, status: Status) -> Value {
    let bundle_json = |bundle: &CheckedCode| {
        let mut fields = serde_json::Map::from_iter([("path".into(), json!(bundle.path))]);
        fields.extend(signature_fields(bundle.signature.as_ref()));
        fields.insert("ticket".into(), ticket_json(bundle.ticket));
        Value::Object(fields)
    };
    let with_verdict = |app| {
        let mut fields = app_json(app);
        fields["verdict"] = report.verdict(app).into();
        fields
    };
    json!({
        "apps": report.apps.iter().map(with_verdict).collect::<Value>(),
        "ok": status == Status::Success,
        "not_opened": report.not_opened,
        "packages": crate::packages::packages_json(&report.packages),
        "findings": findings_json(&report.findings),
        "image_signature": report.image_signature.as_ref().map(|found| Value::from_iter(signature_fields(Some(found)))),
        "image_ticket": ticket_json(report.image_ticket),
        "bundles": report.bundles.iter().map(bundle_json).collect::<Value>(),
    })
}

/// Code that is not signed has the same fields, all null or empty.
fn signature_fields(signature: Option<&Signature>) -> [(String, Value); 6] {
    [
        ("kind", json!(signature.map(|found| found.kind.name()))),
        ("identifier", json!(signature.map(|found| &found.identifier))),
        ("team", json!(signature.map(|found| &found.team))),
        ("signer", json!(signature.map(|found| &found.signer))),
        ("cdhashes", json!(signature.map_or(&[][..], |found| &found.cdhashes))),
        ("intact", json!(signature.map(|found| found.is_intact))),
    ]
    .map(|(name, value)| (name.into(), value))
}

fn ticket_json(ticket: Option<Ticket>) -> Value {
    json!(ticket.map(|ticket| json!({ "matches": ticket.matches })))
}
