//! Standard error: progress, warnings and errors. And making any text safe to print.

use std::borrow::Cow;
use std::io::{IsTerminal, Write};
use std::sync::Mutex;

use indicatif::{ProgressBar, ProgressStyle};
use udif_core::{Progress, Stage};

use crate::lock::lock;

const KNOWN_TOTAL: &str =
    "{msg:10} {wide_bar} {bytes}/{total_bytes} {bytes_per_sec:>13} {eta:>4} left";
const UNKNOWN_TOTAL: &str = "{msg:10} {bytes} {bytes_per_sec:>13}";

#[derive(Debug)]
pub(crate) struct Console {
    shows_progress: bool,
    bar: Mutex<Option<(Stage, ProgressBar)>>,
}

impl Console {
    pub(crate) fn new(quiet: bool) -> Self {
        Self { shows_progress: !quiet && std::io::stderr().is_terminal(), bar: Mutex::default() }
    }

    pub(crate) fn progress(&self, progress: Progress) {
        if !self.shows_progress {
            return;
        }
        let mut current = lock(&self.bar);
        let is_other = |(stage, bar): &mut (Stage, ProgressBar)| {
            *stage != progress.stage || bar.length() != progress.total
        };
        if let Some((_, bar)) = current.take_if(is_other) {
            bar.finish_and_clear();
        }
        let (_, bar) = current.get_or_insert_with(|| (progress.stage, new_bar(progress)));
        bar.set_position(progress.done.max(bar.position()));
    }

    /// Takes the progress bar off the screen, before anything else is printed.
    pub(crate) fn clear(&self) {
        if let Some((_, bar)) = lock(&self.bar).take() {
            bar.finish_and_clear();
        }
    }

    /// Prints `label: text` on standard error.
    pub(crate) fn say(&self, label: &str, text: &str) {
        self.clear();
        // If standard error is gone too, there is nobody left to tell.
        let _ = writeln!(std::io::stderr(), "{label}: {}", printable(text));
    }
}

fn new_bar(progress: Progress) -> ProgressBar {
    let (bar, template) = match progress.total {
        Some(total) => (ProgressBar::new(total), KNOWN_TOTAL),
        None => (ProgressBar::no_length(), UNKNOWN_TOTAL),
    };
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    bar.with_style(style).with_message(format!("{:?}", progress.stage))
}

/// Whether a character could steer a terminal, or reorder or break a line.
pub(crate) fn steers_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// `text`, with every character that could steer a terminal escaped.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(steers_terminal) {
        return text.into();
    }
    let escape =
        |c: char| if steers_terminal(c) { c.escape_default().to_string() } else { c.into() };
    text.chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(printable("é\x1b[2J\n\u{202E}"), r"é\u{1b}[2J\n\u{202e}");
    }
}
