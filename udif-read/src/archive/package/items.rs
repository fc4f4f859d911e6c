//! Turning the items of a package into those of a tree.
//!
//! A cpio archive has no index, so everything is decoded, once, into one temporary file.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use udif_core::formats::posix;
use udif_core::memory::Node;
use udif_core::support::Context;
use udif_core::{Attribute, Disk, EntryKind, Error, Limit, Result, Slice};

use super::xar::{Item, SCRIPTS, Xar, name_of};
use super::xml::Element;
use super::{cpio, payload};
use crate::archive::builder::TreeBuilder;
use crate::calendar::time_of;
use crate::options::Opening;
use crate::report::Effect;
use crate::source::Spool;

const PAYLOAD: &str = "Payload";
/// The form that `pkgbuild --large-payload` writes, for files above 8 GiB.
const SEGMENTED_PAYLOAD: &str = "LargeSegmentedPayload";

/// Where an item's content and attributes lie in the temporary file.
struct Decoded {
    content: Range<u64>,
    attributes: Vec<(String, Range<u64>)>,
}

pub(in crate::archive) fn read(
    file: Arc<dyn Disk>,
    builder: &mut TreeBuilder,
    opening: &Opening,
) -> Result<()> {
    let xar = Xar::open(&file, &opening.limits)?;
    let items = xar.items(&opening.limits)?;
    let mut spool = Spool::new(&builder.name, &builder.options)?;
    let decode = |item: &Item| decode(&xar, item, &mut spool, opening).at(|| &item.path);
    let decoded: Vec<Decoded> = items.iter().map(decode).collect::<Result<_>>()?;
    let copy = spool.finish()?;
    xar.ticket(&items).map(drop).or_else(|error| opening.tolerate(error, Effect::None))?;
    builder.checksums_checked = xar.heap.checksum_count.get() + usize::from(xar.checksum.is_some());

    let part = |range| Slice::new(Arc::clone(&copy), range);
    let mut links = Vec::new();
    for (item, Decoded { content, attributes }) in items.iter().zip(decoded) {
        let (path, content): (_, Arc<dyn Disk>) = (&item.path, Arc::new(part(content)));
        if let Some(id) = hard_link_target(item.element) {
            links.push((path, id));
        } else if holds_cpio(item) {
            builder.add(path, Node::folder()).at(|| path)?;
            cpio::read(&content, path, builder, opening).at(|| path)?;
        } else {
            let mut node = node_of(item.element, content);
            for (name, range) in attributes {
                node.set_attribute(Attribute::new(name, part(range))).at(|| path)?;
            }
            builder.add(path, node).at(|| path)?;
        }
    }
    let paths: HashMap<_, _> =
        items.iter().map(|item| (item.element.attribute("id"), item.path.as_str())).collect();
    for (path, id) in links {
        builder.add_hard_link(path, paths.get(&Some(id)).unwrap_or(&"")).at(|| path)?;
    }
    Ok(())
}

fn holds_cpio(item: &Item) -> bool {
    item.is_part_of_package
        && matches!(item.name(), PAYLOAD | SCRIPTS)
        && item.element.value("type") != Some("directory")
}

fn decode(xar: &Xar, item: &Item, spool: &mut Spool, opening: &Opening) -> Result<Decoded> {
    if item.is_part_of_package && item.name() == SEGMENTED_PAYLOAD {
        return Err(Error::unsupported("a large segmented payload cannot be read"));
    }
    let mut append = |data: &Element, is_payload: bool| {
        let start = spool.len();
        let mut sink = |bytes: &[u8]| {
            opening.limits.check(Limit::UnpackedSize, spool.len() + bytes.len() as u64)?;
            spool.write(bytes)
        };
        let copied = xar.heap.content(data).and_then(|mut stream| match is_payload {
            true => payload::decode(stream, &opening.limits, &mut sink),
            false => payload::copy(&mut stream, &mut sink),
        });
        match copied {
            Err(error) if opening.allows_damage => {
                opening.tolerate(error.at(&item.path), Effect::all_suspect())?;
            }
            copied => copied?,
        }
        Ok::<_, Error>(start..spool.len())
    };
    let mut decoded = Decoded { content: 0..0, attributes: Vec::new() };
    if let Some(data) = item.element.child("data") {
        decoded.content = append(data, holds_cpio(item))?;
    }
    for attribute in item.element.children("ea") {
        decoded.attributes.push((name_of(attribute)?, append(attribute, false)?));
    }
    Ok(decoded)
}

/// The ID of the item that this one is another name for.
fn hard_link_target(element: &Element) -> Option<&str> {
    let kind = element.child("type").filter(|kind| kind.text.trim() == "hardlink")?;
    kind.attribute("link").filter(|id| *id != "original")
}

fn node_of(element: &Element, content: Arc<dyn Disk>) -> Node {
    let mut node = match element.value("type").unwrap_or("file") {
        "directory" => Node::folder(),
        "file" | "hardlink" => Node::new(EntryKind::File, Some(content)),
        "symlink" => {
            let target = element.child("link").map(|link| link.text.clone()).unwrap_or_default();
            Node::new(EntryKind::Link, Some(Arc::new(target.into_bytes())))
        }
        _ => Node::new(EntryKind::Special, None),
    };
    let mode = element.value("mode").and_then(|text| u16::from_str_radix(text, 8).ok());
    if let Some(mode) = mode.filter(|_| node.kind != EntryKind::Link) {
        node.mode = mode & posix::PERMISSIONS;
    }
    node.modified = element.value("mtime").and_then(parse_time);
    node
}

/// The time that a text such as `2025-11-30T15:22:16Z` gives.
fn parse_time(text: &str) -> Option<SystemTime> {
    let parts = text.trim_end_matches('Z').split(['-', 'T', ':']);
    let numbers: Option<Vec<u32>> =
        parts.map(|part| part.parse::<u16>().ok().map(u32::from)).collect();
    Some(time_of(numbers?.try_into().ok()?, 0))
}
