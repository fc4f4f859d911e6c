//! Starting and ending a run under another tool's name.

use std::ffi::OsString;

use udif_core::{Context, Error, Password, Result};

use crate::global::GlobalArgs;
use crate::hints::Hints;
use crate::password::read_secret;
use crate::printer::STANDARD_OUTPUT;
use crate::session::{Session, Status};

/// Parses a tool's arguments with clap. Help and mistakes are printed, and end the run.
pub(super) fn parse<T: clap::Parser>(arguments: &[OsString]) -> T {
    let name = OsString::from(T::command().get_name());
    T::parse_from([&name].into_iter().chain(arguments))
}

/// Runs `work` in a new session. `flags` are the tool's own flags that a hint may name.
pub(super) fn in_session(
    global: GlobalArgs,
    flags: &[&str],
    work: impl FnOnce(&Session) -> Result<Status>,
) -> Status {
    let hints = Hints::new(flags.iter().map(ToString::to_string));
    let mut session = Session::start(global, hints);
    if session.json {
        session.json = false;
        session.warn_unused("--json", "this prints what the tool that it stands in for prints");
    }
    let result = work(&session);
    session.finish(result)
}

/// Reads passwords from standard input as Apple's tools do: each ends at a zero byte, and a line
/// end is part of it. The first becomes the session's.
pub(super) fn use_piped_passwords(session: &Session) -> Result<Vec<Password>> {
    let bytes = read_secret(std::io::stdin())?;
    let parts = bytes.split(|&byte| byte == 0).filter(|part| !part.is_empty());
    let passwords: Vec<_> = parts.map(Password::new).collect();
    if let Some(first) = passwords.first() {
        session.passwords.set(first.clone());
    }
    Ok(passwords)
}

/// Prints an XML property list.
pub(super) fn print_plist(session: &Session, value: &plist::Value) -> Result<()> {
    let mut xml = Vec::new();
    value.to_writer_xml(&mut xml).map_err(Error::invalid_input).in_file(STANDARD_OUTPUT)?;
    session.print_lines(String::from_utf8_lossy(&xml).lines().map(String::from))
}
