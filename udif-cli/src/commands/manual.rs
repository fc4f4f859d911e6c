//! `udif manual`, which `cargo xtask dist` runs.

use std::io;
use std::path::PathBuf;

use clap::builder::Resettable;
use clap::{Args, Command};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};
use udif_core::{Context, Result};

/// Write the man pages
#[derive(Debug, Args)]
pub(crate) struct Manual {
    /// An existing folder
    dir: PathBuf,
}

impl Manual {
    pub(crate) fn run(self, definition: Command) -> Result<()> {
        let mut top = definition.disable_help_subcommand(true);
        top.build();
        for command in top.get_subcommands().chain([&top]).filter(|page| !page.is_hide_set()) {
            // The generator would run the examples together into one paragraph.
            let man = Man::new(
                command.clone().after_help(Resettable::Reset).after_long_help(Resettable::Reset),
            )
            .source(concat!("udif ", env!("CARGO_PKG_VERSION")));
            let closing = command
                .get_after_long_help()
                .or(command.get_after_help())
                .map(ToString::to_string)
                .unwrap_or_default();
            let path = self.dir.join(man.get_filename());
            write_page(&man, &closing)
                .and_then(|page| std::fs::write(&path, page))
                .in_path(&path)?;
        }
        Ok(())
    }
}

/// The page, with the help's closing paragraphs as sections of their own.
fn write_page(man: &Man, closing: &str) -> io::Result<Vec<u8>> {
    let mut sections = Roff::new();
    let mut notes = Vec::new();
    for paragraph in closing.split("\n\n").filter(|paragraph| !paragraph.is_empty()) {
        match paragraph.split_once(':') {
            Some(("Example" | "Examples", examples)) => add_examples(&mut sections, examples),
            Some(("Exit status", text)) => {
                sections.control("SH", ["EXIT STATUS"]).text([roman(text.trim())]);
            }
            _ => notes.push(paragraph),
        }
    }
    if !notes.is_empty() {
        sections.control("SH", ["NOTES"]);
    }
    for note in notes {
        sections.text([roman(note)]).control("sp", []);
    }
    let mut page = Vec::new();
    man.render(&mut page)?;
    sections.to_writer(&mut page)?;
    Ok(page)
}

/// Each line is a command, and perhaps what it does after two or more spaces.
fn add_examples(page: &mut Roff, examples: &str) {
    page.control("SH", ["EXAMPLES"]);
    for line in examples.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (command, purpose) = line.split_once("  ").unwrap_or((line, ""));
        page.control("EX", []).text([bold(command)]).control("EE", []);
        if !purpose.is_empty() {
            page.control("RS", []).text([roman(purpose.trim())]).control("RE", []);
        }
        page.control("sp", []);
    }
}
