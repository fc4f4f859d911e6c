//! Apple's `hdiutil`: the verbs that need no Mac.

mod call;
mod checksum;
mod convert;
mod create;
mod imageinfo;
mod output;
mod resources;

use std::ffi::OsString;

use udif_core::{Context, Error, Password, Result};

use self::call::{Call, PLIST};
use crate::compat::options::{Known, Options, Takes};
use crate::compat::session::in_session;
use crate::global::GlobalArgs;
use crate::hints::RAW_IMAGE_FLAG;
use crate::password::read_secret;
use crate::session::{Session, Status};

/// A verb's name, its own options, and its work.
type Verb = (&'static str, &'static [&'static [Known]], fn(&Call<'_>) -> Result<Status>);

const VERBS: [Verb; 10] = [
    ("create", &[create::CREATE, output::KNOWN], create::create),
    ("makehybrid", &[create::HYBRID], create::makehybrid),
    ("convert", &[convert::CONVERT, output::KNOWN], convert::convert),
    ("segment", &[convert::SEGMENT, output::KNOWN], convert::segment),
    ("verify", &[checksum::VERIFY], checksum::verify),
    ("checksum", &[checksum::CHECKSUM], checksum::checksum),
    ("imageinfo", &[imageinfo::IMAGEINFO], imageinfo::imageinfo),
    ("isencrypted", &[&[PLIST]], imageinfo::isencrypted),
    ("udifrez", &[resources::UDIFREZ], resources::udifrez),
    ("udifderez", &[resources::UDIFDEREZ], resources::udifderez),
];

const COMMON: &[Known] = &[
    (&["quiet"], Takes::Nothing),
    (&["stdinpass"], Takes::Nothing),
    (&["tasks"], Takes::Value),
    (&["help"], Takes::Nothing),
    // These change only what hdiutil prints on the way.
    (&["verbose", "debug", "puppetstrings"], Takes::Nothing),
];

pub(super) fn main(mut global: GlobalArgs, arguments: &[OsString]) -> Status {
    let name = arguments.first().map(|verb| verb.to_string_lossy()).unwrap_or_default();
    let verb = VERBS.iter().find(|(known, ..)| *known == name);
    let parsed = verb.map(|(_, known, _)| {
        Options::parse(&arguments[1..], &[&[COMMON], *known].concat().concat())
    });
    let options = parsed.as_ref().and_then(|parsed| parsed.as_ref().ok());
    // A line that is not understood is reported even with -quiet, or nobody could mend it.
    let quiet = options.is_some_and(|options| options.has("quiet"));
    let threads = options
        .and_then(|options| options.number("tasks").ok()?)
        .map(|count: u16| count.clamp(1, 1024));
    global.quiet |= quiet;
    global.threads = threads.or(global.threads);
    let flags: &[&str] = match &*name {
        "create" => &["-stdinpass", "-ov", "-size", "-fs HFSX"],
        "convert" => &["-stdinpass", "-ov", RAW_IMAGE_FLAG],
        "segment" | "makehybrid" => &["-stdinpass", "-ov"],
        _ => &["-stdinpass"],
    };

    in_session(global, flags, |session| {
        let (Some((_, known, work)), Some(options)) = (verb, parsed) else {
            return other_verb(session, &name);
        };
        let options = options.at(|| format!("hdiutil {name}"))?;
        if options.has("help") {
            let names = [&[COMMON], *known]
                .concat()
                .concat()
                .into_iter()
                .flat_map(|(names, _)| names.iter());
            let names: Vec<_> = names.map(|name| format!("-{name}")).collect();
            return session
                .print_lines([format!("hdiutil {name} takes: {}", names.join(" "))])
                .map(|()| Status::Success);
        }
        options.number::<u16>("tasks")?;
        let passwords = if options.has("stdinpass") { read_passwords()? } else { Vec::new() };
        if let Some(first) = passwords.first() {
            session.passwords.set(first.clone());
        }
        match work(&Call { session, options, passwords }) {
            Err(error) if quiet && error.kind() != udif_core::ErrorKind::Unsupported => {
                Ok(Status::of(&error))
            }
            result => result,
        }
    })
}

fn other_verb(session: &Session, name: &str) -> Result<Status> {
    let verbs = VERBS.map(|(name, ..)| name).join(", ");
    let nearest = match name {
        "help" | "-help" | "--help" | "-h" => {
            let lines = [format!("Usage: hdiutil VERB [OPTIONS], where VERB is one of: {verbs}"), "`hdiutil VERB -help` lists a verb's options.".into()];
            return session.print_lines(lines).map(|()| Status::Success);
        }
        "" => return Err(Error::invalid_input(format!("hdiutil needs a verb: {verbs}"))),
        "attach" | "mount" | "mountvol" => "`udif mount` or `udif extract` gets at the files; `udif create` makes a window without mounting".into(),
        "detach" | "eject" | "unmount" | "info" => "nothing is ever attached; Ctrl-C or umount ends `udif mount`".into(),
        "resize" => "make it anew with `udif create --size`".into(),
        "compact" | "chpass" => "`udif convert` writes a compact copy, with --encrypt for a new password".into(),
        "flatten" | "unflatten" | "internet-enable" => "leave this step out; `udif resources` changes resources directly".into(),
        "pmap" | "fsid" => "`udif info` lists partitions and file systems".into(),
        _ => format!("see `udif --help`; the verbs here are {verbs}"),
    };
    Err(Error::unsupported(format!("hdiutil {name} is not supported")).with_hint(nearest))
}

/// The passwords on standard input, each of which ends at a zero byte.
/// As with hdiutil, a line end is part of the password.
fn read_passwords() -> Result<Vec<Password>> {
    let bytes = read_secret(std::io::stdin())?;
    Ok(bytes.split(|&byte| byte == 0).filter(|part| !part.is_empty()).map(Password::new).collect())
}
