//! Images that are packed whole or padded, and raw disks that only look so.

use std::io::Write;
use std::sync::{Arc, Mutex};

use udif_read::ErrorKind::{self, Damaged, Unsupported};
use udif_read::{Format, Limit, Limits, Monitor, OpenOptions};

use crate::udif_fixture::{Fixture, sectors, zlib};
use crate::{assert_error, contents, open, put};

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = xz2::write::XzEncoder::new(Vec::new(), 0);
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

type Pack = fn(&[u8]) -> Vec<u8>;
const PACKERS: [(&str, Pack); 3] = [("gzip", gzip), ("bzip2", bzip2), ("xz", xz)];

#[cfg(feature = "archives")]
fn zip(method: zip::CompressionMethod, files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in files {
        let options = zip::write::SimpleFileOptions::default().compression_method(method);
        archive.start_file(*name, options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A raw disk that starts as an HFS+ volume does.
fn volume() -> Vec<u8> {
    let mut disk = sectors(40, 0);
    put(&mut disk, 1024, [&b"H+\0\x04"[..], &[0; 60]].concat());
    disk
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let image = Fixture::usual().bytes();
    let seeds = PACKERS.iter().map(|(_, pack)| pack(&image));
    #[cfg(feature = "archives")]
    let seeds = seeds.chain([zip(zip::CompressionMethod::DEFLATE, &[("a.dmg", &image)])]);
    seeds.chain([[&image[..], &[0; 100]].concat()]).collect()
}

#[test]
fn a_packed_image_opens_like_any_other() {
    let fixture = Fixture::usual();
    for (name, pack) in PACKERS {
        for (file, disk) in [(fixture.bytes(), fixture.disk()), (volume(), volume())] {
            let in_two_streams = [pack(&file[..1024]), pack(&file[1024..])].concat();
            let padded = [pack(&file), vec![0; 1000]].concat();
            for packed in [pack(&file), in_two_streams, padded] {
                let image = open(packed).unwrap();
                assert_eq!(image.info().wrappers, [name]);
                assert!(contents(&image) == disk, "{name}");
            }
        }
    }
}

#[test]
fn a_packed_file_that_is_damaged_too_large_or_no_image_is_refused() {
    let mut tar = vec![0; 10240];
    put(&mut tar, 257, b"ustar");
    let small = OpenOptions::new().limits(Limits::default().with(Limit::UnpackedSize, 20_000));
    for (name, pack) in PACKERS {
        let mut packed = pack(&volume());
        assert_error(small.open_disk(packed.clone(), "x"), ErrorKind::Limit, "unpacked-size");
        assert_error(open(packed[..packed.len() - 3].to_vec()), Damaged, "cut short");
        let middle = packed.len() / 2;
        packed[middle] ^= 1;
        assert_error(open(packed), Damaged, &format!("its {name} data"));
        assert_error(open(pack(&tar)), Unsupported, "tar archive");
        assert_error(open(pack(b"Not Found")), Unsupported, "holds no disk image");
        let nested = (0..5).fold(volume(), |file, _| pack(&file));
        assert_error(open(nested), ErrorKind::Limit, "container-depth");
    }
}

#[cfg(feature = "archives")]
#[test]
fn a_zip_of_one_image_opens_with_its_resource_fork() {
    use crate::containers::{apple_file, ndif};

    let ([disk, data, fork], fixture) = (ndif(), Fixture::usual());
    let sidecar = apple_file(0x51607, &[(2, &fork)]);
    for method in [zip::CompressionMethod::STORE, zip::CompressionMethod::DEFLATE] {
        let image = open(zip(method, &[("a.dmg", &fixture.bytes())])).unwrap();
        assert!(image.info().wrappers == ["zip"] && contents(&image) == fixture.disk());
        let files =
            [("d/a.img", &data[..]), ("d/.DS_Store", b"x"), ("__MACOSX/d/._a.img", &sidecar)];
        assert!(contents(&open(zip(method, &files)).unwrap()) == disk);

        let app = [("A.app/Contents/Info.plist", &b"x"[..]), ("A.app/b.dmg", &fixture.bytes())];
        assert_error(open(zip(method, &app)), Unsupported, "zip archive that holds no disk image");
        let mut archive = zip(method, &[("a.img", &volume())]);
        assert_error(open(archive[..archive.len() - 30].to_vec()), Damaged, "cut short");
        archive[100] ^= 1;
        assert_error(open(archive), Damaged, "test.dmg");
    }
}

#[test]
fn bytes_after_the_trailer_get_a_warning() {
    let fixture = Fixture::usual();
    for len in [1, 511, 512, 4096, 3 << 20] {
        let warnings = Arc::new(Mutex::new(String::new()));
        let sink = Arc::clone(&warnings);
        let monitor = Monitor::new().on_warning(move |text| *sink.lock().unwrap() += text);
        let file = [fixture.bytes(), vec![0xA5; len]].concat();
        let image = OpenOptions::new().monitor(monitor).open_disk(file, "x").unwrap();
        assert!(contents(&image) == fixture.disk() && image.verify().unwrap().is_sound(), "{len}");
        assert!(warnings.lock().unwrap().contains(&format!("for {len} bytes after its trailer")));
    }
}

#[test]
fn a_raw_disk_may_hold_compressed_data_or_an_image() {
    let image = Fixture::usual().bytes();
    let text = b"some text ".repeat(1000);
    let streams = [
        zlib(&text, 6),
        zlib(&sectors(2048, 0), 6),
        bzip2(&text),
        bzip2(&sectors(9, 0)),
        xz(&text),
    ];
    let places = streams.iter().flat_map(|stream| [(stream, 0), (stream, 1 << 20)]);
    for (stream, offset) in places.chain([(&image, (2 << 20) - 8192)]) {
        let mut disk = vec![0; 2 << 20];
        put(&mut disk, offset, stream);
        let opened = open(disk.clone()).unwrap();
        assert!(opened.format() == Format::Udrw && contents(&opened) == disk, "at {offset}");
    }
}
