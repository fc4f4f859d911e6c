//! What the corpus's APFS containers lack. Every tree here is one root node.

use udif_read::ErrorKind::{Damaged, InvalidInput, NotFound, Unsupported};
use udif_read::{Span, Tree};

use crate::apfs_protection::{lzbitmap_samples, sealed_seed};
use crate::{assert_error, open, put};

const BLOCK: usize = 4096;
/// Blocks 1 and 2 are the checkpoint area; these hold file content.
const DATA: u64 = 3;

type Record = (Vec<u8>, Vec<u8>);

fn longs(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn seal(mut block: Vec<u8>, kind: u32, transaction: u64) -> Vec<u8> {
    const M: u64 = u32::MAX as u64;
    block.resize(BLOCK, 0);
    put(&mut block, 16, transaction.to_le_bytes());
    put(&mut block, 24, kind.to_le_bytes());
    let (a, b) = block[8..].chunks(4).fold((0, 0), |(a, b), word| {
        let a = (a + u64::from(u32::from_le_bytes(word.try_into().unwrap()))) % M;
        (a, (a + b) % M)
    });
    let low = M - (a + b) % M;
    put(&mut block, 0, (low | (M - (a + low) % M) << 32).to_le_bytes());
    block
}

fn node(records: &[Record], level: u16) -> Vec<u8> {
    let mut block = vec![0; BLOCK];
    let table_len = 8 * records.len();
    let head = [1, level, records.len() as u16, 0, 0, table_len as u16];
    put(&mut block, 32, head.map(u16::to_le_bytes).concat());
    let (mut key_offset, mut value_offset) = (0, 0);
    for (index, (key, value)) in records.iter().enumerate() {
        value_offset += value.len();
        let entry = [key_offset, key.len(), value_offset, value.len()];
        put(&mut block, 56 + 8 * index, entry.map(|n| (n as u16).to_le_bytes()).concat());
        put(&mut block, 56 + table_len + key_offset, key);
        put(&mut block, BLOCK - 40 - value_offset, value);
        key_offset += key.len();
    }
    seal(block, 2, 1)
}

fn inode(id: u64, mode: u16, stream: u64, size: u64) -> Record {
    let mut value = vec![0; 92];
    put(&mut value, 8, stream.to_le_bytes());
    put(&mut value, 0x50, mode.to_le_bytes());
    // A name field comes first, so that its padding matters.
    value.extend([2, 0, 48, 0, 4, 0, 3, 0, 8, 0, 40, 0]);
    value.extend(longs(&[0, size, 0, 0, 0, 0]));
    (longs(&[3 << 60 | id]), value)
}

/// A sparse file, its clone, and a name for each.
fn files() -> Vec<Record> {
    let item = |name: &str, id| {
        (
            [&longs(&[9 << 60 | 2])[..], &[name.len() as u8 + 1, 0, 0, 0], name.as_bytes(), &[0]]
                .concat(),
            longs(&[id, 0]),
        )
    };
    let extent = |offset, block| (longs(&[8 << 60 | 16, offset]), longs(&[BLOCK as u64, block, 0]));
    vec![
        inode(2, 0o040755, 2, 0),
        item("Café", 16),
        item("clone", 17),
        inode(16, 0o100644, 16, 3 * BLOCK as u64 + 5),
        extent(0, DATA),
        extent(BLOCK as u64, 0),
        extent(3 * BLOCK as u64, DATA + 1),
        inode(17, 0o100644, 16, 3 * BLOCK as u64 + 5),
    ]
}

struct Container(Vec<Vec<u8>>);

impl Container {
    fn new() -> Self {
        Self(vec![
            vec![0; BLOCK],
            vec![0; BLOCK],
            vec![0; BLOCK],
            vec![b'a'; BLOCK],
            vec![b'b'; BLOCK],
        ])
    }

    fn add(&mut self, block: Vec<u8>) -> u64 {
        self.0.push(block);
        self.0.len() as u64 - 1
    }

    /// Each mapping is an ID, a transaction and a block.
    fn object_map(&mut self, mappings: &[[u64; 3]]) -> u64 {
        let records: Vec<_> = mappings
            .iter()
            .map(|&[id, when, block]| (longs(&[id, when]), longs(&[0, block])))
            .collect();
        let tree = self.add(node(&records, 0));
        self.add(seal(longs(&[0, 0, 0, 0, 0, 0, tree]), 0x0B, 1))
    }

    fn volume(&mut self, name: &str, features: u64, flags: u64, root: Vec<u8>) -> u64 {
        let root = self.add(root);
        let map = self.object_map(&[[1000, 1, root], [1000, 99, 0]]);
        let mut block = vec![0; BLOCK];
        put(&mut block, 0x38, features.to_le_bytes());
        put(&mut block, 0x80, longs(&[map, 1000]));
        put(&mut block, 0x108, flags.to_le_bytes());
        put(&mut block, 0x2C0, name);
        self.add(seal(block, 0x0D, 1))
    }

    fn checkpoint(&mut self, place: usize, transaction: u64, volumes: &[u64]) {
        let mappings: Vec<_> =
            volumes.iter().zip(2000..).map(|(&block, id)| [id, 1, block]).collect();
        let mut block = vec![0; BLOCK];
        put(&mut block, 0x20, b"NXSB\0\x10\0\0");
        put(&mut block, 0x68, longs(&[2, 1]));
        put(&mut block, 0xA0, self.object_map(&mappings).to_le_bytes());
        // The first place is left empty.
        put(&mut block, 0xC0, longs(&Vec::from_iter(mappings.iter().map(|mapping| mapping[0]))));
        self.0[place] = seal(block, 1, transaction);
    }

    fn of(volumes: &[(&str, u64, u64)], root: &[u8]) -> Vec<u8> {
        let mut container = Self::new();
        let blocks: Vec<_> = volumes
            .iter()
            .map(|&(name, features, flags)| container.volume(name, features, flags, root.into()))
            .collect();
        container.checkpoint(0, 1, &blocks);
        container.0.concat()
    }
}

fn attribute(id: u64, name: &str, flags: u8, value: &[u8]) -> Record {
    let key =
        [&longs(&[4 << 60 | id])[..], &[name.len() as u8 + 1, 0], name.as_bytes(), &[0]].concat();
    (key, [&[flags, 0, value.len() as u8, 0], value].concat())
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let mut rich = files();
    put(&mut rich[3].1, 0x50, 0o120755u16.to_le_bytes());
    rich[7].1[0x44] = 0x20;
    rich.insert(4, attribute(16, "com.apple.fs.symlink", 2, b"clone\0"));
    rich.push(attribute(17, "com.apple.decmpfs", 2, b"fpmc\x09\0\0\0\x01\0\0\0\0\0\0\0\xCCx"));
    rich.push(attribute(17, "stream", 1, &longs(&[16, 100])));
    let plain = [files(), rich].map(|records| Container::of(&[("One", 1, 1)], &node(&records, 0)));
    [&plain[..], &[sealed_seed()]].concat()
}

/// Each is the length of its output in one byte, and then a stream.
pub(crate) fn lzbitmap_seeds() -> Vec<Vec<u8>> {
    let samples = lzbitmap_samples().into_iter();
    samples.map(|(stream, original)| [vec![original.len() as u8], stream].concat()).collect()
}

#[test]
fn lzbitmap_in_an_attribute_or_a_resource_fork() {
    let (stream, original) = lzbitmap_samples().remove(1);
    for (block, content) in [(stream, original), (b"\xFFstored".into(), b"stored".into())] {
        let header =
            |kind| [&b"fpmc"[..], &[kind, 0, 0, 0], &longs(&[content.len() as u64])].concat();
        let fork = [&[8, 0, 0, 0, 8 + block.len() as u8, 0, 0, 0], &block[..]].concat();
        for described in [[header(13), block.clone()].concat(), header(14)] {
            let mut records = files();
            records[7].1[0x44] = 0x20;
            records.push(attribute(17, "com.apple.ResourceFork", 2, &fork));
            records.push(attribute(17, "com.apple.decmpfs", 2, &described));
            let image = open(Container::of(&[("One", 1, 1)], &node(&records, 0))).unwrap();
            assert_eq!(image.volume().unwrap().read("clone").unwrap(), content);
        }
    }
}

#[test]
fn a_damaged_volume_does_not_hide_the_others() {
    let mut container = Container::new();
    let volumes = ["One", "Two"].map(|name| container.volume(name, 1, 1, node(&files(), 0)));
    container.checkpoint(0, 1, &volumes);
    container.0[volumes[0] as usize][3000] ^= 1;
    let image = open(container.0.concat()).unwrap();
    assert_error(image.find_volume("1"), Damaged, "its checksum is wrong");
    assert_eq!(image.find_volume("Two").unwrap().read("clone").unwrap().len(), 3 * BLOCK + 5);
}

#[test]
fn sparse_and_cloned_files() {
    let volume =
        open(Container::of(&[("One", 1, 1)], &node(&files(), 0))).unwrap().volume().unwrap();
    let expected = [vec![b'a'; BLOCK], vec![0; 2 * BLOCK], vec![b'b'; 5]].concat();
    assert!(
        volume.read("CAFE\u{301}").unwrap() == expected
            && volume.read("clone").unwrap() == expected
    );
    assert_eq!(volume.open_file("clone").unwrap().span_at(4096).unwrap(), Span::Empty(8192));
}

#[test]
fn volumes_are_chosen_and_keep_their_own_rules() {
    let volumes = [("One", 1, 1), ("Two", 8, 1), ("Secret", 1, 0)];
    let image = open(Container::of(&volumes, &node(&files(), 0))).unwrap();
    let error = assert_error(image.volume(), InvalidInput, "3 volumes");
    assert!(error.hint().unwrap().contains("1 (One, APFS), 2 (Two, APFS)"));
    let sensitive = image.find_volume("Two").unwrap();
    assert_eq!(sensitive.locate("Cafe\u{301}", false).unwrap().0, "Café");
    assert_error(sensitive.read("café"), NotFound, "no such file");
    let error = assert_error(image.find_volume("3"), Unsupported, "Secret is encrypted with keys");
    assert_eq!(error.remedy(), Some(&udif_read::Remedy::ExportPartition(0)));
}

#[test]
fn the_newest_sound_checkpoint_wins() {
    let mut container = Container::new();
    let [oldest, newest, middle] =
        ["Oldest", "Newest", "Middle"].map(|name| container.volume(name, 1, 1, node(&files(), 0)));
    for (place, transaction, volume) in [(0, 1, oldest), (1, 3, newest), (2, 2, middle)] {
        container.checkpoint(place, transaction, &[volume]);
    }
    let name = |container: &Container| {
        open(container.0.concat()).unwrap().volume().unwrap().info().name.clone()
    };
    assert_eq!(name(&container), "Newest");
    container.0[newest as usize][3000] ^= 1;
    assert_eq!(name(&container), "Middle");
}

#[test]
fn broken_structures_are_named() {
    let volume = |root: Vec<u8>| open(Container::of(&[("One", 1, 1)], &root)).unwrap().volume();
    let mut flipped = node(&files(), 0);
    flipped[2000] ^= 1;
    assert_error(volume(flipped), Damaged, "block 5: its checksum is wrong");
    assert_error(volume(node(&[(longs(&[0]), longs(&[1000]))], 1)), Damaged, "the tree has a loop");
    let mut far = files();
    put(&mut far[4].1, 8, u64::MAX.to_le_bytes());
    assert_error(
        volume(node(&far, 0)).unwrap().read("clone"),
        Damaged,
        "clone: its extent at block",
    );
}
