//! Checking the checksums of all objects that a container's newest checkpoint leads to.
//!
//! APFS keeps no checksums of files' content, nor of its bitmaps. Objects that only snapshots use
//! are not visited.

use std::collections::HashSet;
use std::sync::Arc;

use udif_core::formats::apfs::{
    self, CHUNK_INFO_LIST_TYPE, CHUNK_INFO_TYPE, CONTAINER_TYPE, ChunkInfoBlock, OBJECT_MAP_TYPE,
    SPACE_MANAGER_TYPE, UNENCRYPTED, Volume,
};
use udif_core::support::{Context, Fields};
use udif_core::{Disk, Error, ErrorKind, Result, Warning, WarningKind};
use zerocopy::little_endian::U64;

use super::blocks::Unlocked;
use super::btree::{BTree, NodeRef};
use super::checkpoint::{Checkpoint, Checkpoints, space_manager_head};
use super::node::Node;
use super::{trees, unlock};
use crate::report::{Effect, Problem};
use crate::{OpenOptions, Report};

/// Past this many problems, the rest of the container is not looked at.
const MAX_PROBLEMS: usize = 1000;

/// Checks a container and all of its volumes.
pub(in crate::volume) fn verify_container(
    disk: Arc<dyn Disk>,
    options: &OpenOptions,
) -> Result<Report> {
    let mut verifier = Verifier::new(options);
    if let Some(checkpoints) = verifier.note(Checkpoints::find(disk))? {
        verifier.container(&checkpoints)?;
    }
    Ok(verifier.report)
}

/// Checks the objects of one volume.
pub(super) fn verify_volume(
    checkpoint: &Checkpoint,
    volume: &Volume,
    options: &OpenOptions,
) -> Result<Report> {
    let mut verifier = Verifier::new(options);
    verifier.volume(checkpoint, volume)?;
    Ok(verifier.report)
}

struct Verifier<'a> {
    options: &'a OpenOptions,
    report: Report,
    /// The blocks that were checked, so that no loop or shared subtree is followed twice.
    seen: HashSet<u64>,
}

impl<'a> Verifier<'a> {
    fn new(options: &'a OpenOptions) -> Self {
        Self { options, report: Report::default(), seen: HashSet::new() }
    }

    /// Turns damage into a problem in the report. Other errors end the check.
    fn note<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(error) if error.kind() == ErrorKind::Damaged => {
                let problem = Problem::from_error(&error.at("APFS"), Effect::None);
                if !self.is_full() && !self.report.problems.contains(&problem) {
                    self.report.problems.push(problem);
                }
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    fn is_full(&self) -> bool {
        self.report.problems.len() >= MAX_PROBLEMS
    }

    /// Checks the object in `block` by calling `read`, unless that was done before.
    fn check<T>(&mut self, block: u64, read: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.options.monitor.check_cancelled()?;
        if self.is_full() || !self.seen.insert(block) {
            return Ok(None);
        }
        self.report.checksums_checked += 1;
        self.note(read())
    }

    fn container(&mut self, checkpoints: &Checkpoints) -> Result<()> {
        let checkpoint = &checkpoints.sound[0];
        let mut map_blocks = checkpoint.descriptor_blocks();
        let mut superblocks = vec![0];
        superblocks.extend(map_blocks.pop());
        // Old superblocks no longer count, but a newer one that is damaged hides the latest state.
        let newer = checkpoints.damaged.iter().filter(|(_, when)| *when > checkpoint.transaction());
        superblocks.extend(newer.map(|(block, _)| block));
        for block in superblocks {
            self.check(block, || checkpoint.blocks.object(block, CONTAINER_TYPE))?;
        }

        for block in map_blocks {
            for mapping in self.check(block, || checkpoint.mappings(block))?.unwrap_or_default() {
                let bytes =
                    self.check(mapping.block.get(), || checkpoint.ephemeral_object(&mapping))?;
                if let Some(bytes) =
                    bytes.filter(|_| mapping.object_type.kind == SPACE_MANAGER_TYPE)
                {
                    let checked = self.chunk_info_blocks(checkpoint, &bytes);
                    self.note(checked)?;
                }
            }
        }

        self.object_map(checkpoint, checkpoint.superblock.object_map.get())?;
        for volume in self.note(checkpoint.volumes())?.unwrap_or_default() {
            self.report.checksums_checked += 1;
            if let Some(volume) = self.note(volume)? {
                self.volume(checkpoint, &volume)?;
            }
        }
        Ok(())
    }

    /// Checks the blocks that the space manager lists, either itself or through lists of them.
    fn chunk_info_blocks(&mut self, checkpoint: &Checkpoint, manager: &[u8]) -> Result<()> {
        let blocks = &checkpoint.blocks;
        let device = space_manager_head(manager)?.devices[0];
        let addresses = manager.get(device.addresses_offset.get() as usize..).unwrap_or_default();
        let mut info_blocks = Vec::new();
        if device.list_block_count == 0 {
            info_blocks = block_numbers(addresses, device.info_block_count.get())?;
        }
        for block in block_numbers(addresses, device.list_block_count.get())? {
            if let Some(list) = self.check(block, || blocks.object(block, CHUNK_INFO_LIST_TYPE))? {
                let mut fields = Fields::new(&list, "a list of chunk-info blocks");
                let count = fields.take::<ChunkInfoBlock>()?.count.get();
                info_blocks.extend(block_numbers(fields.rest(), count)?);
            }
        }
        for block in info_blocks {
            self.check(block, || blocks.object(block, CHUNK_INFO_TYPE))?;
        }
        Ok(())
    }

    fn object_map(&mut self, checkpoint: &Checkpoint, block: u64) -> Result<()> {
        let blocks = &checkpoint.blocks;
        let map = self.check(block, || blocks.parse::<apfs::ObjectMap>(block, OBJECT_MAP_TYPE))?;
        for root in map.iter().flat_map(|map| [map.tree, map.snapshot_tree]) {
            self.tree(&BTree::new(blocks, root.get(), None))?;
        }
        Ok(())
    }

    fn volume(&mut self, checkpoint: &Checkpoint, volume: &Volume) -> Result<()> {
        self.object_map(checkpoint, volume.object_map.get())?;
        let plain_trees = [
            (volume.extent_reference_tree_type, volume.extent_reference_tree),
            (volume.snapshot_tree_type, volume.snapshot_tree),
        ];
        for (root_type, root) in plain_trees {
            if let Some(tree) = self.note(trees::open(checkpoint, volume, root_type, root.get()))? {
                self.tree(&tree)?;
            }
        }
        if let Some(tree) = trees::extents(checkpoint, volume) {
            self.tree(&tree)?;
        }
        let file_system = self.file_system_tree(checkpoint, volume);
        if let Some(tree) = self.note(file_system)?.flatten() {
            self.tree(&tree)?;
        }
        Ok(())
    }

    /// The volume's file-system tree, or `None`, with a warning, if it has to stay encrypted.
    fn file_system_tree(&self, checkpoint: &Checkpoint, volume: &Volume) -> Result<Option<BTree>> {
        if volume.flags.get() & UNENCRYPTED != 0 {
            return trees::file_system(checkpoint, volume, None).map(Some);
        }
        let reason = match unlock::unlock(checkpoint, volume, self.options) {
            Ok(Unlocked::Key(decrypt)) => {
                return trees::file_system(checkpoint, volume, Some(decrypt)).map(Some);
            }
            Ok(Unlocked::NoPassword(error)) if error.kind() == ErrorKind::Password => error,
            Err(error) if error.kind() == ErrorKind::Unsupported => error,
            Ok(Unlocked::NoPassword(error)) | Err(error) => return Err(error),
        };
        let message = format_args!(
            "the file records of the encrypted volume {} were not checked: {}",
            volume.name(),
            reason.message()
        );
        self.options.monitor.report(Warning::new(WarningKind::Unchecked, message));
        Ok(None)
    }

    /// Checks a tree level by level, each in disk order, so that few chunks are decoded twice.
    fn tree(&mut self, tree: &BTree) -> Result<()> {
        let mut level = Vec::from_iter((tree.root.id != 0).then(|| tree.root.clone()));
        while !level.is_empty() && !self.is_full() {
            level.sort_by_key(|node| node.id);
            level.dedup_by_key(|node| node.id);
            let mut located = Vec::new();
            for node in level.drain(..) {
                if let Some(mapping) = self.note(tree.locate(&node))? {
                    located.push((mapping, node));
                }
            }
            located.sort_by_key(|(mapping, _)| mapping.block.get());
            for (mapping, node) in located {
                let read = || children(tree, &tree.load(mapping, &node)?);
                let Some(children) = self.check(mapping.block.get(), read)? else { continue };
                level.extend(children);
                if !tree.can_check(mapping) {
                    self.report.checksums_checked -= 1;
                    self.report.checksums_skipped += 1;
                }
            }
        }
        Ok(())
    }
}

fn children(tree: &BTree, node: &Node) -> Result<Vec<NodeRef>> {
    let count = if node.level() == 0 { 0 } else { node.record_count() };
    let child = |index| match node.record(index)? {
        (_, Some(value)) => tree.child(node, value),
        (_, None) => Err(Error::damaged("an index record has no child")),
    };
    (0..count).map(child).collect::<Result<_>>().at(|| format!("block {}", node.block))
}

/// The first `count` block numbers in `bytes`.
fn block_numbers(bytes: &[u8], count: u32) -> Result<Vec<u64>> {
    let mut fields = Fields::new(bytes, "the space manager's list of blocks");
    (0..count).map(|_| Ok(fields.take::<U64>()?.get())).collect()
}
