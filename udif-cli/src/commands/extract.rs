//! `udif extract`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::{Value, json};
use udif_core::{Error, ErrorKind, Result, Tree, WarningKind};
use udif_read::{DamagedFiles, Extracted, Extractor, ImageOrArchive, NameForm, Renamed, Skipped};

use crate::input::{InputArgs, VolumeArgs, is_standard_stream, volume_path};
use crate::keep_going::{Files, KeepGoing, Losses};
use crate::session::Session;
use crate::units::{count, show_size};

const EXAMPLES: &str = "\
Examples:
  udif extract App.dmg out
  udif extract App.dmg out App.app --appledouble
  udif extract App.dmg out --names composed
  udif extract Installer.dmg out --unpack";

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Names {
    /// As the volume has them: on HFS+, with accents decomposed
    Stored,
    /// With accents composed, as they are typed on Linux and Windows
    Composed,
}

/// Write the files of an image, archive or package to a folder
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Extract {
    #[command(flatten)]
    volume: VolumeArgs,

    /// The folder that the volume's root becomes
    dir: PathBuf,

    /// Only these files and folders [default: everything]
    #[arg(value_name = "PATH", value_parser = volume_path)]
    paths: Vec<String>,

    /// Write each installer package as a folder of the files in it
    #[arg(long)]
    unpack: bool,

    /// Replace files that exist
    #[arg(long)]
    force: bool,

    /// The Unicode form of the names written
    #[arg(long, value_name = "FORM", default_value = "stored")]
    names: Names,

    /// Set extended attributes on the host (on Linux, as user.NAME)
    #[arg(long)]
    xattrs: bool,

    /// Keep attributes and resource forks in ._ files
    #[arg(long)]
    appledouble: bool,

    /// Check the whole volume's checksum even when taking only some paths
    #[arg(long)]
    verify: bool,

    #[command(flatten)]
    keep_going: KeepGoing,
}

impl Extract {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        // An unset variable in a script must not stand for everything.
        if self.paths.iter().any(String::is_empty) {
            return Err(Error::invalid_input("a PATH is empty")
                .with_hint("leave it out to extract everything"));
        }
        let scope = (&self.paths[..], DamagedFiles::Rename);
        self.keep_going.with_files(session, &self.volume, scope, |files| {
            if self.verify && !self.paths.is_empty() {
                files.tree.check(&session.monitor)?;
            }
            let extractor = self.extractor(session, files.input).paths(self.paths.clone());
            let expanded = if self.unpack { expand_packages(session, &files) } else { Ok(None) };
            let (expanded, fault) = match expanded {
                Err(error) if self.keep_going.is_on && error.kind() == ErrorKind::Damaged => {
                    session.warn(
                        WarningKind::Changed,
                        "packages are written as files, since one is damaged",
                    );
                    (None, Err(error))
                }
                expanded => (expanded?, Ok(())),
            };
            let tree = expanded.as_ref().map_or(&*files.tree, |expanded| expanded as &dyn Tree);
            self.report(session, &extractor.extract(tree, &self.dir)?, files.losses)?;
            fault
        })
    }

    fn extractor(&self, session: &Session, input: &ImageOrArchive) -> Extractor {
        let mut inputs = input.files().to_vec();
        inputs.extend(session.passwords.file().map(PathBuf::from));
        if cfg!(unix) && is_standard_stream(&self.volume.image) {
            inputs.push("/dev/stdin".into());
        }
        Extractor::new()
            .overwrite(self.force)
            .protect(inputs)
            .names(match self.names {
                Names::Stored => NameForm::Stored,
                Names::Composed => NameForm::Composed,
            })
            .host_attributes(self.xattrs)
            .apple_double(self.appledouble)
            .limits(session.limits)
            .monitor(session.monitor.clone())
    }

    fn report(&self, session: &Session, extracted: &Extracted, losses: &Losses) -> Result<()> {
        let Extracted { files, folders, links, bytes, skipped, renamed, .. } = extracted;
        let reason = |item: &Skipped| match session.hints.compose(None, item.remedy.as_ref(), None)
        {
            Some(hint) => format!("{}; {hint}", item.reason),
            None => item.reason.clone(),
        };
        for item in skipped {
            session.complain(&format!("not extracted: {}: {}", item.path, reason(item)));
        }
        let skipped_json = |item: &Skipped| json!({ "path": item.path, "reason": reason(item) });
        let renamed_json = |Renamed { path, host_path, reason, .. }: &Renamed| json!({ "path": path, "host_path": host_path, "reason": reason });
        let mut json = json!({
            "output": self.dir.to_string_lossy(),
            "files": files,
            "folders": folders,
            "links": links,
            "bytes": bytes,
            "skipped": skipped.iter().map(skipped_json).collect::<Value>(),
            "renamed": renamed.iter().map(renamed_json).collect::<Value>(),
            "resource_forks_left": extracted.resource_forks_left,
        });
        losses.add_to(&mut json);
        let counts =
            [count(*files, "file"), count(*folders, "folder"), count(*links, "link")].join(", ");
        session
            .summarise(json, format!("{}: {counts}, {}", self.dir.display(), show_size(*bytes)))?;
        if skipped.is_empty() {
            return Ok(());
        }
        let cause = format!(
            "this system cannot hold {}; the rest was extracted",
            count(skipped.len() as u64, "item")
        );
        Err(Error::unsupported(cause).in_file(self.dir.display()))
    }
}

fn expand_packages<'a>(session: &Session, files: &'a Files) -> Result<Option<impl Tree + use<'a>>> {
    let is_encrypted = match files.input {
        ImageOrArchive::Image(image) => image.info().encryption.is_some(),
        ImageOrArchive::Archive(archive) => archive.encryption().is_some(),
    };
    let is_secret = is_encrypted || (files.volume_info)().is_some_and(|info| info.is_encrypted);
    let options = InputArgs { is_secret, ..InputArgs::default() }.options(session)?;
    let expanded = options.expand_packages(&*files.tree)?;
    let is_package = matches!(files.input, ImageOrArchive::Archive(it) if it.format() == "pkg");
    if expanded.is_none() && !is_package {
        session.warn_unused("--unpack", "there is no installer package in it");
    }
    Ok(expanded)
}
