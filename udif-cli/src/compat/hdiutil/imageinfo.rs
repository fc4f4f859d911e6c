//! `hdiutil imageinfo` and `isencrypted`, with Apple's keys.

use plist::Value;
use udif_core::{
    Checksum, Disk, Format, PartitionMap, Piece, PieceRole, Result, SECTOR_SIZE, Scheme, Span,
};
use udif_read::{Image, OpenOptions};

use super::call::{Call, PLIST};
use crate::compat::options::{Known, Takes};
use crate::console::printable;
use crate::session::Status;
use crate::units::upper_hex;

pub(super) const IMAGEINFO: &[Known] =
    &[(&["format"], Takes::Nothing), (&["checksum"], Takes::Nothing), PLIST];

fn dictionary<'a>(items: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    Value::Dictionary(items.into_iter().collect())
}

fn text(text: &str) -> Value {
    printable(text).as_ref().into()
}

fn checksum_value(checksum: Option<Checksum>) -> String {
    checksum.map(|checksum| format!("${}", checksum.to_hex())).unwrap_or_default()
}

fn checksum_items(checksum: Option<Checksum>) -> [(&'static str, Value); 2] {
    [
        ("Checksum Type", checksum.map_or("none", |c| c.algorithm()).into()),
        ("Checksum Value", checksum_value(checksum).into()),
    ]
}

pub(super) fn isencrypted(call: &Call<'_>) -> Result<Status> {
    let options = OpenOptions::new().limits(call.session.limits).only_describe(true);
    let image = crate::input::open_image(&options, call.operand("image")?)?;
    image.require_recognised()?;
    let encryption = image.info().encryption;
    let mut details = Vec::new();
    if let Some(encryption) = encryption {
        let id = upper_hex(&encryption.id);
        let id = [&id[..8], &id[8..12], &id[12..16], &id[16..20], &id[20..]].join("-");
        details = vec![("uuid", id.into()), ("version", encryption.version.into())];
    }
    if call.options.has("plist") {
        return call.say_plist(&dictionary(
            [("encrypted", encryption.is_some().into())].into_iter().chain(details),
        ));
    }
    let mut lines = vec![format!("encrypted: {}", if encryption.is_some() { "YES" } else { "NO" })];
    render(&dictionary(details), 0, &mut lines);
    call.say(lines)
}

pub(super) fn imageinfo(call: &Call<'_>) -> Result<Status> {
    let image = call.open()?;
    let info = image.info();
    // `-format` and `-checksum` each print a bare value, and nothing else is printed then.
    let mut values = Vec::new();
    if call.options.has("format") {
        values.push(info.format.name().to_string());
    }
    if call.options.has("checksum") {
        values.push(checksum_value(info.checksum));
    }
    if !values.is_empty() {
        return call.say(values);
    }
    // A URL is shown by the image's name, which leaves out its password and query.
    let path = match image.files().first() {
        Some(file) => std::path::absolute(file)?.to_string_lossy().into_owned(),
        None => image.name().into(),
    };
    let description = describe(&image, &path)?;
    if call.options.has("plist") {
        return call.say_plist(&description);
    }
    let mut lines = Vec::new();
    render(&description, 0, &mut lines);
    call.say(lines)
}

fn describe(image: &Image, path: &str) -> Result<Value> {
    let (info, map, tables) = (image.info(), image.partition_map()?, image.tables());
    let chunks = || tables.iter().flat_map(|table| &table.chunks);
    let stored = if tables.is_empty() {
        info.file_size
    } else {
        chunks().map(|chunk| chunk.stored_size).sum()
    };
    let empty = if info.format == Format::Udrw { 0 } else { empty_bytes(image)? };
    let class = match info.format {
        format if format.is_udif() => "CUDIFDiskImage",
        Format::Udsp => "CSparseDiskImage",
        Format::Udsb => "CSparseBundleDiskImage",
        _ => "CRawDiskImage",
    };
    let is_compressed = chunks().any(|chunk| chunk.stored_size > 0 && chunk.kind != "raw");
    let mut segments = vec![text(path)];
    if info.segments > 1 && !image.files().is_empty() {
        segments.clear();
        for file in image.files() {
            segments.push(text(&std::path::absolute(file)?.to_string_lossy()));
        }
    }
    let mut items = vec![
        ("Format Description", info.format.description().into()),
        ("Class Name", class.into()),
        ("Format", info.format.name().into()),
        ("Segments", segments.into()),
        (
            "Backing Store Information",
            dictionary([
                ("Name", text(path.rsplit(['/', '\\']).next().unwrap_or(path))),
                ("URL", text(&format!("file://{path}"))),
            ]),
        ),
        (
            "udif-ordered-chunks",
            chunks()
                .filter(|chunk| chunk.stored_size > 0)
                .is_sorted_by_key(|chunk| chunk.offset)
                .into(),
        ),
        (
            "Size Information",
            dictionary([
                ("Total Bytes", image.size().into()),
                ("Sector Count", (image.size() / SECTOR_SIZE).into()),
                ("Compressed Bytes", stored.into()),
                ("Compressed Ratio", (stored as f64 / (image.size() - empty).max(1) as f64).into()),
                ("Total Empty Bytes", empty.into()),
                ("Total Non-Empty Bytes", (image.size() - empty).into()),
            ]),
        ),
        (
            "Properties",
            dictionary([
                ("Encrypted", info.encryption.is_some().into()),
                ("Compressed", is_compressed.into()),
                ("Checksummed", info.checksum.is_some().into()),
                ("Partitioned", (map.scheme != Scheme::None).into()),
                (
                    "Kernel Compatible",
                    (!matches!(info.format, Format::Udbz | Format::Ulmo | Format::Udsb)).into(),
                ),
                ("Software License Agreement", info.has_licence.into()),
            ]),
        ),
        ("partitions", partitions(&map)),
    ];
    items.splice(2..2, checksum_items(info.checksum));
    Ok(dictionary(items))
}

fn empty_bytes(disk: &dyn Disk) -> Result<u64> {
    let (mut offset, mut empty) = (0, 0);
    while offset < disk.size() {
        let span = disk.span_at(offset)?;
        empty += if let Span::Empty(len) = span { len } else { 0 };
        offset += span.size();
    }
    Ok(empty)
}

fn partitions(map: &PartitionMap) -> Value {
    let describe = |entry: &Piece| {
        let mut items = vec![
            ("partition-name", text(&entry.name)),
            ("partition-start", entry.first_sector.into()),
            ("partition-length", entry.sector_count.into()),
            ("partition-hint", text(&entry.kind)),
        ];
        items.extend(
            (entry.role != PieceRole::Partition).then(|| ("partition-synthesized", true.into())),
        );
        items.extend(
            entry
                .file_system
                .map(|found| ("partition-filesystems", dictionary([(found.name(), "".into())]))),
        );
        dictionary(items)
    };
    let scheme = match map.scheme {
        Scheme::Gpt => "GUID",
        Scheme::Apm => "Apple",
        Scheme::Mbr => "fdisk",
        _ => "none",
    };
    let entries = Vec::from_iter(map.pieces.iter().map(describe));
    dictionary([
        ("partition-scheme", scheme.into()),
        ("block-size", SECTOR_SIZE.into()),
        ("partitions", entries.into()),
    ])
}

/// hdiutil's text form: `key: value`, with a tab for each level.
fn render(value: &Value, depth: usize, lines: &mut Vec<String>) {
    let items: Vec<(String, &Value)> = match value {
        Value::Dictionary(items) => items.iter().map(|(key, value)| (key.clone(), value)).collect(),
        Value::Array(items) => {
            items.iter().enumerate().map(|(index, value)| (index.to_string(), value)).collect()
        }
        _ => Vec::new(),
    };
    for (key, value) in items {
        let shown = match value {
            Value::String(text) => format!(" {text}"),
            Value::Integer(number) => format!(" {number}"),
            Value::Real(number) => format!(" {number}"),
            Value::Boolean(flag) => format!(" {flag}"),
            _ => String::new(),
        };
        lines.push(format!("{}{key}:{shown}", "\t".repeat(depth)));
        render(value, depth + 1, lines);
    }
}
