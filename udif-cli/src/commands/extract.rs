//! `udif extract`.

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};
use udif_core::{Error, Result, Tree};
use udif_read::{DamagedFiles, Extracted, Extractor};

use crate::input::{VolumeArgs, volume_path};
use crate::keep_going::{KeepGoing, Losses};
use crate::session::Session;
use crate::units::{count, show_size};

const EXAMPLES: &str = "\
Examples:
  udif extract App.dmg out
  udif extract App.dmg out App.app --appledouble";

/// Write an image's files to a folder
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

    /// Replace files that exist
    #[arg(long)]
    force: bool,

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
        let extractor = Extractor::new()
            .paths(&self.paths)
            .overwrite(self.force)
            .host_attributes(self.xattrs)
            .apple_double(self.appledouble)
            .limits(session.limits)
            .monitor(session.monitor.clone());
        let scope = (&self.paths[..], DamagedFiles::Rename);
        self.keep_going.with_volume(session, &self.volume, scope, |volume, losses| {
            if self.verify && !self.paths.is_empty() {
                volume.check(&session.monitor)?;
            }
            self.report(session, &extractor.extract(volume, &self.dir)?, losses)
        })
    }

    fn report(&self, session: &Session, extracted: &Extracted, losses: &Losses) -> Result<()> {
        let Extracted { files, folders, links, bytes, skipped, .. } = extracted;
        for item in skipped {
            session.complain(&format!("not extracted: {}: {}", item.path, item.reason));
        }
        let mut json = json!({
            "output": self.dir.to_string_lossy(),
            "files": files,
            "folders": folders,
            "links": links,
            "bytes": bytes,
            "skipped": skipped.iter().map(|item| json!({ "path": item.path, "reason": item.reason })).collect::<Value>(),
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
