//! Tests of writing, judged by the reader. `cargo xtask interop` has other people's readers judge.

mod containers;
mod output;
#[cfg(feature = "volumes")]
mod tree;
mod udif;
#[cfg(feature = "volumes")]
mod volume;

use udif_read::{Image, OpenOptions};
use udif_write::{Disk, ImageWriter};

fn encode(writer: &ImageWriter, disk: &dyn Disk) -> Vec<u8> {
    let mut bytes = Vec::new();
    writer.write_to(disk, &mut bytes).unwrap();
    bytes
}

fn open(bytes: Vec<u8>) -> Image {
    OpenOptions::new().open_disk(bytes, "test.dmg").unwrap()
}

fn contents(disk: &dyn Disk) -> Vec<u8> {
    udif_core::support::read_vec(disk, 0, disk.size()).unwrap()
}

fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut bytes);
    bytes
}

fn text(len: usize) -> Vec<u8> {
    (0..).flat_map(|number| format!("line {number}\n").into_bytes()).take(len).collect()
}

fn sample_disk() -> Vec<u8> {
    std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/sample.img")).unwrap()
}
