//! What holds for every file system that can be written.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, UNIX_EPOCH};

use udif_core::FileSystem;
use udif_core::support::{Joined, read_vec};
use udif_read::{Extractor, OpenOptions};
use udif_write::{
    Attribute, Disk, ErrorKind, FileTree, Format, ImageWriter, Limit, Limits, Remedy, Scheme, Tree,
    VolumeBuilder,
};

use super::fixtures::{Marked, apfs, assert_refused, bare, build, hfs, open, tree_of};
use crate::{encode, noise, text};

fn builders() -> [VolumeBuilder; 2] {
    [hfs(), apfs()]
}

#[test]
fn names_of_every_kind_in_every_partition_map() {
    let (long, long_accented) = ("x".repeat(255), "é".repeat(127));
    let names =
        ["Café", "한글.txt", "a:b", "😀", " ", "R&D <1>", "\u{2126}", &long, &long_accented];
    for file_system in [FileSystem::HfsPlus, FileSystem::Apfs] {
        for scheme in [Scheme::Gpt, Scheme::Apm, Scheme::Mbr, Scheme::None] {
            let builder = VolumeBuilder::new(&long).file_system(file_system).scheme(scheme);
            let volume = build(&builder, &tree_of(&names));
            assert_eq!((&volume.info().name, volume.info().file_system), (&long, file_system));
            for name in names {
                assert_eq!(volume.read(name).unwrap(), name.as_bytes());
            }
        }
    }
}

#[test]
fn sizes_around_blocks_chunks_and_4_gib() {
    let mut tree = FileTree::new();
    for size in [0, 1, 4095, 4096, 4097, (1 << 20) - 1, 1 << 20, (1 << 20) + 1] {
        tree.add_file(&size.to_string(), noise(size)).unwrap();
    }
    let mut huge = Joined::default();
    huge.pad_to(5 << 30);
    huge.push(b"end".to_vec());
    tree.add_file("huge", huge).unwrap();
    tree.add_file("later", text(100)).unwrap();
    for builder in builders() {
        let huge = build(&builder, &tree).open_file("huge").unwrap();
        assert_eq!(read_vec(&huge, 5 << 30, 3).unwrap(), b"end");
    }
}

#[test]
fn wide_and_deep_folders() {
    let mut tree = tree_of(&[&"d/".repeat(200)]);
    for number in 0..20_000 {
        tree.add_file(&format!("wide/{number:0120}"), Vec::new()).unwrap();
    }
    for builder in builders() {
        let volume = build(&builder, &tree);
        assert_eq!((volume.info().file_count, volume.info().folder_count), (20_001, 200));
        let shallow = builder.limits(Limits::default().with(Limit::TreeDepth, 100));
        assert_eq!(shallow.build(&tree).unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn attributes_of_any_size_and_none_gained() {
    let mut tree = tree_of(&["folder/file", "plain"]);
    for size in [0, 1, 3800, 3801, 3802, 3803, 100_000] {
        for path in ["folder", "folder/file"] {
            tree.set_attribute(path, Attribute::new(format!("{size:0127}"), noise(size))).unwrap();
        }
    }
    tree.set_attribute("folder/file", Attribute::new(Attribute::RESOURCE_FORK, text(5000)))
        .unwrap();
    tree.set_attribute("folder/file", Attribute::new(Attribute::FINDER_INFO, text(32))).unwrap();
    for builder in builders() {
        let volume = build(&builder, &tree);
        let count = |path| volume.attributes(&volume.locate(path, false).unwrap().1).unwrap().len();
        assert_eq!(["folder", "folder/file", "plain", ""].map(count), [7, 9, 0, 0]);
    }
}

#[test]
fn dates_are_kept_capped_and_clamped() {
    let at = |seconds| UNIX_EPOCH + Duration::from_secs(seconds);
    let mut tree = tree_of(&["ancient", "old", "new"]);
    tree.set_modified("ancient", UNIX_EPOCH - Duration::from_secs(1000)).unwrap();
    tree.set_modified("old", at(1000)).unwrap();
    tree.set_modified("new", at(9_000_000_000)).unwrap();
    let dates = |builder: VolumeBuilder| {
        let volume = build(&builder, &tree);
        ["ancient", "old", "new"].map(|path| volume.locate(path, false).unwrap().1.modified)
    };
    for builder in builders() {
        assert_eq!(dates(builder.latest_date(at(2000))), [0, 1000, 2000].map(at));
    }
    assert_eq!(dates(hfs()), [0, 1000, 2_212_122_495].map(at));
    assert_eq!(dates(apfs()), [0, 1000, 9_000_000_000].map(at));
}

#[test]
fn hard_links_and_hidden_items_stay_so() {
    let mut files = tree_of(&["hidden", "shown"]);
    for path in ["twin", "folder/twin", "twin 3"] {
        files.add_file(path, text(5000)).unwrap();
    }
    let tree = Marked::new(files);
    for builder in builders() {
        let volume = open(&builder, &tree);
        let entry = |path| volume.locate(path, false).unwrap().1;
        assert_eq!(["hidden", "shown"].map(|path| entry(path).is_hidden), [true, false]);
        for path in ["twin", "folder/twin", "twin 3"] {
            assert_eq!((entry(path).id, entry(path).link_count), (entry("twin").id, 3));
            assert!(volume.read(path).unwrap() == text(5000));
        }
    }
}

#[test]
fn the_size_that_is_said_to_be_needed_is_the_least_that_fits() {
    let mut tree = FileTree::new();
    tree.add_file("file", text(5_000_000)).unwrap();
    for builder in builders() {
        let error = builder.clone().size(1 << 20).build(&tree).unwrap_err();
        let Some(&Remedy::SizeAtLeast(needed)) = error.remedy() else { panic!("{error}") };
        build(&builder.clone().size(needed), &tree);
        assert_refused(&builder.clone().size(needed - 4096), &tree, "too small");
        assert_refused(&builder.clone().size(u64::MAX), &tree, "too large");
        assert_refused(&builder.clone().free(u64::MAX), &tree, "too large");
        for scheme in [Scheme::Gpt, Scheme::Apm, Scheme::Mbr, Scheme::None] {
            let odd = builder.clone().scheme(scheme).size(10_001 << 10);
            assert_eq!(odd.build(&tree).unwrap().size(), 10_001 << 10);
            build(&odd, &tree);
        }
    }
}

#[test]
fn names_that_would_merge_or_that_macos_refuses_are_refused() {
    let makefiles = tree_of(&["d/Makefile", "d/makefile"]);
    for builder in builders() {
        assert_refused(&builder, &makefiles, "d/Makefile and d/makefile differ only in case");
        assert_refused(&builder, &tree_of(&["d/a\u{FFFE}"]), "U+FFFE");
        assert_refused(&builder, &tree_of(&["\u{FFFF}"]), "U+FFFF");
        assert_refused(&builder, &tree_of(&[&"x".repeat(256)]), "too long");
        let sensitive = builder.case_sensitive(true);
        assert_refused(&sensitive, &tree_of(&["é", "e\u{301}"]), "Unicode form");
        assert_eq!(build(&sensitive, &makefiles).read("d/makefile").unwrap(), b"d/makefile");
    }
    for file_system in [FileSystem::HfsPlus, FileSystem::Apfs] {
        for name in ["", "\u{FFFF}", &"x".repeat(256)] {
            let builder = VolumeBuilder::new(name).file_system(file_system);
            assert_refused(&builder, &FileTree::new(), "the volume");
        }
    }
}

#[test]
fn other_file_systems_are_refused() {
    let error = hfs().file_system(FileSystem::Fat).build(&FileTree::new()).unwrap_err();
    assert_eq!((error.kind(), error.hint()), (ErrorKind::Unsupported, Some("choose HFS+ or APFS")));
}

#[test]
fn the_same_tree_gives_the_same_bytes_in_any_order() {
    for builder in builders() {
        let [first, second] = [["a", "b/c", "é"], ["é", "b/c", "a"]].map(|paths| tree_of(&paths));
        assert!(bare(builder.clone(), &first) == bare(builder, &second));
    }
}

#[test]
fn a_shared_tree_is_checked_once() {
    for builder in builders() {
        let tree = Arc::new(Marked::new(tree_of(&["a", "b", "c"])));
        encode(&ImageWriter::new(Format::Udzo), &builder.build_shared(tree.clone()).unwrap());
        assert_eq!(tree.checks.load(Ordering::Relaxed), 1);
    }
}

#[test]
fn links_among_the_files_cost_an_extraction_no_second_pass() {
    struct Counted(Vec<u8>, Arc<AtomicUsize>);
    impl Disk for Counted {
        fn size(&self) -> u64 {
            self.0.size()
        }

        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> udif_write::Result<()> {
            self.1.fetch_add(buffer.len(), Ordering::Relaxed);
            self.0.read_at(offset, buffer)
        }
    }

    // More chunks than the cache holds on one thread, each with a link.
    let (mut tree, content) = (FileTree::new(), text(1 << 20));
    for number in 0..32 {
        tree.add_file(&format!("{number}/file"), content.clone()).unwrap();
        tree.add_link(&format!("{number}/link"), "file").unwrap();
    }
    let bytes = encode(&ImageWriter::new(Format::Udzo), &hfs().build(&tree).unwrap());
    let (len, read) = (bytes.len(), Arc::new(AtomicUsize::new(0)));
    let folder = tempfile::tempdir().unwrap();
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        let image = OpenOptions::new().open_disk(Counted(bytes, read.clone()), "test").unwrap();
        let extracted = Extractor::new().extract(&image.volume().unwrap(), folder.path()).unwrap();
        assert_eq!(extracted.files, 32);
    });
    assert!(read.load(Ordering::Relaxed) < len + len / 4, "{read:?} of {len} bytes");
}

#[test]
fn one_volume_can_be_the_source_of_another() {
    let mut tree = tree_of(&["a", "b/Café"]);
    tree.add_link("link", "b").unwrap();
    build(&hfs(), &build(&apfs(), &build(&hfs(), &tree)));
}

#[test]
fn folders_are_added_and_removed_however_they_are_spelt() {
    for path in ["a", "a/", "/a", "a/b/"] {
        let mut tree = FileTree::new();
        tree.add_folder("a/b").unwrap();
        assert!(tree.remove(path) && !tree.contains("a/b"), "{path}");
    }
}
