//! Whether a Mac has the interpreters that an app's scripts name.

use udif_core::Result;
use udif_core::formats::posix::{EXECUTABLE, is_within};

use crate::check::codes::FindingCode;
use crate::check::finding::Findings;
use crate::check::survey::Survey;
use crate::model::bundle::Bundle;
use crate::model::files::FileKind;

const IN_BIN: [&str; 7] = ["bash", "csh", "dash", "ksh", "sh", "tcsh", "zsh"];
const IN_USR_BIN: [&str; 10] =
    ["awk", "expect", "false", "open", "osascript", "perl", "ruby", "sed", "tclsh", "true"];
/// In `/usr/bin`, these only offer to install Apple's tools for developers.
const STUBS: [&str; 4] = ["make", "python3", "swift", "xcrun"];

pub(super) fn judge(survey: &Survey, app: &Bundle, findings: &mut Findings) -> Result<()> {
    let (model, inventory) = (&survey.model, &survey.model.inventory);
    let installed = format!("/Applications/{}", inventory.name(app.root));
    for id in inventory.subtree(app.root) {
        let (FileKind::Script, Some(line)) = (model.kind(id), &survey.contents[id].interpreter)
        else {
            continue;
        };
        // Scripts elsewhere are mostly handed to an interpreter, or are never run.
        let is_tool = ["MacOS", "Helpers"].contains(&inventory.name(inventory.parent(id)))
            && inventory.entry(id).mode & EXECUTABLE != 0;
        if (is_tool || model.main_of(id).is_some())
            && !is_within(line.trim_start(), &[&installed, "/System"])
            && let Some(detail) = lack(line)
        {
            findings.add(FindingCode::InterpreterMissing, &inventory.path(id), detail);
        }
    }
    Ok(())
}

/// What a Mac lacks to run a script that has `line` after its `#!`.
fn lack(line: &str) -> Option<String> {
    let mut words = line.split_ascii_whitespace();
    let mut program = words.next()?;
    let is_searched = program == "/usr/bin/env";
    if is_searched {
        program = words.find(|word| !word.starts_with('-') && !word.contains('='))?;
    }
    let is_one_of = |folder: &str, names: &[&str]| {
        let name = program.strip_prefix(folder).or(is_searched.then_some(program));
        name.is_some_and(|name| names.contains(&name))
    };
    if is_one_of("/bin/", &IN_BIN) || is_one_of("/usr/bin/", &IN_USR_BIN) {
        return None;
    }
    Some(match is_one_of("/usr/bin/", &STUBS) {
        true => format!("it is a script for {program}, which only Macs with Xcode's tools have"),
        false => format!("it is a script for {program}, which today's macOS does not have"),
    })
}
