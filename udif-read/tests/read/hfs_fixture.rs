//! A small HFS+ volume whose three trees have one leaf each.

use crate::put;

pub(crate) const BLOCK: usize = 512;
/// Where the trees start. Each is a header node, a leaf, and an index node above it.
pub(crate) const TREES: usize = 2048;
pub(crate) const NODE: usize = 2048;
pub(crate) const ROOT: u32 = 2;

pub(crate) struct Hfs {
    /// Key, with its length, and value. Each list is sorted by ID when the volume is finished.
    catalog: Vec<(u32, Vec<u8>)>,
    extents: Vec<(u32, Vec<u8>)>,
    attributes: Vec<(u32, Vec<u8>)>,
    node_size: usize,
    pub(crate) bytes: Vec<u8>,
}

fn counted_name(name: &str) -> Vec<u8> {
    let units: Vec<u16> = name.encode_utf16().collect();
    [units.len() as u16].iter().chain(&units).flat_map(|unit| unit.to_be_bytes()).collect()
}

fn record(key: &[&[u8]], value: &[u8]) -> Vec<u8> {
    let key = key.concat();
    let mut record = [&(key.len() as u16).to_be_bytes()[..], &key, value].concat();
    record.resize(record.len().next_multiple_of(2), 0);
    record
}

fn words(numbers: &[usize]) -> Vec<u8> {
    numbers.iter().flat_map(|&number| (number as u32).to_be_bytes()).collect()
}

impl Hfs {
    pub(crate) fn new() -> Self {
        Self::with_node_size(NODE)
    }

    pub(crate) fn with_node_size(node_size: usize) -> Self {
        let mut volume = Self {
            catalog: vec![],
            extents: vec![],
            attributes: vec![],
            node_size,
            bytes: vec![0; TREES + 9 * node_size],
        };
        volume.folder(1, "Test", ROOT);
        volume
    }

    pub(crate) fn folder(&mut self, parent: u32, name: &str, id: u32) {
        let mut value = vec![0; 88];
        put(&mut value, 0, [0, 1]);
        put(&mut value, 8, id.to_be_bytes());
        put(&mut value, 42, 0o040755u16.to_be_bytes());
        self.catalog.push((parent, record(&[&parent.to_be_bytes(), &counted_name(name)], &value)));
    }

    /// Stores `content` with a gap after every block, and returns the fork's 80 bytes.
    pub(crate) fn fork(&mut self, id: u32, fork_type: u8, content: &[u8]) -> Vec<u8> {
        let mut extents = Vec::new();
        for block in content.chunks(BLOCK) {
            extents.extend(words(&[self.bytes.len() / BLOCK, 1]));
            self.bytes.extend(block);
            self.bytes.resize(self.bytes.len().next_multiple_of(BLOCK) + BLOCK, 0xEE);
        }
        let count = extents.len() / 8;
        extents.resize(extents.len().next_multiple_of(64).max(64), 0);
        for (index, more) in extents.chunks(64).enumerate().skip(1) {
            self.extents.push((
                id,
                record(&[&[fork_type, 0], &id.to_be_bytes(), &words(&[8 * index])], more),
            ));
        }
        [&words(&[0, content.len(), 0, count])[..], &extents[..64]].concat()
    }

    /// Adds a file. `edit` may change its record.
    pub(crate) fn file(
        &mut self,
        parent: u32,
        name: &str,
        id: u32,
        content: &[u8],
        edit: impl FnOnce(&mut [u8]),
    ) {
        let mut value = vec![0; 248];
        put(&mut value, 0, [0, 2]);
        put(&mut value, 8, id.to_be_bytes());
        put(&mut value, 42, 0o100644u16.to_be_bytes());
        put(&mut value, 88, self.fork(id, 0, content));
        edit(&mut value);
        self.catalog.push((parent, record(&[&parent.to_be_bytes(), &counted_name(name)], &value)));
    }

    pub(crate) fn link(&mut self, parent: u32, name: &str, id: u32, target: &str) {
        self.file(parent, name, id, target.as_bytes(), |value| {
            put(value, 42, 0o120755u16.to_be_bytes())
        });
    }

    pub(crate) fn compressed(
        &mut self,
        name: &str,
        id: u32,
        (kind, size): (u32, u64),
        inline: &[u8],
        fork: &[u8],
    ) {
        let attribute = [&b"fpmc"[..], &kind.to_le_bytes(), &size.to_le_bytes(), inline].concat();
        let key = [&[0, 0][..], &id.to_be_bytes(), &[0; 4], &counted_name("com.apple.decmpfs")];
        self.attributes
            .push((id, record(&key, &[words(&[0x10, 0, 0, attribute.len()]), attribute].concat())));
        let fork = self.fork(id, 0xFF, fork);
        self.file(ROOT, name, id, &[], |value| {
            value[41] = 0x20;
            put(value, 168, fork);
        });
    }

    pub(crate) fn finish(mut self) -> Vec<u8> {
        let total_blocks = self.bytes.len() / BLOCK;
        put(&mut self.bytes, 1024, b"H+\0\x04");
        put(&mut self.bytes, 1024 + 40, words(&[BLOCK, total_blocks]));
        for (index, (mut records, field)) in
            [(self.catalog, 272), (self.extents, 192), (self.attributes, 352)]
                .into_iter()
                .enumerate()
        {
            let size = self.node_size;
            let (start, blocks) = (TREES + 3 * size * index, 3 * size / BLOCK);
            put(
                &mut self.bytes,
                1024 + field,
                words(&[0, 3 * size, 0, blocks, start / BLOCK, blocks]),
            );
            let (header, nodes) = self.bytes[start..][..3 * size].split_at_mut(size);
            put(header, 14, [0, 2, 0, 0, 0, 2]);
            put(header, 32, (size as u16).to_be_bytes());
            put(header, 52, words(&[6]));
            records.sort_by_key(|(id, _)| *id);
            let (leaf, above) = nodes.split_at_mut(size);
            fill_node(
                leaf,
                [0xFF, 1],
                Vec::from_iter(records.into_iter().map(|(_, record)| record)),
            );
            fill_node(above, [0, 2], vec![record(&[&[0; 12]], &words(&[1]))]);
        }
        self.bytes
    }
}

fn fill_node(node: &mut [u8], [kind, height]: [u8; 2], records: Vec<Vec<u8>>) {
    put(node, 8, [kind, height, 0, records.len() as u8]);
    let mut offset = 14;
    for (number, record) in records.iter().chain([&vec![]]).enumerate() {
        put(node, node.len() - 2 * (number + 1), (offset as u16).to_be_bytes());
        put(node, offset, record);
        offset += record.len();
    }
}
