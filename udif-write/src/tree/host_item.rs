//! Reading the metadata of one item on the host.

use std::fs::{self, Metadata};
use std::path::Path;
use std::sync::Arc;

use udif_core::memory::Node;
use udif_core::support::Context;
use udif_core::{EntryKind, Error, HostFile, Remedy, Result};

use super::platform;

/// An item that has been read from the host.
pub(super) struct HostItem {
    pub(super) node: Node,
    /// What all hard links to a file share, if it has several.
    pub(super) hard_link_id: Option<(u64, u64)>,
}

impl HostItem {
    pub(super) fn read(path: &Path, metadata: &Metadata) -> Result<Self> {
        let node = read_node(path, metadata).in_path(path)?;
        let hard_link_id = platform::hard_link_id(metadata).filter(|_| metadata.is_file());
        Ok(Self { node, hard_link_id })
    }
}

fn read_node(path: &Path, metadata: &Metadata) -> Result<Node> {
    let mut node = if metadata.is_dir() {
        Node::folder()
    } else if metadata.is_file() {
        Node::new(EntryKind::File, Some(Arc::new(HostFile::new(path.into(), metadata)?)))
    } else if metadata.is_symlink() {
        Node::new(EntryKind::Link, Some(Arc::new(platform::link_bytes(fs::read_link(path)?))))
    } else {
        return Err(Error::unsupported("a socket, device or pipe cannot go into an image")
            .with_hint("remove it")
            .with_remedy(Remedy::Exclude));
    };
    if node.kind != EntryKind::Link {
        node.mode = platform::mode(path, metadata)?;
    }
    node.modified = Some(metadata.modified()?);
    add_attributes(path, &mut node)?;
    Ok(node)
}

/// Gives `node` the extended attributes of the item at `path`.
pub(super) fn add_attributes(path: &Path, node: &mut Node) -> Result<()> {
    for attribute in platform::attributes(path)? {
        node.set_attribute(attribute)?;
    }
    Ok(())
}
