//! `udif cat`.

use std::io::Write;

use clap::Args;
use udif_core::{Context, Disk, Result};
use udif_read::DamagedFiles;

use crate::input::{VolumeArgs, volume_path};
use crate::keep_going::KeepGoing;
use crate::printer::STANDARD_OUTPUT;
use crate::session::Session;

const STEP: usize = 1 << 20;
/// Some processors copy from a file much faster to an address that starts a cache line.
const CACHE_LINE: usize = 64;

/// Print one file of an image or archive
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  udif cat App.dmg App.app/Contents/Info.plist")]
pub(crate) struct Cat {
    #[command(flatten)]
    volume: VolumeArgs,

    /// The file's path within the volume; links are followed
    #[arg(value_parser = volume_path)]
    path: String,

    #[command(flatten)]
    keep_going: KeepGoing,
}

impl Cat {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        let scope = (std::slice::from_ref(&self.path), DamagedFiles::ZeroFill);
        self.keep_going.with_files(session, &self.volume, scope, |files| {
            let file = files.tree.open_file(&self.path)?;
            let mut output = std::io::stdout().lock();
            let mut memory = vec![0; STEP + CACHE_LINE];
            let start = memory.as_ptr().align_offset(CACHE_LINE);
            for offset in (0..file.size()).step_by(STEP) {
                session.monitor.check_cancelled()?;
                let len = (file.size() - offset).min(STEP as u64) as usize;
                let buffer = &mut memory[start..][..len];
                file.read_at(offset, buffer).at(|| &self.path)?;
                output.write_all(buffer).in_file(STANDARD_OUTPUT)?;
            }
            output.flush().in_file(STANDARD_OUTPUT)
        })
    }
}
