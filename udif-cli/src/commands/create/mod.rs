//! `udif create`.

mod window;

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use clap::{Args, ValueEnum};
use udif_core::formats::posix;
use udif_core::{Error, Resource, Result, Scheme};
use udif_read::compare_trees;
use udif_write::{FileTree, Layout, Licence, Summary, VolumeBuilder};

use self::window::WindowArgs;
use crate::licence::LicenceArgs;
use crate::output::{Output, OutputArgs};
use crate::session::Session;
use crate::source::{ScanArgs, Source};
use crate::units::{count, parse_size};

const EXAMPLES: &str = "\
Examples:
  udif create My.app My.dmg --verify          An installer: the app beside Applications
  udif create stage/ My.dmg --volume-name My  A folder's contents, as they are
  udif create appdmg.json My.dmg              The window that an appdmg file describes
  udif create stage/ My.dmg --background bg.png --icon My.app 150 180 --app-drop-link 450 180
  udif create blank.img --size 100M           An empty, writable volume

SOURCE_DATE_EPOCH caps the dates in the volume.";

/// Make an image from a folder, an app or an appdmg JSON file
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES, allow_missing_positional = true)]
pub(crate) struct Create {
    /// A folder, whose contents become the volume's; an .app or one file, which goes into it; or
    /// an appdmg JSON file [default: nothing]
    source: Option<PathBuf>,

    /// The image to write: .dmg is UDZO; .img, .raw, .iso, .cdr and - (standard output) are raw
    #[arg(value_name = "OUT")]
    target: PathBuf,

    /// The volume's name [default: SOURCE's]
    #[arg(short = 'n', long, visible_alias = "volname", value_name = "NAME")]
    volume_name: Option<String>,

    /// The partition map
    #[arg(long, value_enum, ignore_case = true, default_value_t = Map::Gpt, value_name = "MAP")]
    layout: Map,

    /// Make HFSX, where names that differ in case are different
    #[arg(long)]
    case_sensitive: bool,

    /// HFS+ or HFSX; no other can be written [default: HFS+]
    #[arg(long, visible_alias = "fs", value_name = "NAME")]
    filesystem: Option<String>,

    /// The size of the whole disk, such as 100M [default: what the files need]
    #[arg(long, value_parser = parse_size)]
    size: Option<u64>,

    /// Leave at least this much free
    #[arg(long, value_name = "SIZE", value_parser = parse_size, conflicts_with = "size")]
    free: Option<u64>,

    /// Give an app no window, link or icon; pack a JSON file as a file
    #[arg(long)]
    plain: bool,

    #[command(flatten)]
    scan: ScanArgs,

    #[command(flatten)]
    licence: LicenceArgs,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    window: WindowArgs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Map {
    Gpt,
    Apm,
    Mbr,
    None,
}

impl Create {
    pub(crate) fn run(mut self, session: &Session) -> Result<()> {
        self.check_operands()?;
        let is_case_sensitive = self.case_sensitive
            | self.filesystem.as_deref().map_or(Ok(false), is_case_sensitive)?;
        let scanner = self.scan.scanner(&self.target)?;
        let source =
            self.source.as_ref().map(|path| Source::load(session, path, &scanner, !self.plain));
        let (mut tree, name, layout, licence) = match source.transpose()? {
            None => (FileTree::new(), "untitled".into(), None, Licence::new()),
            Some(Source::Files { tree, name, app }) => {
                let installer = app.filter(|_| !self.plain).map(|app| Layout::new().installer(app));
                (tree, name, installer, Licence::new())
            }
            Some(Source::Spec(spec)) => {
                // The file's level is for the file's format.
                self.output.level =
                    self.output.level.or(spec.level.filter(|_| self.output.format.is_none()));
                self.output.format = self.output.format.or(spec.format);
                self.size = self.size.or(spec.size);
                (spec.tree, spec.title, Some(spec.layout), spec.licence)
            }
        };
        let output = Output::new(session, &self.output, &self.target)?;
        self.source.iter().try_for_each(|source| output.refuse_same_as(source))?;
        let resources = self.licence.read(session)?.unwrap_or(licence).to_resources();
        let layout = self.window.apply_to(layout)?;

        let mut builder = volume_builder(session, self.volume_name.unwrap_or(name))?
            .scheme(match self.layout {
                Map::Gpt => Scheme::Gpt,
                Map::Apm => Scheme::Apm,
                Map::Mbr => Scheme::Mbr,
                Map::None => Scheme::None,
            })
            .case_sensitive(is_case_sensitive)
            .opens_window(layout.is_some());
        builder = self.size.into_iter().fold(builder, VolumeBuilder::size);
        builder = self.free.into_iter().fold(builder, VolumeBuilder::free);
        if let Some(layout) = layout {
            layout
                .limits(session.limits)
                .monitor(session.monitor.clone())
                .apply(&mut tree, &builder)?;
        }
        output.report(&create(session, &tree, &builder, &resources, &output)?)
    }

    fn check_operands(&self) -> Result<()> {
        let is_folder =
            |path: &Path| path.is_dir() && udif_core::Format::from_extension(path).is_none();
        match &self.source {
            _ if !is_folder(&self.target) => Ok(()),
            None => Err(Error::invalid_input("OUT is missing").with_hint("udif create SOURCE OUT")),
            Some(_) => Err(Error::invalid_input("it is a folder, where OUT belongs")
                .in_file(self.target.display())
                .with_hint("the order is: udif create SOURCE OUT")),
        }
    }
}

/// Whether one of hdiutil's names for HFS+ means the case-sensitive kind. Any other is an error.
pub(crate) fn is_case_sensitive(file_system: &str) -> Result<bool> {
    match file_system.to_lowercase().as_str() {
        "hfs+" | "hfsplus" | "hfs+j" | "jhfs+" | "journaled hfs+" => Ok(false),
        "hfsx" | "jhfs+x" | "hfsx+j" | "case-sensitive hfs+" | "case-sensitive journaled hfs+" => {
            Ok(true)
        }
        _ => Err(Error::unsupported(format!(
            "{file_system} cannot be written; only HFS+ and HFSX can"
        ))
        .with_hint("`udif create` writes HFS+, which every version of macOS opens")),
    }
}

pub(crate) fn volume_builder(session: &Session, name: String) -> Result<VolumeBuilder> {
    let builder = VolumeBuilder::new(name).monitor(session.monitor.clone());
    Ok(source_date_epoch()?.into_iter().fold(builder, VolumeBuilder::latest_date))
}

fn source_date_epoch() -> Result<Option<SystemTime>> {
    let Some(text) = std::env::var_os("SOURCE_DATE_EPOCH").filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    let seconds = text.to_string_lossy().trim().parse::<u32>().map_err(|_| {
        Error::invalid_input(format!(
            "SOURCE_DATE_EPOCH is {}, not a number of seconds",
            text.display()
        ))
    })?;
    Ok(Some(posix::unix_time(Duration::from_secs(seconds.into()))))
}

/// Writes `tree` as a volume.
pub(crate) fn create(
    session: &Session,
    tree: &FileTree,
    builder: &VolumeBuilder,
    resources: &[Resource],
    output: &Output<'_>,
) -> Result<Summary> {
    output.write(&builder.build(tree)?, resources, |written| {
        let found =
            compare_trees(&written.volume()?, tree, session.limits, &session.monitor)?.differences;
        match found.first() {
            Some(first) => Err(Error::damaged(format!(
                "{}, such as {first}",
                count(found.len() as u64, "difference")
            ))),
            None => Ok(()),
        }
    })
}
