//! `--exclude`, for making an image and for comparing one with its source.

use clap::Args;
use udif_core::Result;
use udif_write::Scanner;

#[derive(Debug, Default, Args)]
pub(crate) struct ScanArgs {
    /// Leave out what matches: a name at any depth, such as '*.o', or a path
    #[arg(long, value_name = "GLOB")]
    pub(crate) exclude: Vec<String>,
}

impl ScanArgs {
    pub(crate) fn scanner(&self) -> Result<Scanner> {
        let mut scanner = Scanner::new();
        for pattern in &self.exclude {
            scanner = scanner.exclude(pattern)?;
        }
        Ok(scanner)
    }
}
