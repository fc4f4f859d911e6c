//! `create-dmg`, the shell script of that name.

mod args;

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::Path;

use udif_core::{Cipher, EntryKind, Error, Format, Limits, Result, Tree, Walk};
use udif_write::{Create, FileTree, Layout, Licence, Output, Scanner, Source};

use self::args::{Args, VERSION};
use super::jobs::creating;
use super::session::{in_session, parse, use_piped_passwords};
use crate::file_system::FileSystemChoice;
use crate::global::GlobalArgs;
use crate::output::{OutputArgs, report};
use crate::session::{Session, Status};

/// create-dmg measures from the screen's top and Finder from its bottom, so a screen must be
/// assumed. This is a MacBook Air's; Finder moves the window into view on any other.
const SCREEN_HEIGHT: i32 = 956;
/// The room that create-dmg leaves in an image that stays writable.
const WRITABLE_ROOM: u64 = 20 << 20;
const GROUP_AND_OTHER_WRITE: u16 = 0o022;

pub(super) fn main(global: GlobalArgs, arguments: &[OsString]) -> Status {
    let args: Args = parse(arguments);
    in_session(global, &["--overwrite"], |session| run(session, &args).map(|()| Status::Success))
}

fn run(session: &Session, args: &Args) -> Result<()> {
    let (Some(target), Some(source), false) = (&args.target, &args.source, args.pure_version)
    else {
        return session.print_lines([VERSION.into()]);
    };
    let Some(stem) = target.file_stem().filter(|_| target.extension().is_some_and(|e| e == "dmg"))
    else {
        return Err(Error::invalid_input("its name must end in .dmg")
            .in_file(target.display())
            .with_hint("the order is: create-dmg [OPTIONS] OUT.dmg SOURCE"));
    };
    check_flags(session, args)?;
    let layout = layout(args)?;
    let mut job = creating(session, Source::path(source).plain(true))?
        .volume_name(given(&args.volname).map_or(stem.to_string_lossy(), Into::into))
        .window(|_| Ok(layout));
    job = FileSystemChoice::parse(&args.filesystem, &session.monitor)?.apply_to(job);
    job = with_files(
        job,
        args,
        Scanner::new().limits(session.limits).skip_image(target),
        session.limits,
    );
    if let Some(path) = given(&args.eula) {
        job = job.licence(Licence::new().with_file("en", path, &session.monitor)?);
    }
    if let Some(megabytes) = args.disk_image_size {
        job = job.size(megabytes.saturating_mul(1 << 20));
    } else if args.skip_finalize {
        job = job.free(WRITABLE_ROOM);
    }
    report(session, target, &job.run(output(session, args, target)?)?)
}

/// A flag's value, unless it is one of create-dmg's ways to say "none".
fn given(value: &Option<String>) -> Option<&str> {
    value.as_deref().filter(|value| !matches!(*value, "" | "-null-"))
}

/// Refuses what cannot be done, and warns of what has no effect.
fn check_flags(session: &Session, args: &Args) -> Result<()> {
    let refused = [
        (
            "--codesign",
            &args.codesign,
            "leave it out, and run this under `udif exec --identity FILE`",
        ),
        (
            "--notarize",
            &args.notarize,
            "leave it out, and notarise the finished image with rcodesign",
        ),
    ];
    for (flag, value, hint) in refused {
        if given(value).is_some() {
            return Err(
                Error::unsupported(format!("{flag} needs a Mac's keychain")).with_hint(hint)
            );
        }
    }
    for flag in args.idle.unused() {
        session.warn_unused(flag, "no other program is run");
    }
    if args.app_drop_link_name.is_some() && args.app_drop_link.is_empty() {
        session.warn_unused("--app-drop-link-name", "there is no --app-drop-link");
    }
    if args.skip_finalize && args.format != Format::Udzo {
        session.warn_unused("--format", "--skip-finalize leaves the image uncompressed");
    }
    if args.skip_jenkins {
        session.monitor.warn(
            "with --skip-jenkins or --sandbox-safe the window gets no background, sizes or \
             positions; udif needs no Finder for them, so the flag can go",
        );
    }
    Ok(())
}

fn layout(args: &Args) -> Result<Layout> {
    let (left, top): (i32, i32) = pair(&args.window_pos)?;
    let (width, height): (u16, u16) = pair(&args.window_size)?;
    let mut layout = Layout::new()
        .window_position(left, SCREEN_HEIGHT.saturating_sub(top).saturating_sub(height.into()))
        .window_size(width.into(), height.into())
        .icon_size(number(&args.icon_size)?)
        .text_size(number(&args.text_size)?)
        .finds_retina_picture(false)
        .writes_window(!args.skip_jenkins);
    if let Some(icon) = given(&args.volicon) {
        layout = layout.volume_icon(icon);
    }
    if let Some(picture) = given(&args.background) {
        layout = layout.background_picture(picture);
    }
    for [name, _, x, y] in args.add_file.as_chunks().0 {
        layout = layout.place(name, number(x)?, number(y)?);
    }
    for [name, x, y] in args.icon.as_chunks().0 {
        layout = layout.place(name, number(x)?, number(y)?);
    }
    let links = [
        (
            &args.app_drop_link,
            given(&args.app_drop_link_name).unwrap_or("Applications"),
            "/Applications",
        ),
        (&args.ql_drop_link, "QuickLook", "/Library/QuickLook"),
    ];
    for (place, name, target) in links.into_iter().filter(|(place, ..)| !place.is_empty()) {
        let (x, y) = pair(place)?;
        layout = layout.add_link(name, target).place(name, x, y);
    }
    // create-dmg has Finder hide extensions, so that is skipped along with the window.
    for name in args.hide_extension.iter().filter(|_| !args.skip_jenkins) {
        layout = layout.hide_extension(name);
    }
    Ok(layout)
}

/// What create-dmg does to the files: it drops the source's `.DS_Store`, copies in the further
/// items, and takes away the write permission of group and others.
fn with_files(job: Create, args: &Args, scanner: Scanner, limits: Limits) -> Create {
    let added = args.add_file.clone();
    job.files(move |tree: &mut FileTree| {
        tree.remove(".DS_Store");
        for [name, path, _, _] in added.as_chunks().0 {
            tree.remove(name);
            scanner.add_item(tree, name, path)?;
        }
        let visits = Walk::new(tree, "", tree.root()?, limits).collect::<Result<Vec<_>>>()?;
        for visit in visits.iter().filter(|visit| visit.entry.kind != EntryKind::Link) {
            if visit.entry.mode & GROUP_AND_OTHER_WRITE != 0 {
                tree.set_mode(&visit.path, visit.entry.mode & !GROUP_AND_OTHER_WRITE)?;
            }
        }
        Ok(())
    })
}

fn output(session: &Session, args: &Args, target: &Path) -> Result<Output> {
    let format = if args.skip_finalize { Format::Udrw } else { args.format };
    let encrypt =
        (args.encrypt.then_some(Cipher::Aes256)).or(args.encrypt_aes128.then_some(Cipher::Aes128));
    // create-dmg passes -stdinpass to hdiutil, so scripts pipe the password in.
    if encrypt.is_some() && session.passwords.given()?.is_none() && !std::io::stdin().is_terminal()
    {
        use_piped_passwords(session)?;
    }
    let level = matches!(format, Format::Udzo | Format::Udbz).then_some(9);
    let flags = OutputArgs {
        format: Some(format),
        level,
        encrypt,
        force: args.overwrite,
        ..OutputArgs::default()
    };
    let inputs = [&args.volicon, &args.background, &args.eula].into_iter().filter_map(given);
    let added = args.add_file.as_chunks().0.iter().map(|[_, path, _, _]| path.as_str());
    Ok(flags.output(session, target)?.protect(inputs.chain(added)))
}

fn pair<T: TryFrom<i64>>(values: &[String]) -> Result<(T, T)> {
    Ok((number(&values[0])?, number(&values[1])?))
}

/// AppleScript takes a number with a fraction, and rounds it.
fn number<T: TryFrom<i64>>(text: &str) -> Result<T> {
    let value = text.trim().parse::<f64>().ok().filter(|value| value.is_finite());
    let rounded = value.and_then(|value| T::try_from(value.round() as i64).ok());
    rounded.ok_or_else(|| Error::invalid_input(format!("\"{text}\" is not a number in range")))
}
