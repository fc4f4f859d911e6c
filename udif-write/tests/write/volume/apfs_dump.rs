//! Takes one of our APFS containers apart by raw offsets, without the structures that wrote it.

pub(super) const BLOCK: usize = 4096;

/// The little-endian number of `len` bytes at `offset`.
pub(super) fn number(bytes: &[u8], offset: usize, len: usize) -> u64 {
    bytes[offset..][..len].iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}

/// A leaf record of the file-system tree.
pub(super) struct Record<'a> {
    pub(super) id: u64,
    pub(super) kind: u64,
    /// What follows the ID and type.
    pub(super) key: &'a [u8],
    pub(super) value: &'a [u8],
}

/// A container in which no file's content looks like an object.
pub(super) struct Dump(pub(super) Vec<u8>);

impl Dump {
    /// Every block that has an object's checksum.
    pub(super) fn objects(&self) -> impl Iterator<Item = &[u8]> {
        let checksum = udif_core::formats::apfs::checksum;
        self.0.chunks(BLOCK).filter(move |block| number(block, 0, 8) == checksum(block))
    }

    /// The first object of this type.
    pub(super) fn object(&self, kind: u64) -> &[u8] {
        self.objects().find(|block| number(block, 0x18, 2) == kind).unwrap()
    }

    /// The nodes of the trees with this subtype.
    pub(super) fn nodes(&self, subtype: u64) -> Vec<&[u8]> {
        self.objects().filter(|block| number(block, 0x1C, 4) == subtype).collect()
    }

    /// All records of the file-system tree, in order.
    pub(super) fn records(&self) -> Vec<Record<'_>> {
        let mut records = Vec::new();
        for leaf in self.nodes(0x0E).into_iter().filter(|node| number(node, 0x22, 2) == 0) {
            let keys = 0x38 + number(leaf, 0x2A, 2) as usize;
            let end = if number(leaf, 0x20, 2) & 1 == 0 { BLOCK } else { BLOCK - 40 };
            for entry in leaf[0x38..].chunks(8).take(number(leaf, 0x24, 4) as usize) {
                let [key_at, key_len, value_at, value_len] =
                    [0, 2, 4, 6].map(|offset| number(entry, offset, 2) as usize);
                let (head, key) = leaf[keys + key_at..][..key_len].split_at(8);
                let (head, value) = (number(head, 0, 8), &leaf[end - value_at..][..value_len]);
                records.push(Record { id: head << 4 >> 4, kind: head >> 60, key, value });
            }
        }
        records
    }

    /// The records of one type under one ID.
    pub(super) fn records_of(&self, id: u64, kind: u64) -> Vec<Record<'_>> {
        self.records().into_iter().filter(|record| (record.id, record.kind) == (id, kind)).collect()
    }

    /// The names in a folder with the inodes that they lead to, in the order of their records.
    pub(super) fn listing(&self, folder: u64) -> Vec<(String, u64)> {
        let name = |key: &[u8]| String::from_utf8(key[4..key.len() - 1].to_vec()).unwrap();
        let records = self.records_of(folder, 9);
        records.iter().map(|record| (name(record.key), number(record.value, 0, 8))).collect()
    }

    /// The inode of an item of the root.
    pub(super) fn id_of(&self, name: &str) -> u64 {
        self.listing(2).into_iter().find(|(found, _)| found == name).expect(name).1
    }

    pub(super) fn inode(&self, id: u64) -> &[u8] {
        self.records_of(id, 3)[0].value
    }
}
