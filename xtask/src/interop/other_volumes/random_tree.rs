//! Seeded random trees, within what a file system can hold, and comparing what we extract with them.

use std::collections::{BTreeSet, HashSet};
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Result, ensure};
use fastrand::Rng;

use crate::corpus::listing::{listing, same};
use crate::interop::checks::Sandbox;
use crate::process::Run;

/// Where the tree is made, in the check's folder.
pub(super) const TREE: &str = "tree";

/// What a tree may hold.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub(super) alphabet: &'static str,
    pub(super) longest_name: usize,
    pub(super) depth: usize,
    /// Whether it has links and modes.
    pub(super) is_unix: bool,
    /// Whether the program that fills the volume keeps files' dates.
    pub(super) keeps_dates: bool,
}

/// What every file system here can hold.
pub(super) const SHORT_NAMES: Rules =
    Rules { alphabet: "ABCXYZ0189_", longest_name: 8, depth: 5, is_unix: false, keeps_dates: true };

/// The paths in a tree that was made, each folder before its items.
pub(super) struct RandomTree {
    rules: Rules,
    pub(super) folders: Vec<String>,
    pub(super) files: Vec<String>,
}

pub(super) fn random_bytes(random: &mut Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    random.fill(&mut bytes);
    bytes
}

impl RandomTree {
    /// Makes a tree at [`TREE`]: one chain of folders of the greatest depth, a root with many
    /// items, and files whose sizes lie around the sizes of blocks.
    pub(super) fn make(rules: Rules, seed: u64) -> Result<Self> {
        let mut random = Rng::with_seed(seed);
        let mut tree = Self { rules, folders: Vec::new(), files: Vec::new() };
        let mut taken = HashSet::new();
        fs::create_dir(TREE)?;
        for index in 0..120 {
            let parent = match tree.folders.last() {
                Some(last) if index < rules.depth => format!("{last}/"),
                Some(_) if random.bool() => {
                    format!("{}/", tree.folders[random.usize(..tree.folders.len())])
                }
                _ => String::new(),
            };
            let path = format!("{parent}{}", random_name(&mut random, rules));
            if !taken.insert(path.to_lowercase()) {
                continue;
            }
            let host = Path::new(TREE).join(&path);
            let has_room_for_folder = parent.matches('/').count() < rules.depth;
            match (random.usize(..10), tree.files.last()) {
                (choice, _) if index < rules.depth || (choice == 0 && has_room_for_folder) => {
                    fs::create_dir(host)?;
                    tree.folders.push(path);
                }
                (1, _) if rules.is_unix => {
                    let start = ["", "/", "../", "./"][random.usize(..4)];
                    let parts: Vec<_> =
                        (0..random.usize(1..4)).map(|_| random_name(&mut random, rules)).collect();
                    symlink(format!("{start}{}", parts.join("/")), host)?;
                }
                (2, Some(other)) if rules.is_unix => {
                    fs::hard_link(Path::new(TREE).join(other), host)?
                }
                _ => {
                    make_file(&host, &mut random)?;
                    tree.files.push(path);
                }
            }
        }
        Ok(tree)
    }

    /// `udif extract ARGUMENTS` must give this tree again.
    pub(super) fn reads_back(&self, sandbox: &Sandbox<'_>, arguments: &str) -> Result<()> {
        let out = tempfile::tempdir_in(sandbox.folder)?;
        let out = out.path().join("out");
        sandbox.udif("extract").args(arguments.split(' ')).arg(&out).bytes()?;
        // Programs that write classic HFS add Finder's database.
        for added in ["Desktop DB", "Desktop DF"].map(|name| out.join(name)) {
            if added.exists() {
                fs::remove_file(added)?;
            }
        }
        same(&listing(&out)?, &listing(Path::new(TREE))?)?;
        for folder in &self.folders {
            ensure!(out.join(folder).is_dir(), "the folder {folder} is missing");
        }
        same(&self.metadata(&out)?, &self.metadata(Path::new(TREE))?)
    }

    fn metadata(&self, root: &Path) -> Result<BTreeSet<String>> {
        let row = |path: &String| {
            let found = root.join(path).metadata()?;
            let date = self.rules.keeps_dates.then(|| found.mtime());
            Ok(format!("{path} {date:?} {:?}", self.rules.is_unix.then(|| found.mode())))
        };
        self.files.iter().map(row).collect()
    }
}

/// A name that starts and ends with a letter or digit, since most formats trim dots and spaces.
fn random_name(random: &mut Rng, rules: Rules) -> String {
    let longest = if random.bool() { rules.longest_name } else { 8 };
    let alphabet: Vec<char> = rules.alphabet.chars().collect();
    let mut name = String::from(random.uppercase());
    let len = random.usize(2..=longest);
    while name.len() + 4 <= len {
        name.push(alphabet[random.usize(..alphabet.len())]);
    }
    name.push(random.digit(10));
    name
}

fn make_file(path: &Path, random: &mut Rng) -> Result<()> {
    let near = [0, 0, 512, 2048, 4096, random.usize(..9000), random.usize(..90_000)];
    let len = (near[random.usize(..near.len())] + random.usize(..3)).saturating_sub(1);
    fs::write(path, random_bytes(random, len))?;
    // FAT counts seconds in twos.
    let date = Duration::from_secs(2 * random.u64(200_000_000..850_000_000));
    File::open(path)?.set_modified(UNIX_EPOCH + date)?;
    let mode = [0o644, 0o755, 0o600, 0o750][random.usize(..4)];
    Ok(fs::set_permissions(path, Permissions::from_mode(mode))?)
}
