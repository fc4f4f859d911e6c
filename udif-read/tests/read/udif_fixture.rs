//! A UDIF file with one knob for each oddity.

use std::io::Write;

use base64::Engine;

use crate::put;

pub(crate) const ZERO: u32 = 0;
pub(crate) const RAW: u32 = 1;
pub(crate) const FREE: u32 = 2;
pub(crate) const ZLIB: u32 = 0x8000_0005;
pub(crate) const COMMENT: u32 = 0x7FFF_FFFE;

#[derive(Clone, Default)]
pub(crate) struct Fixture {
    /// For each table, each chunk's type and decoded bytes.
    pub(crate) tables: Vec<Vec<(u32, Vec<u8>)>>,
    pub(crate) classic_fork: bool,
    pub(crate) trailer_first: bool,
    pub(crate) fork_offset: usize,
    pub(crate) table_offset: usize,
    pub(crate) stored_backwards: bool,
    pub(crate) zlib_level: u32,
    pub(crate) junk_after_xml: bool,
    pub(crate) no_sector_count: bool,
    pub(crate) signed: bool,
    /// Changes the bytes of the last table.
    pub(crate) tamper: Option<fn(&mut Vec<u8>)>,
}

pub(crate) fn sectors(count: usize, seed: usize) -> Vec<u8> {
    (0..count * 512).map(|index| ((index / 7 + seed) % 251) as u8).collect()
}

pub(crate) fn zlib(bytes: &[u8], level: u32) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(level));
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A classic resource fork with resources of one type, numbered from `first_id`.
pub(crate) fn resource_fork(kind: &[u8; 4], first_id: u16, resources: &[Vec<u8>]) -> Vec<u8> {
    let (mut data, mut references) = (Vec::new(), Vec::new());
    for (id, resource) in (first_id..).zip(resources) {
        references.extend([id.to_be_bytes(), [0xFF; 2]].concat());
        references.extend([(data.len() as u32).to_be_bytes(), [0; 4]].concat());
        data.extend([&(resource.len() as u32).to_be_bytes()[..], resource].concat());
    }
    let mut map = vec![0; 30];
    put(&mut map, 24, 28u16.to_be_bytes());
    map.extend(
        [&kind[..], &(resources.len() as u16 - 1).to_be_bytes(), &[0, 10], &references].concat(),
    );
    let mut fork =
        [256, 256 + data.len(), data.len(), map.len()].map(|n| (n as u32).to_be_bytes()).concat();
    fork.resize(256, 0);
    [fork, data, map].concat()
}

fn crc_field(bytes: &[u8]) -> Vec<u8> {
    [2, 32, crc32fast::hash(bytes)].map(u32::to_be_bytes).concat()
}

fn numbers<const N: usize>(values: [usize; N]) -> Vec<u8> {
    values.map(|value| (value as u64).to_be_bytes()).concat()
}

impl Fixture {
    pub(crate) fn usual() -> Self {
        let first = vec![(ZLIB, sectors(3, 1)), (FREE, vec![0; 1024])];
        let second = vec![(RAW, sectors(2, 2)), (ZERO, vec![0; 2048]), (ZLIB, sectors(9, 3))];
        Self { tables: vec![first, second], zlib_level: 1, ..Self::default() }
    }

    pub(crate) fn disk(&self) -> Vec<u8> {
        self.tables.iter().flatten().flat_map(|(_, bytes)| bytes.clone()).collect()
    }

    /// The data fork, the tables, and the bytes under the master checksum.
    pub(crate) fn parts(&self) -> (Vec<u8>, Vec<Vec<u8>>, Vec<u8>) {
        let mut fork = vec![0xAB; self.table_offset];
        let (mut tables, mut master, mut sector) = (Vec::new(), Vec::new(), 0);
        for chunks in &self.tables {
            let mut stored = vec![[0, 0]; chunks.len()];
            for turn in 0..chunks.len() {
                let index = if self.stored_backwards { chunks.len() - 1 - turn } else { turn };
                let bytes = match &chunks[index] {
                    (RAW, bytes) => bytes.clone(),
                    (ZLIB, bytes) => zlib(bytes, self.zlib_level),
                    _ => Vec::new(),
                };
                stored[index] = [fork.len() - self.table_offset, bytes.len()];
                fork.extend(bytes);
            }
            let (mut table, mut summed, mut count) = (vec![0; 204], Vec::new(), 0);
            for ((kind, bytes), [offset, len]) in chunks.iter().zip(stored) {
                table.extend([kind.to_be_bytes(), *b"+beg"].concat());
                table.extend(numbers([count, bytes.len() / 512, offset, len]));
                count += bytes.len() / 512;
                summed.extend(bytes.iter().filter(|_| *kind != FREE));
            }
            table.extend([&[0xFF; 8][..], &numbers([count, 0, 0, 0])].concat());
            put(&mut table, 0, b"mish\0\0\0\x01");
            put(&mut table, 8, numbers([sector, count, self.table_offset]));
            put(&mut table, 64, crc_field(&summed));
            put(&mut table, 200, (chunks.len() as u32 + 1).to_be_bytes());
            master.extend_from_slice(&table[72..76]);
            tables.push(table);
            sector += count;
        }
        self.tamper.inspect(|tamper| tamper(tables.last_mut().unwrap()));
        (fork, tables, master)
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        let (fork, tables, master) = self.parts();
        let mut trailer = vec![0; 512];
        put(&mut trailer, 0, b"koly\0\0\0\x04\0\0\x02\0\0\0\0\x01");
        put(&mut trailer, 80, crc_field(&fork));
        put(&mut trailer, 352, crc_field(&master));
        if !self.no_sector_count {
            put(&mut trailer, 492, numbers([self.disk().len() / 512]));
        }
        let mut file = vec![0xCD; self.fork_offset + if self.trailer_first { 512 } else { 0 }];
        let mut append = |field: usize, part: &[u8]| {
            put(&mut trailer, field, numbers([file.len(), part.len()]));
            file.extend(part);
        };
        append(24, &fork);
        if self.classic_fork {
            append(40, &resource_fork(b"blkx", 0, &tables));
        } else {
            append(216, self.xml(&tables).as_bytes());
        }
        if self.signed {
            // A super blob with an empty code directory.
            append(
                296,
                &[0xFADE_0CC0, 28, 1, 0, 20, 0xFADE_0C02, 8].map(u32::to_be_bytes).concat(),
            );
        }
        if self.trailer_first {
            put(&mut file, 0, trailer)
        } else {
            file.extend(trailer)
        }
        file
    }

    /// On one line, and with no `CFName`.
    pub(crate) fn xml(&self, tables: &[Vec<u8>]) -> String {
        let item = |(id, table): (usize, &Vec<u8>)| {
            let data = base64::engine::general_purpose::STANDARD.encode(table);
            format!(
                "<dict><key>ID</key><string>{id}</string><key>Data</key><data>{data}</data></dict>"
            )
        };
        let items: String = tables.iter().enumerate().map(item).collect();
        format!(
            "<?xml version=\"1.0\"?><plist><dict><key>resource-fork</key><dict><key>blkx</key>\
             <array>{items}</array></dict></dict></plist>{}",
            if self.junk_after_xml { "\0\u{1}<junk" } else { "" }
        )
    }
}
