//! `udif ls`.

use std::time::SystemTime;

use clap::Args;
use serde_json::{Value, json};
use udif_core::{Context, Entry, EntryKind, Result, Tree, Visit, Walk};
use udif_read::DamagedFiles;

use crate::input::{VolumeArgs, volume_path};
use crate::keep_going::KeepGoing;
use crate::session::Session;

const EXAMPLES: &str = "\
Examples:
  udif ls App.dmg
  udif ls -lR App.dmg App.app/Contents
  udif ls -R --json https://example.com/App.dmg";

/// List the files in an image or archive
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Ls {
    #[command(flatten)]
    volume: VolumeArgs,

    /// A folder or file within the volume [default: the root]
    #[arg(value_parser = volume_path)]
    path: Option<String>,

    /// Show mode, size, date (UTC) and link targets
    #[arg(short, long)]
    long: bool,

    /// List everything below, by full path
    #[arg(short = 'R', long)]
    recursive: bool,

    #[command(flatten)]
    keep_going: KeepGoing,
}

impl Ls {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        let scope = (self.path.as_slice(), DamagedFiles::Fail);
        self.keep_going.with_files(session, &self.volume, scope, |files| {
            let volume = &*files.tree;
            let (path, entry) = volume.locate(self.path.as_deref().unwrap_or_default(), false)?;
            let mut printer = session.printer();
            let mut show = |path: &str, entry: &Entry| {
                session.monitor.check_cancelled()?;
                let wants_target = entry.kind == EntryKind::Link && (self.long || session.json);
                let target =
                    wants_target.then(|| volume.link_target(entry)).transpose().at(|| path)?;
                let target = target.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
                if session.json {
                    return printer.json_item(&to_json(volume, path, entry, target)?);
                }
                let name = if self.recursive { path } else { &entry.name };
                if self.long {
                    printer.line(long_line(name, entry, target))
                } else {
                    printer.line(name)
                }
            };
            if entry.kind == EntryKind::Folder {
                let mut walk = Walk::new(volume, &path, entry, session.limits);
                while let Some(visit) = walk.next() {
                    let Visit { path, entry, .. } = visit?;
                    show(&path, &entry)?;
                    if !self.recursive {
                        walk.skip_folder();
                    }
                }
            } else {
                show(&path, &entry)?;
            }
            if session.json {
                printer.end_json_list()?;
            }
            printer.finish()
        })
    }
}

fn to_json(tree: &dyn Tree, path: &str, entry: &Entry, target: Option<String>) -> Result<Value> {
    let attributes = tree.attributes(entry).at(|| path)?;
    let attributes = attributes.iter().map(|a| json!({ "name": a.name, "size": a.value.size() }));
    Ok(json!({
        "path": path,
        "name": entry.name,
        "type": entry.kind.name(),
        "size": entry.size,
        "mode": format!("{:04o}", entry.mode),
        "modified": timestamp(entry.modified).to_string(),
        "id": entry.id,
        "link_count": entry.link_count,
        "target": target,
        "attributes": attributes.collect::<Value>(),
    }))
}

fn timestamp(time: SystemTime) -> jiff::Timestamp {
    let seconds = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs();
    jiff::Timestamp::from_second(seconds as i64).unwrap_or(jiff::Timestamp::MAX)
}

fn long_line(name: &str, entry: &Entry, target: Option<String>) -> String {
    let kind = match entry.kind {
        EntryKind::File => '-',
        EntryKind::Folder => 'd',
        EntryKind::Link => 'l',
        _ => '?',
    };
    let mut mode = String::new();
    for (shift, special_bit, special) in
        [(6, 0o4000, ['S', 's']), (3, 0o2000, ['S', 's']), (0, 0o1000, ['T', 't'])]
    {
        let has = |bit: u16| usize::from(entry.mode >> shift & bit != 0);
        let execute = if entry.mode & special_bit == 0 { ['-', 'x'] } else { special };
        mode.extend([['-', 'r'][has(4)], ['-', 'w'][has(2)], execute[has(1)]]);
    }
    let date = timestamp(entry.modified).strftime("%Y-%m-%d %H:%M");
    let target = target.map(|target| format!(" -> {target}")).unwrap_or_default();
    format!("{kind}{mode} {:12} {date} {name}{target}", entry.size)
}
