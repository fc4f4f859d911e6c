//! Outputs appear whole or not at all.

use std::fs;

use udif_write::{Disk, Error, ErrorKind, Format, ImageWriter, Monitor, Result};

use crate::text;

struct FailsMidway;

impl Disk for FailsMidway {
    fn size(&self) -> u64 {
        8 << 20
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        buffer.fill(1);
        if offset < 4 << 20 { Ok(()) } else { Err(std::io::Error::other("bad sector").into()) }
    }
}

#[test]
fn a_failed_or_cancelled_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    fs::write(&path, "old").unwrap();
    for &format in Format::WRITABLE {
        let writer = ImageWriter::new(format).overwrite(true);
        assert!(writer.write(&FailsMidway, &path).is_err());

        let cancelled = Monitor::new();
        cancelled.cancel();
        let error = writer.monitor(cancelled).write(&text(819_200), &path).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cancelled);
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}

#[test]
fn a_file_that_appears_meanwhile_is_not_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    let staged = ImageWriter::new(Format::Udzo).stage(&text(512), &path).unwrap();
    assert!(!path.exists());
    fs::write(&path, "other").unwrap();
    assert_eq!(staged.commit().as_ref().map_err(Error::kind), Err(ErrorKind::AlreadyExists));
    assert_eq!(fs::read(&path).unwrap(), b"other");
}
