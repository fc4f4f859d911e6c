//! Following a path through an untrusted tree.

use super::{Entry, EntryKind, Tree};
use crate::{Error, ErrorKind, Result};

/// Parts of links' targets that one path may lead through. Each costs a search of its folder.
const MOST_LINKED_PARTS: usize = 256;

pub(super) fn locate(
    tree: &(impl Tree + ?Sized),
    path: &str,
    follow: bool,
) -> Result<(String, Entry)> {
    let backwards = |path: &str| path.rsplit('/').map(String::from).collect::<Vec<_>>();
    let missing = |cause: &str| Error::new(ErrorKind::NotFound, cause);
    let root = tree.root()?;
    let (mut ahead, mut trail, mut linked_parts) = (backwards(path), Vec::<Entry>::new(), 0);
    while let Some(name) = ahead.pop() {
        let folder = trail.last().unwrap_or(&root);
        if folder.kind != EntryKind::Folder {
            return Err(missing("part of this path is not a folder"));
        }
        let entry = match name.as_str() {
            "" | "." => continue,
            ".." if trail.pop().is_some() => continue,
            ".." => return Err(missing("it leads out of the volume")),
            _ => tree.find(trail.last().unwrap_or(&root), &name)?,
        };
        let entry = entry.ok_or_else(|| missing("no such file or folder"))?;
        if entry.kind != EntryKind::Link || (ahead.is_empty() && !follow) {
            trail.push(entry);
            continue;
        }
        let target = String::from_utf8_lossy(&tree.link_target(&entry)?).into_owned();
        linked_parts += target.split('/').count();
        if linked_parts > MOST_LINKED_PARTS {
            return Err(missing("too many levels of links"));
        }
        if target.starts_with('/') {
            return Err(missing(&format!("it leads out of the volume, by a link to {target}")));
        }
        ahead.extend(backwards(&target));
    }
    let names: Vec<&str> = trail.iter().map(|entry| entry.name.as_str()).collect();
    Ok((names.join("/"), trail.pop().unwrap_or(root)))
}
