//! Apple's `hdiutil`: the verbs that need no Mac.

mod call;
mod checksum;
mod convert;
mod create;
mod imageinfo;
mod output;
mod resources;

use std::ffi::OsString;

use udif_core::{Error, ErrorKind, Result};

use self::call::{Call, PLIST};
use crate::compat::options::{Known, Options, Takes};
use crate::compat::session::{in_session, use_piped_passwords};
use crate::global::GlobalArgs;
use crate::hints::RAW_IMAGE_FLAG;
use crate::session::{Session, Status};

/// A verb's name, its own options, and its work.
type Verb = (&'static str, &'static [&'static [Known]], Work);
type Work = fn(&Call<'_>) -> Result<Status>;

const VERBS: [Verb; 11] = [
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
    ("internet-enable", &[resources::INTERNET_ENABLE], resources::internet_enable),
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
    let name =
        arguments.first().map(|verb| verb.to_string_lossy().to_lowercase()).unwrap_or_default();
    let Some(&(name, own_options, work)) = VERBS.iter().find(|(known, ..)| *known == name) else {
        return in_session(global, &[], |session| other_verb(session, &name));
    };
    let known = [COMMON, &own_options.concat()].concat();
    let options = Options::parse_any_case(&arguments[1..], &known);
    // A line that is not understood is reported even with -quiet, or nobody could mend it.
    let mut hides_errors = false;
    if let Ok(options) = &options {
        hides_errors = options.has("quiet");
        global.quiet |= hides_errors;
        if let Ok(Some(count)) = options.number::<u16>("tasks") {
            global.threads = Some(count.clamp(1, 1024));
        }
    }
    in_session(global, flags_for_hints(name), |session| {
        let error = match options.and_then(|options| run(session, options, &known, (name, work))) {
            Ok(status) => return Ok(status),
            Err(error) => error,
        };
        if hides_errors && error.kind() != ErrorKind::Unsupported {
            return Ok(Status::of(&error));
        }
        // Some callers, such as Godot, look for these words and not at the status.
        Ok(session.fail_as("hdiutil", &format!("{name} failed - "), &error))
    })
}

fn flags_for_hints(verb: &str) -> &'static [&'static str] {
    match verb {
        "create" => &["-stdinpass", "-ov", "-size", "-fs HFSX"],
        "convert" => &["-stdinpass", "-ov", RAW_IMAGE_FLAG],
        "segment" | "makehybrid" => &["-stdinpass", "-ov"],
        _ => &["-stdinpass"],
    }
}

fn run(
    session: &Session,
    mut options: Options,
    known: &[Known],
    (verb, work): (&str, Work),
) -> Result<Status> {
    if options.has("help") {
        let names = known.iter().flat_map(|(names, _)| names.iter());
        let names: Vec<_> = names.map(|name| format!("-{name}")).collect();
        session.print_lines([format!("hdiutil {verb} takes: {}", names.join(" "))])?;
        return Ok(Status::Success);
    }
    options.number::<u16>("tasks")?;
    // Apple's udifrez drops a word before the image, so CPack and others pass a placeholder.
    if verb == "udifrez" && options.operands.len() == 2 && !options.operands[0].exists() {
        options.operands.remove(0);
    }
    let passwords =
        if options.has("stdinpass") { use_piped_passwords(session)? } else { Vec::new() };
    work(&Call { session, options, passwords })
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
        "flatten" | "unflatten" => "leave this step out; `udif resources` changes resources directly".into(),
        "pmap" | "fsid" => "`udif info` lists partitions and file systems".into(),
        _ => format!("see `udif --help`; the verbs here are {verbs}"),
    };
    Err(Error::unsupported(format!("hdiutil {name} is not supported")).with_hint(nearest))
}
