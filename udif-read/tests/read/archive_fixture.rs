//! Zip and tar archives, laid out byte by byte so that any field can lie.

use std::io::Write;

use udif_core::formats::apple_double;
use udif_read::Attribute;

use crate::{contents, put};

pub(crate) const FILE: u32 = 0o100644;
pub(crate) const LINK: u32 = 0o120755;

#[derive(Clone)]
pub(crate) struct ZipEntry {
    pub(crate) name: Vec<u8>,
    pub(crate) stored: Vec<u8>,
    pub(crate) method: u16,
    pub(crate) size: u32,
    pub(crate) crc: u32,
    /// 0 stands for an archive from Windows.
    pub(crate) mode: u32,
    pub(crate) extra: Vec<u8>,
    /// Where the directory says that the local header lies, if that is not the truth.
    pub(crate) offset: Option<u32>,
}

pub(crate) fn stored(name: &str, mode: u32, content: &[u8]) -> ZipEntry {
    ZipEntry {
        name: name.into(),
        stored: content.into(),
        method: 0,
        size: content.len() as u32,
        crc: crc32fast::hash(content),
        mode,
        extra: Vec::new(),
        offset: None,
    }
}

pub(crate) fn deflated(name: &str, mode: u32, content: &[u8]) -> ZipEntry {
    let mut encoder = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content).unwrap();
    ZipEntry { stored: encoder.finish().unwrap(), method: 8, ..stored(name, mode, content) }
}

/// Every member is dated noon on 1 January 2000.
pub(crate) fn zip(entries: &[ZipEntry]) -> Vec<u8> {
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    for entry in entries {
        let mut shared = [0; 26];
        put(&mut shared, 0, 20u16.to_le_bytes());
        put(&mut shared, 4, entry.method.to_le_bytes());
        put(&mut shared, 6, 0x2821_6000u32.to_le_bytes());
        put(&mut shared, 10, entry.crc.to_le_bytes());
        put(&mut shared, 14, (entry.stored.len() as u32).to_le_bytes());
        put(&mut shared, 18, entry.size.to_le_bytes());
        put(&mut shared, 22, (entry.name.len() as u16).to_le_bytes());
        put(&mut shared, 24, (entry.extra.len() as u16).to_le_bytes());
        let mut central = [0; 46];
        put(&mut central, 0, b"PK\x01\x02\x14");
        central[5] = if entry.mode == 0 { 0 } else { 3 };
        put(&mut central, 6, shared);
        put(&mut central, 38, (entry.mode << 16).to_le_bytes());
        put(&mut central, 42, entry.offset.unwrap_or(file.len() as u32).to_le_bytes());
        directory.extend([&central[..], &entry.name, &entry.extra].concat());
        file.extend(
            [b"PK\x03\x04", &shared[..], &entry.name, &entry.extra, &entry.stored].concat(),
        );
    }
    let mut end = [0; 22];
    put(&mut end, 0, b"PK\x05\x06");
    put(&mut end, 8, (entries.len() as u16).to_le_bytes());
    put(&mut end, 10, (entries.len() as u16).to_le_bytes());
    put(&mut end, 12, (directory.len() as u32).to_le_bytes());
    put(&mut end, 16, (file.len() as u32).to_le_bytes());
    [&file, &directory, &end[..]].concat()
}

/// A ustar header and its padded content.
pub(crate) fn member(kind: u8, name: &str, link: &str, content: &[u8]) -> Vec<u8> {
    let mut block = vec![0; 512];
    put(&mut block, 0, name);
    put(&mut block, 100, "0000750");
    put(&mut block, 124, format!("{:011o}", content.len()));
    put(&mut block, 136, "00000001750");
    put(&mut block, 148, [b' '; 8]);
    block[156] = kind;
    put(&mut block, 157, link);
    put(&mut block, 257, b"ustar\x0000");
    let sum: u32 = block.iter().map(|&byte| u32::from(byte)).sum();
    put(&mut block, 148, format!("{sum:06o}\0"));
    block.extend(content);
    block.resize(block.len().next_multiple_of(512), 0);
    block
}

pub(crate) fn file(name: &str, content: &[u8]) -> Vec<u8> {
    member(b'0', name, "", content)
}

pub(crate) fn pax(records: &[(&str, &[u8])]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (key, value) in records {
        let rest = key.len() + value.len() + 3;
        let len = (rest..).find(|len| rest + len.to_string().len() == *len).unwrap();
        bytes.extend([format!("{len} {key}=").as_bytes(), value, b"\n"].concat());
    }
    member(b'x', "PaxHeader", "", &bytes)
}

pub(crate) fn tar(members: &[Vec<u8>]) -> Vec<u8> {
    [members.concat(), vec![0; 1024]].concat()
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// An AppleDouble file with one attribute.
pub(crate) fn sidecar(name: &str, value: &[u8]) -> Vec<u8> {
    contents(&apple_double::build(&[Attribute::new(name, value.to_vec())]).unwrap())
}
