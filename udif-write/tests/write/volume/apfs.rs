//! What is particular to APFS. Most of it is what macOS demands, and no checker here looks at.

use udif_core::support::{Joined, read_vec};
use udif_write::{Attribute, FileTree, Scheme, Tree};

use super::apfs_dump::{BLOCK, Dump, number};
use super::fixtures::{Marked, apfs, assert_refused, bare, build, tree_of};
use crate::{encode, open, text};

fn dump(tree: &dyn Tree) -> Dump {
    Dump(bare(apfs(), tree))
}

#[test]
fn there_is_one_checkpoint_and_it_is_transaction_1() {
    let dump = dump(&tree_of(&["a"]));
    assert!(dump.objects().count() > 10 && dump.objects().all(|block| number(block, 0x10, 8) == 1));
    assert!(dump.0[..BLOCK] == dump.0[2 * BLOCK..][..BLOCK], "block 0 is the checkpoint's");
    assert!(dump.0[3 * BLOCK..9 * BLOCK].iter().all(|&byte| byte == 0));
    let is_physical = |block: &&[u8]| number(block, 0x18, 4) & 0x4000_0000 != 0;
    let highest_id = dump.objects().filter(|block| !is_physical(block)).map(|b| number(b, 8, 8));
    assert_eq!(number(&dump.0, 0x58, 8), highest_id.max().unwrap() + 1);
}

#[test]
fn a_container_has_1024_blocks_and_is_never_full() {
    assert_eq!(number(&dump(&FileTree::new()).0, 0x28, 8), 1024);
    assert_refused(&apfs().size(4 << 20), &FileTree::new(), "too small");
    let mut tree = FileTree::new();
    tree.add_file("file", text(5_000_000)).unwrap();
    let free = |builder| number(Dump(bare(builder, &tree)).object(5), 0x48, 8);
    assert_eq!([apfs(), apfs().free(0)].map(free), [400, 400]);
    assert_eq!(free(apfs().free(4 << 20)), 1024 + 4666 + 100 + 72, "with macOS's reserve");
}

#[test]
fn the_largest_container_has_2_tib() {
    let tree = tree_of(&["a"]);
    assert_eq!(build(&apfs().scheme(Scheme::None).size(2 << 40), &tree).info().size, 2 << 40);
    assert_refused(&apfs().size(3 << 40), &tree, "the limit for APFS is 2 TiB");
    let (mut tree, mut endless) = (FileTree::new(), Joined::<Vec<u8>>::default());
    endless.pad_to(u64::MAX);
    tree.add_file("endless", endless).unwrap();
    assert_refused(&apfs(), &tree, "endless: the volume would be too large");
}

#[test]
fn the_uuids_are_set_and_follow_the_input() {
    let uuids =
        |dump: Dump| [dump.0[0x48..][..16].to_vec(), dump.object(0x0D)[0xF0..][..16].to_vec()];
    let mut all = [uuids(dump(&tree_of(&["a"]))), uuids(dump(&tree_of(&["b"])))].concat();
    all.push(vec![0; 16]);
    all.sort();
    all.dedup();
    assert_eq!(all.len(), 5);
}

#[test]
fn every_tree_grows_to_any_depth_with_exact_counts() {
    let mut tree = FileTree::new();
    for number in 0..1500 {
        tree.add_file(&format!("{number:0250}"), vec![1]).unwrap();
    }
    let dump = dump(&tree);
    for (subtype, least_depth) in [(0x0E, 2), (0x0F, 1)] {
        let nodes = dump.nodes(subtype);
        let root = nodes.iter().find(|node| number(node, 0x20, 2) & 1 != 0).unwrap();
        let leaves = nodes.iter().filter(|node| number(node, 0x22, 2) == 0);
        assert!(number(root, 0x22, 2) >= least_depth);
        assert_eq!(
            number(root, BLOCK - 16, 8),
            leaves.map(|leaf| number(leaf, 0x24, 4)).sum::<u64>()
        );
        assert_eq!(number(root, BLOCK - 8, 8), nodes.len() as u64);
    }
    let mut tables: Vec<_> =
        dump.nodes(0x0B).iter().map(|node| [0x22, 0x2A].map(|at| number(node, at, 2))).collect();
    tables.dedup();
    assert_eq!(tables, [[0, 448], [1, 576]], "the object maps' levels and tables");
    assert!(dump.nodes(9).iter().map(|queue| number(queue, 0x2A, 2)).eq([576, 576]));
}

#[test]
fn the_two_fixed_folders_are_there() {
    let dump = dump(&FileTree::new());
    assert_eq!(dump.listing(1), [("private-dir".into(), 3), ("root".into(), 2)]);
    let facts = |id| {
        [(0, 8), (0x30, 8), (0x48, 4), (0x50, 2)].map(|(at, len)| number(dump.inode(id), at, len))
    };
    assert_eq!([2, 3].map(facts), [[1, 0x8000, 99, 0o40755], [1, 0x8000, 0, 0o40644]]);
}

#[test]
fn names_with_one_hash_sort_by_their_bytes() {
    let dump = dump(&tree_of(&["szjnlq", "hoyqucxqmmgg"]));
    assert!(dump.records_of(2, 9).iter().all(|record| number(record.key, 0, 4) >> 10 == 0x05623D));
    assert_eq!(dump.listing(2), [("hoyqucxqmmgg".into(), 16), ("szjnlq".into(), 17)]);
}

#[test]
fn names_are_stored_as_they_are_spelt() {
    let longest = "한".repeat(255);
    let names = ["Café", "e\u{301}", "a:b", "\u{E000}", "ı", "i", &longest];
    let dump = dump(&tree_of(&names));
    let mut stored: Vec<_> = dump.listing(2).into_iter().map(|(name, _)| name).collect();
    stored.sort_by_key(|found| names.iter().position(|name| name == found));
    assert_eq!(stored, names);
}

#[test]
fn names_that_apfs_cannot_hold_are_refused() {
    for pair in [["Straße", "STRASSE"], ["ẞ", "ss"], ["ﬁ", "FI"], ["ς", "Σ"]] {
        assert_refused(&apfs(), &tree_of(&pair), "differ only in case, so APFS would merge them");
        build(&apfs().case_sensitive(true), &tree_of(&pair));
    }
    assert_refused(&apfs(), &tree_of(&["\u{2126}", "\u{3A9}"]), "Unicode form");
    for (name, expected) in
        [("\u{FDD0}", "U+FDD0"), ("\u{1FFFF}", "U+1FFFF"), ("\u{E0080}", "U+E0080")]
    {
        assert_refused(&apfs(), &tree_of(&[name]), expected);
    }
    assert_refused(&apfs(), &tree_of(&[&"😀".repeat(128)]), "256 UTF-16 units");
    for name in [&"é".repeat(64), "com.apple.fs.symlink", "com.apple.decmpfs"] {
        let mut tree = tree_of(&["a"]);
        tree.set_attribute("a", Attribute::new(name, vec![1])).unwrap();
        assert_refused(&apfs(), &tree, name);
    }
}

#[test]
fn attributes_are_stored_as_macos_stores_them() {
    let mut tree = tree_of(&["full", "none"]);
    let mut finder_info = vec![0; 32];
    tree.set_attribute("none", Attribute::new(Attribute::FINDER_INFO, finder_info.clone()))
        .unwrap();
    tree.set_attribute("none", Attribute::new(Attribute::RESOURCE_FORK, Vec::new())).unwrap();
    finder_info[8] = 0x40;
    let attributes = [
        (Attribute::FINDER_INFO, finder_info),
        (Attribute::RESOURCE_FORK, vec![1]),
        ("com.apple.system.Security", vec![1]),
        ("inline", text(3800)),
        ("stream", text(3801)),
    ];
    for (name, value) in attributes {
        tree.set_attribute("full", Attribute::new(name, value)).unwrap();
    }
    tree.add_link("link", "full").unwrap();
    let dump = dump(&tree);
    let [full, link, none] = ["full", "link", "none"].map(|name| dump.id_of(name));

    let records = dump.records_of(full, 4);
    let heads: Vec<_> = records.iter().map(|r| [0, 2].map(|at| number(r.value, at, 2))).collect();
    assert_eq!(heads, [[2, 32], [1, 48], [2, 1], [2, 3800], [1, 48]]);
    let last_stream = number(records[4].value, 4, 8);
    assert_eq!([6, 8].map(|kind| dump.records_of(last_stream, kind).len()), [0, 1]);
    assert_eq!(number(dump.object(0x0D), 0xB0, 8), last_stream + 1, "the next ID");
    assert_eq!(dump.records_of(link, 4)[0].value, b"\x06\0\x05\0full\0");
    assert!(dump.records_of(none, 4).is_empty());
    let flags = |id| [(0x30, 8), (0x44, 4)].map(|(at, len)| number(dump.inode(id), at, len));
    assert_eq!([full, link, none].map(flags), [[0x4140, 0x8000], [0x8000, 0], [0x8000, 0]]);
}

#[test]
fn only_a_file_with_content_has_a_stream() {
    let mut tree = tree_of(&["full"]);
    tree.add_file("empty", Vec::new()).unwrap();
    tree.add_link("link", "full").unwrap();
    let dump = dump(&tree);
    let fields_and_streams = |name| {
        let id = dump.id_of(name);
        (number(dump.inode(id), 0x5C, 2), dump.records_of(id, 6).len())
    };
    assert_eq!(["full", "empty", "link"].map(fields_and_streams), [(2, 1), (1, 0), (1, 0)]);
}

#[test]
fn every_name_of_a_hard_link_is_a_sibling_and_the_first_names_the_inode() {
    let dump = dump(&Marked::new(tree_of(&["twin 1", "twin 2"])));
    assert_eq!(["twin 1", "twin 2"].map(|name| dump.id_of(name)), [16, 16]);
    let siblings = dump.records_of(16, 5);
    let found: Vec<_> = siblings.iter().map(|r| (number(r.key, 0, 8), &r.value[10..])).collect();
    assert_eq!(found, [(18, &b"twin 1\0"[..]), (19, b"twin 2\0")]);
    assert_eq!([18, 19].map(|id| number(dump.records_of(id, 12)[0].value, 0, 8)), [16, 16]);
    assert!(dump.inode(16)[0x68..].starts_with(b"twin 1\0"));
    assert_eq!([0xB0, 0xB8].map(|at| number(dump.object(0x0D), at, 8)), [20, 1], "next ID, files");
}

#[test]
fn long_files_have_extents_of_128_mib() {
    let (mut tree, mut long) = (FileTree::new(), Joined::<Vec<u8>>::default());
    long.pad_to((256 << 20) + 1);
    tree.add_file("long", long).unwrap();
    let disk = apfs().scheme(Scheme::None).build(&tree).unwrap();
    let dump = Dump(read_vec(&disk, 0, 4 << 20).unwrap());
    let lengths: Vec<_> = dump.records_of(16, 8).iter().map(|r| number(r.value, 0, 8)).collect();
    assert_eq!(lengths, [128 << 20, 128 << 20, 4096]);
}

#[test]
fn the_block_tables_are_named_as_hdiutil_names_them() {
    let writer = udif_write::ImageWriter::new(udif_write::Format::Udzo);
    let cases = [
        (Scheme::Gpt, "disk image (Apple_APFS : 4)"),
        (Scheme::None, "whole disk (Apple_APFS : 0)"),
    ];
    for (scheme, name) in cases {
        let image = open(encode(&writer, &apfs().scheme(scheme).build(&FileTree::new()).unwrap()));
        assert!(image.tables().iter().any(|table| table.name == name), "{:?}", image.tables());
    }
}
