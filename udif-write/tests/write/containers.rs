//! Sparse formats, segments, encryption and Disk Copy.

use std::fs;

use udif_core::support::Joined;
use udif_read::{Image, compare_disks};
use udif_write::{Disk, ErrorKind, Format, ImageWriter, Monitor};

use crate::{contents, encode, noise, open, text};

fn assert_same(image: &Image, disk: &dyn Disk) {
    assert_eq!(compare_disks(image, disk, &Monitor::new()).unwrap(), None);
    assert!(image.verify().unwrap().is_sound());
}

/// A little data every `stride` bytes, at odd places.
fn scattered(count: u64, stride: u64) -> Joined<Vec<u8>> {
    let mut disk = Joined::default();
    for number in 0..count {
        disk.pad_to(number * stride + number % 700);
        disk.push(format!("piece {number}").into_bytes());
    }
    disk.pad_to((count * stride + 1024).next_multiple_of(512));
    disk
}

#[test]
fn a_sparse_image_gets_further_nodes_and_a_bundle_only_the_bands_in_use() {
    let folder = tempfile::tempdir().unwrap();
    let disk = scattered(if cfg!(windows) { 1010 } else { 2100 }, 3 << 20);
    let path = folder.path().join("x.sparseimage");
    ImageWriter::new(Format::Udsp).write(&disk, &path).unwrap();
    assert_same(&Image::open(path).unwrap(), &disk);

    let (disk, path) = (scattered(3, 100 << 30), folder.path().join("x.sparsebundle"));
    ImageWriter::new(Format::Udsb).write(&disk, &path).unwrap();
    let mut bands = Vec::from_iter(
        fs::read_dir(path.join("bands")).unwrap().map(|band| band.unwrap().file_name()),
    );
    bands.sort();
    assert_eq!(bands, ["0", "3200", "6400"]);
    assert_same(&Image::open(path).unwrap(), &disk);
}

#[test]
fn only_a_bundle_is_replaced_by_a_bundle() {
    let folder = tempfile::tempdir().unwrap();
    let (writer, path) = (ImageWriter::new(Format::Udsb).overwrite(true), folder.path().join("x"));
    writer.write(&scattered(2, 20 << 20), &path).unwrap();
    writer.write(&text(512), &path).unwrap();
    assert_eq!(
        (fs::read_dir(path.join("bands")).unwrap().count(), fs::read_dir(&folder).unwrap().count()),
        (1, 1)
    );
    assert_eq!(
        writer.write(&text(512), folder.path()).unwrap_err().kind(),
        ErrorKind::InvalidInput
    );
}

#[test]
fn segments_keep_to_their_size_and_open_from_any_part() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let disk = [noise(460_800), text(1 << 17)].concat();
    let writer = ImageWriter::new(Format::Udzo).segment_size(200_000);
    writer.write(&disk, path("a.b.dmg")).unwrap();
    for name in ["a.b.dmg", "a.b.002.dmgpart", "a.b.003.dmgpart"] {
        assert!(path(name).metadata().unwrap().len() <= 200_000);
        assert_same(&Image::open(path(name)).unwrap(), &disk);
    }
    let refusal = || Image::open(path("a.b.dmg")).unwrap_err().to_string();
    fs::remove_file(path("a.b.002.dmgpart")).unwrap();
    assert!(refusal().contains("a.b.002.dmgpart, is missing"), "{}", refusal());

    writer.write(&noise(512_000), path("other.dmg")).unwrap();
    fs::rename(path("other.002.dmgpart"), path("a.b.002.dmgpart")).unwrap();
    assert!(refusal().contains("a.b.002.dmgpart is not segment 2 of 3"), "{}", refusal());

    // A later part that is in the way stops the whole set.
    fs::remove_file(path("other.dmg")).unwrap();
    assert_eq!(
        writer.write(&disk, path("other.dmg")).unwrap_err().kind(),
        ErrorKind::AlreadyExists
    );
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 4);
}

#[test]
fn disk_copy_takes_floppies_only() {
    let disk = text(819_200);
    let mut bytes = encode(&ImageWriter::new(Format::Dc42), &disk);
    assert_eq!((bytes.len(), &bytes[80..84]), (819_284, &[1, 0x22, 1, 0][..]));
    assert!(contents(&open(bytes.clone())) == disk);
    bytes[5000] ^= 1;
    assert!(!open(bytes).verify().unwrap().is_sound());
    assert!(ImageWriter::new(Format::Dc42).write_to(&text(1024), Vec::new()).is_err());
}

#[cfg(feature = "encryption")]
#[test]
fn every_encrypted_format_comes_back_and_shows_no_plaintext() {
    use udif_write::{Cipher, Password};

    fn all_bytes(path: &std::path::Path) -> Vec<u8> {
        match fs::read_dir(path) {
            Ok(items) => items.flat_map(|item| all_bytes(&item.unwrap().path())).collect(),
            Err(_) => fs::read(path).unwrap(),
        }
    }

    let (disk, password) = (scattered(3, 5 << 20), Password::new("pässword"));
    let writers = [Format::Udro, Format::Udrw, Format::Udsp, Format::Udsb].map(ImageWriter::new);
    let segmented = ImageWriter::new(Format::Udro).segment_size(2 << 20);
    for (writer, cipher) in writers
        .into_iter()
        .chain([segmented])
        .zip([Cipher::Aes128, Cipher::Aes256].into_iter().cycle())
    {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("x.dmg");
        writer.encrypt(cipher, password.clone()).write(&disk, &path).unwrap();
        assert!(!String::from_utf8_lossy(&all_bytes(folder.path())).contains("piece "));
        let image = udif_read::OpenOptions::new().password(password.clone()).open(path).unwrap();
        assert_eq!(
            image.info().encryption.map(|found| (found.cipher, found.iterations)),
            Some((cipher, Some(600_000)))
        );
        assert_same(&image, &disk);
    }
    let writer = ImageWriter::new(Format::Udzo).encrypt(Cipher::Aes128, password);
    assert!(encode(&writer, &text(512))[122_368..] != encode(&writer, &text(512))[122_368..]);
}
