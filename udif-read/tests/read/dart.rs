//! DART images.

use udif_read::ErrorKind::Damaged;
use udif_read::{Format, OpenOptions};

use crate::containers::mac_binary;
use crate::udif_fixture::{resource_fork, sectors};
use crate::{assert_error, contents, open};

const RLE: u8 = 0;
const LZH: u8 = 1;
const SECTORS_LEN: usize = 20_480;
const CHUNK_LEN: usize = 20_960;

/// A 400K image, from each chunk's entry in the list of lengths and its stored bytes.
fn image(compression: u8, chunks: &[(u16, Vec<u8>)]) -> Vec<u8> {
    let mut file = vec![compression, 1, 0x01, 0x90];
    file.extend(chunks.iter().flat_map(|(length, _)| length.to_be_bytes()));
    file.resize(84, 0);
    file.extend(chunks.iter().flat_map(|(_, bytes)| bytes));
    file
}

/// The image, its disk and its tags. The second chunk is stored; the others are `abcd`, then `ef`
/// over and over.
fn rle_image() -> [Vec<u8>; 3] {
    let repeats = CHUNK_LEN / 2 - 2;
    let runs = [&b"\0\x02abcd"[..], &(-(repeats as i16)).to_be_bytes(), b"ef"].concat();
    let mut chunks = vec![(5, runs); 20];
    let mut decoded = vec![[&b"abcd"[..], &b"ef".repeat(repeats)].concat(); 20];
    decoded[1] = sectors(41, 0)[..CHUNK_LEN].into();
    chunks[1] = (0xFFFF, decoded[1].clone());
    let disk = decoded.iter().flat_map(|chunk| &chunk[..SECTORS_LEN]).copied().collect();
    let tags = decoded.iter().flat_map(|chunk| &chunk[SECTORS_LEN..]).copied().collect();
    [image(RLE, &chunks), disk, tags]
}

/// Encodes literals (0 to 255) and matches (256 and up, with a distance of at most 64) as LZHUF
/// does. Each node is a weight and either a symbol or the position of its first child.
fn lzh(symbols: &[(usize, usize)]) -> Vec<u8> {
    let mut nodes: Vec<(u32, Result<usize, usize>)> = (0..314).map(|n| (1, Ok(n))).collect();
    for child in (0..626).step_by(2) {
        nodes.push((nodes[child].0 + nodes[child + 1].0, Err(child)));
    }
    let parent = |nodes: &[(u32, _)], at: usize| nodes.iter().position(|n| n.1 == Err(at & !1));
    let mut bits = Vec::new();
    for &(symbol, distance) in symbols {
        let leaf = nodes.iter().position(|node| node.1 == Ok(symbol));
        let path = Vec::from_iter(std::iter::successors(leaf, |&at| parent(&nodes, at)));
        bits.extend(path.iter().rev().skip(1).map(|at| (at & 1) as u8));
        if symbol >= 256 {
            bits.extend((0..9).rev().map(|bit| ((distance - 1) >> bit & 1) as u8));
        }
        let mut next = leaf;
        while let Some(at) = next {
            let last = nodes.iter().rposition(|node| node.0 == nodes[at].0).unwrap();
            nodes.swap(at, last);
            nodes[last].0 += 1;
            next = parent(&nodes, last);
        }
    }
    bits.chunks(8)
        .map(|byte| byte.iter().zip((0..8).rev()).map(|(bit, at)| bit << at).sum())
        .collect()
}

/// The image and its disk. Each chunk starts with a match in the window's initial zeros.
fn lzh_image() -> [Vec<u8>; 2] {
    let of_len = |len: usize, distance| (256 + len - 3, distance);
    let mut symbols = vec![of_len(17, 40), (120, 0), (121, 0), (122, 0)];
    symbols.extend([of_len(60, 3); 349]);
    let stream = lzh(&symbols);
    let chunk = [&[0; 17][..], &b"xyz".repeat(6981)].concat();
    [image(LZH, &vec![(stream.len() as u16, stream); 20]), chunk[..SECTORS_LEN].repeat(20)]
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let ([rle, ..], [lzh, _]) = (rle_image(), lzh_image());
    vec![rle, lzh]
}

#[test]
fn rle_lzh_and_stored_chunks_decode() {
    let ([rle, rle_disk, _], [lzh, lzh_disk]) = (rle_image(), lzh_image());
    for (file, disk) in [(rle, rle_disk), (lzh, lzh_disk)] {
        let image = open(file).unwrap();
        assert_eq!((image.format(), image.info().has_tags), (Format::Dart, true));
        assert!(contents(&image) == disk);
    }
}

#[test]
fn the_checksums_in_the_resource_fork_are_checked() {
    let [file, disk, tags] = rle_image();
    let sum = |bytes: &[u8]| {
        let words = bytes.chunks(2).map(|pair| u32::from(pair[0]) << 8 | u32::from(pair[1]));
        words.fold(0u32, |sum, word| sum.wrapping_add(word).rotate_right(1)).to_be_bytes().to_vec()
    };
    let verify = |sums: [Vec<u8>; 2]| {
        open(mac_binary(&file, &resource_fork(b"CKSM", 1, &sums))).unwrap().verify().unwrap()
    };
    let report = verify([sum(&tags), sum(&disk)]);
    assert_eq!((report.problems, report.checksums_checked), (vec![], 2));
    assert_eq!(verify([sum(&disk), sum(&tags)]).problems.len(), 2);
}

#[test]
fn a_bad_or_missing_chunk_is_named_and_the_rest_can_be_salvaged() {
    let [mut file, mut disk, _] = rle_image();
    assert_error(open(file[..file.len() - 1].to_vec()), Damaged, "DART chunk 19");
    file[84 + 1] = 3;
    assert_error(open(file.clone()), Damaged, "DART chunk 0, offset 84: its RLE data is corrupt");

    let image = OpenOptions::new().allow_damage(true).open_disk(file, "x").unwrap();
    let salvaged = image.salvage().unwrap();
    disk[..SECTORS_LEN].fill(0);
    assert!(contents(&salvaged.content) == disk);
    assert_eq!(salvaged.damage[0].sectors, Some(0..40));
}
