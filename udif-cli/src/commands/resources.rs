//! `udif resources`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use udif_core::support::Context;
use udif_core::{Error, ErrorKind, Resource, Result};
use udif_read::Image;
use udif_write::Summary;

use super::convert::warn_of_losses;
use crate::input::{InputArgs, is_standard_stream};
use crate::licence::LicenceArgs;
use crate::output::{Output, OutputArgs, refuse_same_file, save};
use crate::session::Session;

const EXAMPLES: &str = "\
Examples:
  udif resources My.dmg                                  List them
  udif resources My.dmg --eula LICENSE --eula de=LIZENZ  Add a licence, in place
  udif resources Old.dmg --export licence.xml            Save them, for --add
  udif resources My.dmg --export - --type TEXT --id 5000";

/// List, export or add an image's resources, such as its licence, without recompressing it
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Resources {
    /// A UDIF image
    image: PathBuf,

    /// Write them as XML, or one as it is with --type and --id; - for standard output
    #[arg(long, value_name = "FILE", conflicts_with_all = ["add", "eula", "clear", "output"])]
    export: Option<PathBuf>,

    /// Add those in an XML file, or the file itself as one with --type and --id
    #[arg(long, value_name = "FILE")]
    add: Option<PathBuf>,

    /// One resource's type, such as TEXT
    #[arg(long = "type", value_name = "TYPE", requires = "id")]
    kind: Option<String>,

    /// That resource's ID
    #[arg(long, requires = "kind", allow_negative_numbers = true)]
    id: Option<i16>,

    #[command(flatten)]
    licence: LicenceArgs,

    /// Take out all that it has, before adding any
    #[arg(long)]
    clear: bool,

    /// Write the changed image here [default: in place]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Replace an existing --export or --output file
    #[arg(long)]
    force: bool,

    /// Read the changed image back and compare it, before it takes its name
    #[arg(long)]
    verify: bool,
}

impl Resources {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        let image = InputArgs::default().open(session, &self.image)?;
        let licence = self.licence.read(session)?;
        // The type `RTF ` has a space that nobody would think to type.
        let one =
            self.kind.as_ref().zip(self.id).map(|(kind, id)| (format!("{kind:4}"), i32::from(id)));
        if let Some(path) = &self.export {
            refuse_same_file(&self.image, path)?;
            return save(path, &export(&image, one)?, self.force);
        }
        if self.add.is_none() && licence.is_none() && !self.clear && self.output.is_none() {
            return list(session, image.resources());
        }

        let mut resources = if self.clear { Vec::new() } else { image.resources().to_vec() };
        if let Some(licence) = licence {
            resources.retain(|resource| !resource.is_part_of_licence());
            resources.extend(licence.to_resources());
        }
        let added = match (&self.add, one) {
            (Some(path), Some((kind, id))) => {
                vec![Resource::new(kind, id, std::fs::read(path).in_path(path)?)]
            }
            (Some(path), None) => read_xml(session, path)?,
            (None, _) => Vec::new(),
        };
        let resources = merge(resources, added);
        let args = OutputArgs { force: self.force, verify: self.verify, ..OutputArgs::default() };
        let (output, summary) =
            rewrite(session, image, &self.image, self.output.as_deref(), args, &resources)?;
        output.report(&summary)
    }
}

pub(crate) fn read_xml(session: &Session, path: &Path) -> Result<Vec<Resource>> {
    Resource::from_xml(&std::fs::read(path).in_path(path)?, &session.limits).in_path(path)
}

/// New resources replace old ones of the same type and ID.
pub(crate) fn merge(mut resources: Vec<Resource>, added: Vec<Resource>) -> Vec<Resource> {
    resources.retain(|old| !added.iter().any(|new| (&new.kind, new.id) == (&old.kind, old.id)));
    resources.extend(added);
    resources
}

/// Writes `image`, which was opened from `source`, with other resources: in place by default.
pub(crate) fn rewrite<'a>(
    session: &'a Session,
    image: Image,
    source: &Path,
    target: Option<&Path>,
    mut args: OutputArgs,
    resources: &[Resource],
) -> Result<(Output<'a>, Summary)> {
    // That this is no UDIF image says more than any fault of the output would.
    image.stored()?;
    let info = image.info();
    if target.is_none()
        && (is_standard_stream(source)
            || !source.is_file()
            || info.segments > 1
            || !info.wrappers.is_empty())
    {
        return Err(Error::invalid_input("this cannot be changed in place")
            .in_file(image.name())
            .with_hint("pass --output"));
    }
    args.force |= target.is_none();
    args.format = Some(info.format);
    args.encrypt = args.encrypt.or(info.encryption.map(|encryption| encryption.cipher));
    let output = Output::new(session, &args, target.unwrap_or(source))?;
    if target.is_some() {
        output.refuse_same_as(source)?;
    }
    warn_of_losses(session, &image, &output);
    let summary = output.write_stored(image, resources)?;
    Ok((output, summary))
}

fn export(image: &Image, one: Option<(String, i32)>) -> Result<Vec<u8>> {
    let Some((kind, id)) = one else { return Ok(Resource::to_xml(image.resources()).into()) };
    let found =
        image.resources().iter().find(|resource| resource.kind == kind && resource.id == id);
    let missing = || {
        Error::new(ErrorKind::NotFound, format!("it has no resource {kind} {id}"))
            .in_file(image.name())
    };
    found.map(|resource| resource.data.clone()).ok_or_else(missing)
}

fn list(session: &Session, resources: &[Resource]) -> Result<()> {
    let mut printer = session.printer();
    if session.json {
        let item = |r: &Resource| json!({ "type": r.kind, "id": r.id, "name": r.name, "size": r.data.len() });
        printer.json(&resources.iter().map(item).collect::<Value>())?;
    } else {
        printer.line("Type      ID      Size  Name")?;
        for Resource { kind, id, name, data, .. } in resources {
            printer.line(format!("{kind:4}  {id:6}  {:8}  {name}", data.len()).trim_end())?;
        }
    }
    printer.finish()
}
