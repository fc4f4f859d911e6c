//! Standard output: results, as text or JSON.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use serde_json::Value;
use udif_core::{Context, Result};

use crate::console::{printable, steers_terminal};

pub(crate) const STANDARD_OUTPUT: &str = "standard output";

/// A column of a table, which grows to fit its widest cell.
pub(crate) struct Column {
    heading: &'static str,
    width: usize,
    is_right_aligned: bool,
}

impl Column {
    pub(crate) fn left(heading: &'static str, width: usize) -> Self {
        Self { heading, width, is_right_aligned: false }
    }

    pub(crate) fn right(heading: &'static str, width: usize) -> Self {
        Self { heading, width, is_right_aligned: true }
    }

    fn pad(&self, cell: &str) -> String {
        let (cell, width) = (printable(cell), self.width);
        if self.is_right_aligned { format!("{cell:>width$}") } else { format!("{cell:width$}") }
    }
}

/// Buffered standard output whose errors are named.
pub(crate) struct Printer {
    out: BufWriter<io::Stdout>,
    has_items: bool,
}

impl Printer {
    /// Fails if standard output is a file that has lost a write, which NFS reports only on closing.
    pub(crate) fn check_written() -> Result<()> {
        #[cfg(unix)]
        if let Ok(duplicate) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
            nix::unistd::close(duplicate).map_err(io::Error::from).in_file(STANDARD_OUTPUT)?;
        }
        Ok(())
    }

    pub(crate) fn new() -> Self {
        Self { out: BufWriter::new(io::stdout()), has_items: false }
    }

    /// Like [`line`](Self::line), but tabs at the start are kept as they are.
    pub(crate) fn indented_line(&mut self, line: &str) -> Result<()> {
        let text = line.trim_start_matches('\t');
        write!(self.out, "{}", &line[..line.len() - text.len()]).in_file(STANDARD_OUTPUT)?;
        self.line(text)
    }

    /// Prints one line. Any control character in it is escaped.
    pub(crate) fn line(&mut self, line: impl Display) -> Result<()> {
        writeln!(self.out, "{}", printable(&line.to_string())).in_file(STANDARD_OUTPUT)
    }

    pub(crate) fn table<const N: usize>(
        &mut self,
        mut columns: [Column; N],
        rows: &[[String; N]],
    ) -> Result<()> {
        for row in rows {
            for (column, cell) in columns.iter_mut().zip(row) {
                column.width = column.width.max(printable(cell).chars().count());
            }
        }
        let headings = columns.each_ref().map(|column| column.heading.to_string());
        for row in std::iter::once(&headings).chain(rows) {
            let cells: Vec<_> =
                columns.iter().zip(row).map(|(column, cell)| column.pad(cell)).collect();
            self.line(cells.join("  ").trim_end())?;
        }
        Ok(())
    }

    pub(crate) fn json(&mut self, value: &Value) -> Result<()> {
        writeln!(self.out, "{}", safe_json(&format!("{value:#}"))).in_file(STANDARD_OUTPUT)
    }

    /// Prints the next item of a JSON array, which may be too long to hold in memory.
    pub(crate) fn json_item(&mut self, value: &Value) -> Result<()> {
        let before = if std::mem::replace(&mut self.has_items, true) { ',' } else { '[' };
        write!(self.out, "{before}\n  {}", safe_json(&value.to_string())).in_file(STANDARD_OUTPUT)
    }

    pub(crate) fn end_json_list(&mut self) -> Result<()> {
        writeln!(self.out, "{}]", if self.has_items { '\n' } else { '[' }).in_file(STANDARD_OUTPUT)
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.out.flush().in_file(STANDARD_OUTPUT)
    }
}

/// JSON itself escapes only the characters below a space, and terminals obey others too.
fn safe_json(json: &str) -> String {
    let mut safe = String::with_capacity(json.len());
    for character in json.chars() {
        if character >= ' ' && steers_terminal(character) {
            safe += &format!("\\u{:04x}", u32::from(character));
        } else {
            safe.push(character);
        }
    }
    safe
}
