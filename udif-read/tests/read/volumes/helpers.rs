//! What the tests of each file system share.

use std::sync::{Arc, Mutex};
use std::time::UNIX_EPOCH;

use udif_read::{Entry, ErrorKind, Image, Monitor, OpenOptions, Result, Tree, Volume};

use crate::{assert_error, contents, put};

/// The image, and the warnings that it gives from now on.
pub(super) fn open_watched(disk: Vec<u8>) -> (Image, Arc<Mutex<Vec<String>>>) {
    let warnings = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&warnings);
    let monitor = Monitor::new().on_warning(move |text| sink.lock().unwrap().push(text.into()));
    let options = OpenOptions::new().monitor(monitor).assume_raw(true);
    (options.open_disk(disk, "test.img").unwrap(), warnings)
}

pub(super) fn volume(disk: Vec<u8>) -> Volume {
    open_watched(disk).0.volume().unwrap()
}

pub(super) fn paths(volume: &Volume) -> Vec<String> {
    volume.walk().unwrap().map(|visit| visit.unwrap().path).collect()
}

pub(super) fn entry(volume: &Volume, path: &str) -> Entry {
    volume.locate(path, false).unwrap().1
}

/// When the item was modified, in seconds from 1970.
pub(super) fn modified(volume: &Volume, path: &str) -> u64 {
    entry(volume, path).modified.duration_since(UNIX_EPOCH).unwrap().as_secs()
}

pub(super) fn attribute(volume: &Volume, path: &str, name: &str) -> Vec<u8> {
    let all = volume.attributes(&entry(volume, path)).unwrap();
    contents(&all.iter().find(|attribute| attribute.name == name).unwrap().value)
}

/// Blocks of `size` bytes, each filled with one of `fills`, cut to `len` bytes in all.
pub(super) fn blocks(size: usize, fills: &[u8], len: usize) -> Vec<u8> {
    fills.iter().flat_map(|&fill| vec![fill; size]).take(len).collect()
}

pub(super) fn changed(mut disk: Vec<u8>, offset: usize, value: impl AsRef<[u8]>) -> Vec<u8> {
    put(&mut disk, offset, value);
    disk
}

/// Reading all of the volume must fail as damaged, with an error that holds `text`.
#[track_caller]
pub(super) fn assert_damaged(disk: Vec<u8>, text: &str) {
    let read_all = || -> Result<()> {
        let volume = open_watched(disk).0.volume()?;
        for visit in volume.walk()? {
            let visit = visit?;
            volume.attributes(&visit.entry)?;
            if visit.entry.kind == udif_read::EntryKind::File {
                volume.open_file(&visit.path)?;
            }
        }
        Ok(())
    };
    assert_error(read_all(), ErrorKind::Damaged, text);
}
