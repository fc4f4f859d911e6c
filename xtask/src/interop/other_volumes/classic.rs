//! Classic HFS, made by hfsutils.

use std::fs::{self, File};
use std::process::Command;

use anyhow::Result;

use super::mac_file::MacFile;
use super::random_tree::{RandomTree, Rules, SHORT_NAMES, TREE};
use crate::interop::checks::Sandbox;
use crate::process::{Run, require};

/// The volume is first riddled with gaps of one block, so that forks need the extents tree.
pub(super) fn hfsutils(sandbox: &Sandbox<'_>, seed: u64) -> Result<()> {
    require("hformat", "apt-get install hfsutils")?;
    // hfsutils remembers the current volume in the home folder.
    let run = |program: &str, arguments: &[&str]| {
        Command::new(program).args(arguments).env("HOME", sandbox.folder).bytes().map(drop)
    };
    File::create("disk.img")?.set_len([4, 40, 100][seed as usize % 3] << 20)?;
    run("hformat", &["-l", "Test", "disk.img"])?;
    fs::create_dir("fill")?;
    let fillers: Vec<String> =
        (0..400).map(|n| format!("fill/{}{n}", ["%a", "%b"][n % 2])).collect();
    fillers.iter().try_for_each(|path| fs::write(path, "x"))?;
    let mut arguments = vec!["-r"];
    arguments.extend(fillers.iter().map(String::as_str).chain([":"]));
    run("hcopy", &arguments)?;
    run("hdel", &[":%a*"])?;
    let program = MacFile::write("program.bin", b"Caf\x8E 1/2", seed)?;
    run("hcopy", &["-m", "program.bin", ":"])?;
    program.reads_back(sandbox, "disk.img", "Café 1:2")?;
    run("hdel", &[":Caf* 1/2"])?;

    let rules =
        Rules { alphabet: "abcXYZ019 .-+", longest_name: 31, keeps_dates: false, ..SHORT_NAMES };
    let tree = RandomTree::make(rules, seed)?;
    let mac_path = |path: &str| format!(":{}", path.replace('/', ":"));
    for folder in &tree.folders {
        run("hmkdir", &[&mac_path(folder)])?;
    }
    for file in &tree.files {
        run("hcopy", &["-r", &format!("{TREE}/{file}"), &mac_path(file)])?;
    }
    run("hdel", &[":%b*"])?;
    tree.reads_back(sandbox, "disk.img")
}
