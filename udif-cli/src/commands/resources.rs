//! `udif resources`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use udif_core::{Context, Error, ErrorKind, Resource, Result};
use udif_read::Image;
use udif_write::Licence;

use crate::input::{InputArgs, is_standard_stream};
use crate::licence::LicenceArgs;
use crate::output::{OutputArgs, refuse_any_input, report, save};
use crate::printer::Column;
use crate::resource_edits::{merge, read_xml, rewriting};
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

    /// Only resources of this type, such as TEXT
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<String>,

    /// Only the resource of that type with this ID
    #[arg(long, requires = "kind", allow_negative_numbers = true)]
    id: Option<i16>,

    #[command(flatten)]
    licence: LicenceArgs,

    /// Take out those that --type and --id select, or else all; with --add, all before adding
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
        if self.force && self.export.is_none() && self.output.is_none() {
            session.warn_unused("--force", "there is no --export or --output file");
        }
        if self.add.is_some() || licence.is_some() || self.clear || self.output.is_some() {
            return self.change(session, image, licence);
        }
        if self.verify {
            session.warn_unused("--verify", "the image is not changed");
        }
        match &self.export {
            Some(path) => self.export(session, &image, path),
            None => list(session, &self.selected(&image)?),
        }
    }

    /// The type that was asked for. `RTF ` has a space that nobody would think to type.
    fn padded_kind(&self) -> Option<String> {
        self.kind.as_ref().map(|kind| format!("{kind:4}"))
    }

    /// The resources that `--type` and `--id` select. It is an error if they select none.
    fn selected(&self, image: &Image) -> Result<Vec<Resource>> {
        let mut resources = image.resources().to_vec();
        let Some(kind) = self.padded_kind() else { return Ok(resources) };
        resources.retain(|found| {
            found.kind == kind && self.id.is_none_or(|id| found.id == i32::from(id))
        });
        if resources.is_empty() {
            let cause = match self.id {
                Some(id) => format!("it has no resource {kind} {id}"),
                None => format!("it has no resource of type {kind}"),
            };
            return Err(Error::new(ErrorKind::NotFound, cause).in_file(image.name()));
        }
        Ok(resources)
    }

    fn export(&self, session: &Session, image: &Image, path: &Path) -> Result<()> {
        refuse_any_input(session, image, &self.image, path)?;
        let mut selected = self.selected(image)?;
        if selected.is_empty() {
            session.monitor.warn(format!("{}: it has no resources to export", image.name()));
        }
        let bytes = match self.id {
            Some(_) => selected.swap_remove(0).data,
            None => Resource::to_xml(&selected).into_bytes(),
        };
        save(path, &bytes, self.force)?;
        if session.json && is_standard_stream(path) {
            session.warn_unused("--json", "standard output carries the resources");
        } else if session.json {
            session
                .summarise(json!({ "output": path.to_string_lossy(), "size": bytes.len() }), "")?;
        }
        Ok(())
    }

    fn change(&self, session: &Session, image: Image, licence: Option<Licence>) -> Result<()> {
        let mut resources = self.kept(session, &image, licence.is_some())?;
        if let Some(licence) = licence {
            resources.retain(|resource| !resource.is_part_of_licence());
            resources.extend(licence.to_resources());
        }
        let resources = merge(resources, self.added(session)?);
        let args = OutputArgs { force: self.force, verify: self.verify, ..OutputArgs::default() };
        let (job, output) = rewriting(session, image, &self.image, self.output.as_deref(), args)?;
        let output = output.protect(self.licence.files()).protect(&self.add);
        let outcome = job.resources(resources).run(output)?;
        report(session, self.output.as_ref().unwrap_or(&self.image), &outcome)
    }

    /// What `--clear` leaves of the image's resources.
    fn kept(
        &self,
        session: &Session,
        image: &Image,
        has_new_licence: bool,
    ) -> Result<Vec<Resource>> {
        let mut kept = image.resources().to_vec();
        // With `--add`, the type and ID describe the added file.
        let selects = self.kind.is_some() && self.add.is_none();
        if self.clear && selects {
            let removed = self.selected(image)?;
            kept.retain(|resource| !removed.contains(resource));
            let has_licence =
                |resources: &[Resource]| resources.iter().any(Resource::is_part_of_licence);
            if has_licence(&removed) && has_licence(&kept) && !has_new_licence {
                let warning =
                    "only part of its licence is taken out, so macOS may refuse to open it";
                session.monitor.warn(format!("{}: {warning}", image.name()));
            }
        } else if self.clear {
            kept.clear();
        } else if selects {
            session.warn_unused("--type", "it selects for listing, --export, --add and --clear");
        }
        Ok(kept)
    }

    fn added(&self, session: &Session) -> Result<Vec<Resource>> {
        let Some(path) = &self.add else { return Ok(Vec::new()) };
        match (self.padded_kind(), self.id) {
            (Some(kind), Some(id)) => {
                Ok(vec![Resource::new(kind, id.into(), std::fs::read(path).in_path(path)?)])
            }
            (Some(_), None) => {
                Err(Error::invalid_input("adding one resource needs --id as well as --type"))
            }
            (None, _) => read_xml(session, path),
        }
    }
}

fn list(session: &Session, resources: &[Resource]) -> Result<()> {
    let mut printer = session.printer();
    if session.json {
        let item = |Resource { kind, id, name, data, .. }: &Resource| json!({ "type": kind, "id": id, "name": name, "size": data.len() });
        printer.json(&resources.iter().map(item).collect::<Value>())?;
    } else {
        let row = |Resource { kind, id, name, data, .. }: &Resource| {
            [kind.clone(), id.to_string(), data.len().to_string(), name.clone()]
        };
        let columns = [
            Column::left("Type", 4),
            Column::right("ID", 6),
            Column::right("Size", 8),
            Column::left("Name", 0),
        ];
        printer.table(columns, &resources.iter().map(row).collect::<Vec<_>>())?;
    }
    printer.finish()
}
