//! `udif info`.

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};
use udif_core::WarningKind;
use udif_core::{Checksum, Context, Disk, FileSystem, PartitionMap, Piece, Result, SECTOR_SIZE};
use udif_read::{
    App, Archive, Checker, Chunk, Encryption, EntryKind, ErrorKind, Image, ImageOrArchive, Package,
    Table, Tree, Volume, Walk,
};
use udif_write::Source;

use crate::findings::{app_json, describe_app};
use crate::input::{self, InputArgs, is_host_path};
use crate::json::checksum_json;
use crate::packages::{package_lines, packages_json};
use crate::printer::{Column, Printer};
use crate::session::Session;
use crate::units::{count, show_size};

const EXAMPLES: &str = "\
Examples:
  udif info App.dmg
  udif info App.dmg --chunks --json";

/// Describe an image, archive or folder: format, sizes, checksums, partitions, volumes and apps
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Info {
    /// An image or an archive (a path, an http(s) URL, or - for standard input), a folder or an app
    image: PathBuf,

    /// List every entry of every block table
    #[arg(long)]
    chunks: bool,

    #[command(flatten)]
    input: InputArgs,
}

struct Description {
    image: Image,
    map: Option<PartitionMap>,
    volumes: Vec<Volume>,
    software: Software,
    lists_chunks: bool,
}

/// The apps and installer packages in an input.
#[derive(Default)]
struct Software {
    apps: Vec<App>,
    packages: Vec<Package>,
}

impl Software {
    /// Adds what a tree has. The rest of the description stands even if that cannot be read.
    fn add(&mut self, session: &Session, tree: &dyn Tree, is_local: bool) {
        let checker = Checker::new().limits(session.limits);
        let found = App::find_all(tree, &session.limits).and_then(|apps| {
            self.apps.extend(apps);
            checker.describe_packages(tree, is_local)
        });
        match found {
            Ok(packages) => self.packages.extend(packages),
            Err(error) if matches!(error.kind(), ErrorKind::Password | ErrorKind::Unsupported) => {}
            Err(error) => {
                session.warn(
                    WarningKind::Unchecked,
                    format!("its apps may not all be listed: {error}"),
                );
            }
        }
    }

    fn add_to(&self, mut object: Value) -> Value {
        object["apps"] = self.apps.iter().map(app_json).collect();
        object["packages"] = packages_json(&self.packages);
        object
    }

    fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for app in &self.apps {
            lines.extend([String::new(), field_line("App", &app.path)]);
            let fields = [
                ("  Is", Some(&describe_app(app))),
                ("  Identifier", app.identifier.as_ref()),
                ("  Team", app.team.as_ref()),
            ];
            lines.extend(fields.iter().filter_map(|&(label, text)| Some(field_line(label, text?))));
        }
        if !self.packages.is_empty() {
            lines.push(String::new());
        }
        [lines, package_lines(&self.packages)].concat()
    }
}

impl Info {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        let is_local = is_host_path(&self.image);
        if is_local && self.image.is_dir() && !Image::is_bundle(&self.image) {
            return self.describe_folder(session);
        }
        let options = self.input.options_without_prompt(session)?.only_describe(true);
        let input = input::open(&options, &self.image)?;
        if self.chunks
            && !matches!(&input, ImageOrArchive::Image(image) if image.format().is_udif())
        {
            session.warn_unused("--chunks", "only an open UDIF image has block tables");
        }
        let image = match input {
            ImageOrArchive::Image(image) => image,
            ImageOrArchive::Archive(archive) => return describe_archive(session, &archive),
        };
        // The rest is still worth showing when the map or a volume is damaged.
        let mut description = Description {
            image,
            map: None,
            volumes: Vec::new(),
            software: Software::default(),
            lists_chunks: self.chunks,
        };
        let outcome =
            if description.image.info().is_readable { description.look_inside() } else { Ok(()) };
        for volume in description.volumes.iter().filter(|volume| volume.fault().is_none()) {
            description.software.add(session, volume, is_local);
        }
        if session.json {
            return session
                .print_json(description.software.add_to(description.to_json()))
                .and(outcome);
        }
        let mut printer = session.printer();
        description.print(&mut printer)?;
        printer.finish().and(outcome)
    }

    fn describe_folder(&self, session: &Session) -> Result<()> {
        for (flag, is_given) in [("--chunks", self.chunks), ("--raw", self.input.raw)] {
            if is_given {
                session.warn_unused(flag, "a folder is not an image");
            }
        }
        let (path, name) = (&self.image, self.image.display().to_string());
        let source =
            if Source::is_bundle(path) { Source::items([path]) } else { Source::path(path) };
        let tree = source.plain(true).read(session.limits, &session.monitor)?;
        let mut software = Software::default();
        software.add(session, &tree, true);
        if session.json {
            return session
                .print_json(software.add_to(json!({ "image": name, "format": "folder" })));
        }
        let apps = count(software.apps.len() as u64, "app");
        let fields = vec![field_line("Folder", &name), field_line("Holds", &apps)];
        session.print_lines([fields, software.lines()].concat())
    }
}

fn describe_archive(session: &Session, archive: &Archive) -> Result<()> {
    let (mut files, mut folders, mut links, mut bytes) = (0, 0, 0, 0u64);
    for visit in Walk::new(archive, "", archive.root()?, session.limits) {
        let entry = visit.in_file(archive.name())?.entry;
        match entry.kind {
            EntryKind::Folder => folders += 1,
            EntryKind::Link => links += 1,
            _ => (files, bytes) = (files + 1, bytes.saturating_add(entry.size)),
        }
    }
    let (name, format, file_size) = (archive.name(), archive.format(), archive.file_size());
    let mut software = Software { packages: Vec::from_iter(archive.package()?), apps: Vec::new() };
    software.add(session, archive, true);
    if session.json {
        return session.print_json(software.add_to(json!({
            "image": name,
            "format": format,
            "file_size": file_size,
            "wrappers": archive.wrappers(),
            "archive": { "files": files, "folders": folders, "links": links, "bytes": bytes },
        })));
    }
    let counts = [count(files, "file"), count(folders, "folder"), count(links, "link")].join(", ");
    let mut fields = vec![
        ("Archive", name.to_string()),
        ("Format", format.into()),
        ("File size", format!("{} ({file_size} bytes)", show_size(file_size))),
        ("Wrapped in", archive.wrappers().join(", ")),
        ("Holds", format!("{counts}, {}", show_size(bytes))),
    ];
    fields.retain(|(_, value)| !value.is_empty());
    session.print_lines(
        fields.iter().map(|(label, value)| field_line(label, value)).chain(software.lines()),
    )
}

fn field_line(label: &str, value: &str) -> String {
    format!("{:15}{value}", format!("{label}:"))
}

impl Description {
    fn look_inside(&mut self) -> Result<()> {
        self.map = Some(self.image.partition_map()?);
        self.volumes = self.image.volumes()?;
        let mut faults = self.volumes.iter().filter_map(Volume::fault);
        faults.find(|fault| fault.kind() != ErrorKind::Unsupported).map_or(Ok(()), Err)
    }

    fn scheme(&self) -> Option<&str> {
        self.map.as_ref().map(|map| map.scheme.name())
    }

    fn fault(&self) -> Option<&str> {
        self.map.as_ref()?.fault.as_deref()
    }

    fn pieces(&self) -> &[Piece] {
        self.map.as_ref().map_or(&[], |map| &map.pieces)
    }

    fn ratio(&self) -> f64 {
        self.image.info().file_size as f64 / self.image.size().max(1) as f64
    }

    fn print(&self, printer: &mut Printer) -> Result<()> {
        let (info, size) = (self.image.info(), self.image.size());
        let yes_no = |flag: bool| if flag { "yes" } else { "no" }.to_string();
        let checksum = |stored: Option<Checksum>| stored.map_or("none".into(), |c| c.to_string());
        let fault = self.fault().map(|fault| format!(" ({fault})")).unwrap_or_default();
        let mut fields = vec![
            ("Image", self.image.name().into()),
            ("Format", format!("{}: {}", info.format, info.format.description())),
            ("File size", format!("{} ({} bytes)", show_size(info.file_size), info.file_size)),
        ];
        if let Some(Encryption { cipher, version, iterations, .. }) = info.encryption {
            let key = match iterations {
                Some(rounds) => format!("a password and {rounds} rounds of PBKDF2"),
                None => "a certificate".into(),
            };
            fields.push(("Encrypted", format!("{}, version {version}, with {key}", cipher.name())));
        }
        if !info.wrappers.is_empty() {
            fields.push(("Wrapped in", info.wrappers.join(", ")));
        }
        if info.segments > 1 {
            fields.push(("Segments", info.segments.to_string()));
        }
        if size > 0 {
            fields.extend([
                (
                    "Disk size",
                    format!(
                        "{} ({size} bytes, {})",
                        show_size(size),
                        count(size / SECTOR_SIZE, "sector")
                    ),
                ),
                ("Ratio", format!("{:.1}%", 100.0 * self.ratio())),
                ("Checksum", checksum(info.checksum)),
                ("Data checksum", checksum(info.data_checksum)),
                ("Licence", yes_no(info.has_licence)),
                ("Signature", yes_no(info.has_signature)),
            ]);
        }
        if let Some(scheme) = self.scheme() {
            fields.push(("Partition map", format!("{scheme}{fault}")));
        }
        for (label, value) in fields {
            printer.line(field_line(label, &value))?;
        }
        if self.map.is_some() {
            self.print_partitions(printer)?;
        }
        for (volume, number) in self.volumes.iter().zip(1..) {
            print_volume(printer, number, volume)?;
        }
        self.software.lines().into_iter().try_for_each(|line| printer.line(line))?;
        if self.lists_chunks {
            for (number, table) in self.image.tables().iter().enumerate() {
                print_table(printer, number, table)?;
            }
        }
        Ok(())
    }

    fn print_partitions(&self, printer: &mut Printer) -> Result<()> {
        printer.line("")?;
        let mut rows = Vec::new();
        for piece in self.pieces() {
            rows.push([
                piece.number.to_string(),
                piece.first_sector.to_string(),
                piece.sector_count.to_string(),
                piece.kind.to_string(),
                piece.file_system.map_or("-", FileSystem::name).into(),
                piece.name.clone(),
            ]);
        }
        let columns = [
            Column::right("#", 3),
            Column::right("First sector", 12),
            Column::right("Sectors", 12),
            Column::left("Type", 18),
            Column::left("File system", 11),
            Column::left("Name", 0),
        ];
        printer.table(columns, &rows)
    }

    fn to_json(&self) -> Value {
        let info = self.image.info();
        let piece_json = |piece: &Piece| {
            json!({
                "number": piece.number,
                "name": piece.name,
                "type": piece.kind,
                "first_sector": piece.first_sector,
                "sector_count": piece.sector_count,
                "file_system": piece.file_system.map(FileSystem::name),
            })
        };
        let encryption_json = |Encryption { cipher, version, iterations, .. }| json!({ "cipher": cipher.name(), "version": version, "iterations": iterations });
        let size = Some(self.image.size()).filter(|&size| size > 0);
        let tables = self.image.tables();
        json!({
            "image": self.image.name(),
            "format": info.format.name(),
            "file_size": info.file_size,
            "disk_size": size,
            "sector_count": size.map(|size| size / SECTOR_SIZE),
            "ratio": size.map(|_| self.ratio()),
            "encryption": info.encryption.map(encryption_json),
            "wrappers": info.wrappers,
            "segments": info.segments,
            "checksum": info.checksum.map(checksum_json),
            "data_checksum": info.data_checksum.map(checksum_json),
            "licence": info.has_licence,
            "signature": info.has_signature,
            "partition_map": self.scheme(),
            "partition_map_fault": self.fault(),
            "partitions": self.pieces().iter().map(piece_json).collect::<Value>(),
            "volumes": self.volumes.iter().zip(1..).map(volume_json).collect::<Value>(),
            "tables": tables.iter().map(|table| table_json(table, self.lists_chunks)).collect::<Value>(),
        })
    }
}

fn print_volume(printer: &mut Printer, number: usize, volume: &Volume) -> Result<()> {
    let info = volume.info();
    let case = if info.is_case_sensitive { "case-sensitive" } else { "case-insensitive" };
    let place = match info.spans_disc {
        true => "across the whole disc".into(),
        false => format!("in partition {}", info.partition),
    };
    printer.line("")?;
    printer.line(format!("{:15}{}", format!("Volume {number}:"), info.name).trim_end())?;
    if let Some(fault) = volume.fault() {
        printer.line(format_args!("  Kind:        {}, {place}", info.file_system))?;
        return printer.line(format_args!("  Unreadable:  {}", fault.message()));
    }
    printer.line(format_args!("  Kind:        {}, {case}, {place}", info.file_system))?;
    let (size, free) = (show_size(info.size), show_size(info.free));
    printer.line(format_args!("  Size:        {size}, {free} free"))?;
    if info.has_counts {
        let (files, folders) = (count(info.file_count, "file"), count(info.folder_count, "folder"));
        printer.line(format_args!("  Holds:       {files}, {folders}"))?;
    }
    Ok(())
}

fn volume_json((volume, number): (&Volume, usize)) -> Value {
    let info = volume.info();
    json!({
        "number": number,
        "name": info.name,
        "file_system": info.file_system.name(),
        "partition": info.partition,
    "spans_disc": info.spans_disc,
        "case_sensitive": info.is_case_sensitive,
        "size": info.size,
        "free": info.free,
        "files": info.has_counts.then_some(info.file_count),
        "folders": info.has_counts.then_some(info.folder_count),
    "fault": volume.fault().map(|fault| fault.to_string()),
    })
}

fn print_table(printer: &mut Printer, number: usize, table: &Table) -> Result<()> {
    let checksum = table.checksum.map_or("no checksum".into(), |checksum| checksum.to_string());
    printer.line("")?;
    printer.line(format_args!("Table {number}: {}, {checksum}", table.name.trim_start()))?;
    let mut rows = Vec::new();
    for (number, chunk) in table.chunks.iter().enumerate() {
        rows.push([
            number.to_string(),
            chunk.kind.into(),
            chunk.first_sector.to_string(),
            chunk.sector_count.to_string(),
            chunk.offset.to_string(),
            chunk.stored_size.to_string(),
        ]);
    }
    let columns = [
        Column::right("Chunk", 7),
        Column::left("Type", 10),
        Column::right("First sector", 12),
        Column::right("Sectors", 12),
        Column::right("Offset", 13),
        Column::right("Stored size", 12),
    ];
    printer.table(columns, &rows)
}

fn table_json(table: &Table, lists_chunks: bool) -> Value {
    let mut json = json!({
        "name": table.name,
        "id": table.id,
        "descriptor": table.descriptor,
        "buffers_needed": table.buffers_needed,
        "first_sector": table.first_sector,
        "sector_count": table.sector_count,
        "checksum": table.checksum.map(checksum_json),
    });
    let chunk_json = |chunk: &Chunk| {
        json!({
            "type": chunk.kind,
            "first_sector": chunk.first_sector,
            "sector_count": chunk.sector_count,
            "offset": chunk.offset,
            "stored_size": chunk.stored_size,
        })
    };
    if lists_chunks {
        json["chunks"] = table.chunks.iter().map(chunk_json).collect();
    }
    json
}
