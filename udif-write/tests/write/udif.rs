//! What goes into a UDIF image.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use udif_core::support::Joined;
use udif_read::{Image, OpenOptions};
use udif_write::{Checksum, Disk, ErrorKind, Format, ImageWriter, Resource};

use crate::{contents, encode, noise, open, sample_disk, text};

const MIB: usize = 1 << 20;
const UDIF_FORMATS: [Format; 7] = {
    use Format::*;
    [Udzo, Udbz, Ulfo, Ulmo, Udco, Udro, Ufbi]
};

fn udzo(disk: &dyn Disk) -> Image {
    open(encode(&ImageWriter::new(Format::Udzo), disk))
}

fn chunk_kinds(image: &Image, table: usize) -> Vec<(&'static str, u64)> {
    image.tables()[table].chunks.iter().map(|chunk| (chunk.kind, chunk.sector_count)).collect()
}

proptest! {
    #![proptest_config(Config {
        cases: 40,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn any_disk_comes_back_and_any_part_of_it(
        runs in prop::collection::vec((0..3, 1..40usize), 1..12),
        format in prop::sample::select(&UDIF_FORMATS[..]),
        chunk_sectors in 1..64u32,
        cuts in any::<[prop::sample::Index; 2]>(),
    ) {
        let fill = |&(kind, sectors): &(i32, usize)| match kind {
            0 => vec![0; sectors * 512],
            1 => text(sectors * 512),
            _ => noise(sectors * 512),
        };
        let disk: Vec<u8> = runs.iter().flat_map(fill).collect();
        let image = open(encode(&ImageWriter::new(format).chunk_sectors(chunk_sectors), &disk));
        let [a, b] = cuts.map(|cut| cut.index(disk.len()));
        let mut part = vec![0; a.abs_diff(b)];
        image.read_at(a.min(b) as u64, &mut part).unwrap();
        prop_assert!(part == disk[a.min(b)..a.max(b)]);
        prop_assert!(contents(&image) == disk);
        prop_assert!(image.verify().unwrap().is_sound());
    }
}

#[test]
fn each_chunk_is_zero_raw_or_compressed() {
    let image = udzo(&[text(MIB), vec![0; 3 * MIB], noise(MIB), text(512)].concat());
    let zero = ("zero", 2048);
    let expected =
        [("zlib", 2048), zero, zero, zero, ("raw", 2048), ("zlib", 1), ("terminator", 0)];
    assert_eq!(chunk_kinds(&image, 0), expected);
}

#[test]
fn bytes_depend_on_neither_threads_nor_holes() {
    let mut sparse = Joined::default();
    sparse.push(text(MIB + 512));
    sparse.pad_to(4 * MIB as u64 + 1024);
    sparse.push(noise(MIB));
    let dense = contents(&sparse);
    for format in UDIF_FORMATS {
        let on = |threads, disk: &dyn Disk| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| encode(&ImageWriter::new(format), disk))
        };
        let bytes = on(1, &dense);
        assert!(bytes == on(7, &sparse), "{format}");
        assert_eq!(open(bytes).format(), format);
    }
}

#[test]
fn a_gpt_disk_gets_apples_tables() {
    let bytes = encode(&ImageWriter::new(Format::Udzo), &sample_disk());
    assert_eq!(bytes[bytes.len() - 24..][..4], [0, 0, 0, 1], "the variant");
    let tables = open(bytes).tables();
    // Only the volume has a chunk that is too long for Apple's margin of 8 sectors.
    let longest = tables[4].chunks.iter().map(|chunk| chunk.stored_size).max().unwrap();
    let sample_buffers = 2048 + longest.div_ceil(512) as u32;
    let outline: Vec<_> =
        tables.into_iter().map(|t| (t.name, t.id, t.descriptor, t.buffers_needed)).collect();
    let expected = [
        ("Protective Master Boot Record (MBR : 0)", -1, 0, 2056),
        ("GPT Header (Primary GPT Header : 1)", 0, 1, 2056),
        ("GPT Partition Data (Primary GPT Table : 2)", 1, 2, 2056),
        (" (Apple_Free : 3)", 2, 3, 0),
        ("sample (EBD0A0A2-B9E5-4433-87C0-68B6B72699C7 : 4)", 3, 4, sample_buffers),
        (" (Apple_Free : 5)", 4, 5, 0),
        ("GPT Partition Data (Backup GPT Table : 6)", 5, 6, 2056),
        ("GPT Header (Backup GPT Header : 7)", 6, 7, 2056),
    ];
    assert_eq!(outline, expected.map(|(name, id, d, b)| (name.to_string(), id, d, b)));
}

#[test]
fn data_in_a_gap_is_kept_and_an_empty_gap_is_free() {
    let mut disk = sample_disk();
    disk[35 * 512] = 1;
    let image = udzo(&disk);
    assert!(contents(&image) == disk);
    assert_eq!((chunk_kinds(&image, 3)[0].0, chunk_kinds(&image, 5)[0].0), ("zlib", "free"));
}

#[test]
fn a_broken_map_gets_one_table() {
    for offset in [512 + 16, 1024 + 40, sample_disk().len() - 500] {
        let mut disk = sample_disk();
        disk[offset] ^= 1;
        let bytes = encode(&ImageWriter::new(Format::Udzo), &open(disk.clone()));
        assert_eq!(bytes[bytes.len() - 24..][..4], [0, 0, 0, 2], "the variant");
        let image = open(bytes);
        let tables: Vec<_> = image.tables().into_iter().map(|t| (t.name, t.descriptor)).collect();
        assert_eq!(tables, [("whole disk (unknown partition : 0)".to_string(), -2)]);
        assert!(contents(&image) == disk);
    }
}

#[test]
fn a_terabyte_of_nothing_is_one_entry() {
    let mut disk = Joined::<Vec<u8>>::default();
    disk.pad_to(1 << 40);
    let image = udzo(&disk);
    assert_eq!(chunk_kinds(&image, 0), [("free", 1 << 31), ("terminator", 0)]);
    assert!(image.verify().unwrap().is_sound());
}

#[test]
fn only_a_gibibyte_of_zeros_is_taken_for_free_space() {
    for (zeros, kind, entries) in [((1 << 30) - 512, "zero", 1023), (1 << 30, "free", 1)] {
        let mut disk = Joined::default();
        disk.push(text(4096));
        disk.pad_to(4096 + zeros);
        disk.push(text(4096));
        let image = udzo(&disk);
        let kinds = chunk_kinds(&image, 0);
        assert_eq!(
            kinds[1..kinds.len() - 2],
            vec![(kind, 1023 * 2048 / entries); entries as usize]
        );
        assert!(image.verify().unwrap().is_sound());
    }
}

#[cfg(feature = "volumes")]
#[test]
fn a_new_volumes_free_space_is_free_and_a_file_of_zeros_is_not() {
    use udif_core::FileSystem;
    use udif_write::{FileTree, VolumeBuilder};

    let mut files = FileTree::new();
    files.add_file("zeros", vec![0; 8 * MIB]).unwrap();
    for file_system in [FileSystem::HfsPlus, FileSystem::Apfs] {
        let builder = VolumeBuilder::new("Test").file_system(file_system).size(100 * MIB as u64);
        let image = udzo(&builder.build(&files).unwrap());
        let kinds = chunk_kinds(&image, 4);
        let sectors =
            |wanted| kinds.iter().filter(move |(kind, _)| *kind == wanted).map(|(_, n)| *n);
        assert!(sectors("zero").count() >= 7 && sectors("zero").all(|count| count <= 2048));
        assert!(sectors("free").max().is_some_and(|count| count > 80 * 2048), "{kinds:?}");
        assert!(image.verify().unwrap().is_sound());
    }
}

#[test]
fn a_zlib_table_has_room_for_a_chunk_and_its_compressed_form() {
    let sixteen_levels = noise(400_000).into_iter().map(|byte| byte >> 4);
    let image = udzo(&sixteen_levels.chain(noise(MIB - 400_000)).collect::<Vec<u8>>());
    let table = &image.tables()[0];
    assert_eq!(table.chunks[0].kind, "zlib");
    assert_eq!(u64::from(table.buffers_needed), 2048 + table.chunks[0].stored_size.div_ceil(512));
}

#[test]
fn ufbi_has_the_md5_of_the_disk() {
    let image = open(encode(&ImageWriter::new(Format::Ufbi), &vec![0u8; 512]));
    let checksum = image.tables()[0].checksum.as_ref().map(Checksum::to_string);
    assert_eq!(checksum.unwrap(), "MD5 BF619EAC0CDF3F68D496EA9344137E8B");
}

#[test]
fn resources_are_kept() {
    let licence = Resource::new("LPic", 5000, vec![0, 0, 0, 1, 0, 0, 0, 0, 0, 0]);
    let image =
        open(encode(&ImageWriter::new(Format::Udro).resources([licence.clone()]), &text(512)));
    assert_eq!((image.resources(), image.info().has_licence), (&[licence][..], true));
}

#[test]
fn a_damaged_image_is_not_written_anew() {
    let mut bytes = encode(&ImageWriter::new(Format::Udro), &text(4096));
    bytes[100] ^= 1;
    for format in [Format::Udzo, Format::Udrw] {
        let error =
            ImageWriter::new(format).write_to(&open(bytes.clone()), Vec::new()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Damaged);
    }
}

#[test]
fn an_image_cut_anywhere_never_passes_for_a_raw_disk() {
    for format in UDIF_FORMATS {
        let bytes = encode(&ImageWriter::new(format), &sample_disk());
        let step = (bytes.len() / 512 / 50).max(1) * 512;
        let near_end = (1..=24).map(|sectors| (bytes.len() / 512).saturating_sub(sectors) * 512);
        let lens = (0..bytes.len()).step_by(step).chain(near_end).chain([bytes.len() - 1]);
        // UFBI without its tables is the disk itself, and a lone MBR could be anything.
        for len in lens.filter(|&len| len > 512 && bytes[..len] != sample_disk()) {
            let result = OpenOptions::new().open_disk(bytes[..len].to_vec(), "cut");
            let error = result.expect_err(&format!("{format} cut at {len}"));
            assert!(error.to_string().contains("cut short"), "{format} cut at {len}: {error}");
        }
    }
}
