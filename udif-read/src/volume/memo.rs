//! A cache of B-tree nodes, or of other small blocks of a volume.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use udif_core::Result;
use udif_core::support::lock;

/// Bytes of nodes kept for one tree.
const CAPACITY: usize = 4 << 20;

/// Nodes by number. A full cache is emptied, since a walk seldom returns to the nodes it has left.
pub(super) struct Memo<T> {
    nodes: Mutex<HashMap<u64, Arc<T>>>,
    most_nodes: usize,
}

impl<T> Memo<T> {
    pub(super) fn new(node_size: usize) -> Self {
        Self { nodes: Mutex::default(), most_nodes: CAPACITY / node_size.max(1) }
    }

    pub(super) fn get(&self, number: u64, load: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        if let Some(node) = lock(&self.nodes).get(&number) {
            return Ok(Arc::clone(node));
        }
        let node = Arc::new(load()?);
        let mut nodes = lock(&self.nodes);
        if nodes.len() >= self.most_nodes {
            nodes.clear();
        }
        nodes.insert(number, Arc::clone(&node));
        Ok(node)
    }
}
