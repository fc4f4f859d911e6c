//! `udif convert`.

use std::path::PathBuf;
use std::sync::{Arc, mpsc};

use clap::Args;
use udif_core::Result;

use crate::input::{self, InputArgs};
use crate::keep_going::{KeepGoing, Losses};
use crate::output::{OutputArgs, refuse_same_file, report_with_losses};
use crate::session::Session;

const EXAMPLES: &str = "\
Examples:
  udif convert disk.img disk.dmg --verify
  udif convert old.dmg new.dmg --format lzfse
  udif convert App.dmg volume.img --partition hfs
  udif convert disk.img.gz disk.dmg";

/// Turn any disk or image into any other
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Convert {
    /// A raw disk, a block device, an image or an http(s) URL; - for standard input
    #[arg(value_name = "IN")]
    source: PathBuf,

    /// The file to write: .dmg is UDZO; .img, .raw, .iso, .cdr and - (standard output) are raw
    #[arg(value_name = "OUT")]
    target: PathBuf,

    /// Take one partition, by number (see `udif info`) or type: hfs, apfs, fat, Apple_HFS, ...
    #[arg(short, long, value_name = "N")]
    partition: Option<String>,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    pub(super) keep_going: KeepGoing,

    #[command(flatten)]
    output: OutputArgs,
}

impl Convert {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        refuse_same_file(&self.source, &self.target)?;
        let output = self.output.output(session, &self.target)?;
        let passwords = Arc::clone(&session.passwords);
        let (sender, receiver) = mpsc::channel();
        let open = move |options| {
            let options = self.input.add_to(options, &passwords)?;
            let image =
                input::open_image(&options.allow_damage(self.keep_going.is_on), &self.source)?;
            if !self.keep_going.is_on {
                return Ok(image);
            }
            let salvaged = image.salvage()?;
            // The receiver outlives the job.
            let _ = sender.send(Losses::new(&image, salvaged.damage));
            Ok(salvaged.content)
        };
        let mut job = udif_write::Convert::opening(open)
            .limits(session.limits)
            .monitor(session.monitor.clone());
        if let Some(partition) = self.partition {
            job = job.partition(partition);
        }
        let outcome = job.run(output);
        let losses = receiver.try_recv().unwrap_or_default();
        losses.report(session);
        report_with_losses(session, &self.target, &outcome?, &losses)?;
        losses.into_result()
    }
}
