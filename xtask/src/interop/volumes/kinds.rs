//! The kinds of volume that are built in every file system.

use std::fs;

use anyhow::Result;

use crate::interop::checks::Sandbox;
use crate::process::{Run, command};

/// A tree, and options to go with it.
pub(super) struct Kind {
    pub(super) name: &'static str,
    /// A shell script that fills the folder `stage`.
    script: &'static str,
    options: &'static str,
    /// Whether other readers can be asked to extract it. They would write out every hole.
    pub(super) is_small: bool,
}

pub(super) const KINDS: [Kind; 15] = [
    Kind::small("an empty folder", "", ""),
    Kind::small("a framework", FRAMEWORK, ""),
    Kind::small("awkward names", NAMES, ""),
    Kind::small(
        "awkward names, case-sensitive in an Apple map",
        NAMES,
        "--case-sensitive --layout apm",
    ),
    Kind::small("sizes around blocks and chunks", SIZES, "--layout none"),
    Kind::small(
        "20,000 long names",
        "seq -f %0200g 20000 | xargs touch; echo x > $(printf %0200d 777)",
        "",
    ),
    Kind::small(
        "200 levels",
        "d=$(printf 'd/%.0s' {1..200}); mkdir -p $d; echo deep > $d/file",
        "",
    ),
    Kind::small("hard links", "mkdir d; echo x > a; ln a b; ln a d/c; echo y > e; ln e f", ""),
    Kind::small("hard links, case-sensitive", "echo x > a; ln a b", "--case-sensitive"),
    Kind::new("a file over 4 GiB", "truncate -s 4G big; echo end >> big; echo x > later", ""),
    Kind::new("a sparse 3 GiB file", "truncate -s 3G sparse", ""),
    // On HFS+, this catalog needs map nodes.
    Kind::new("110,000 long names", "seq -f %0250g 110000 | xargs touch", ""),
    Kind::new("the least free space", SIZES, "--free 0"),
    Kind::new("an odd size", SIZES, "--layout none --size 10001K"),
    Kind::new("a window", "echo x > a", "--icon a 10 10 --hide-extension a --app-drop-link 200 10"),
];

const FRAMEWORK: &str =
    "mkdir -p F.framework/Versions/A empty; cd F.framework; echo code > Versions/A/F
    ln -s A Versions/Current; ln -s Versions/Current/F F";
const NAMES: &str = "for name in Café 한글.txt a:b 😀 ' ' 'R&D <1>' _ B a $(printf x%.0s {1..255}); do echo \"$name\" > \"$name\"; done";
pub(super) const SIZES: &str = "for size in 0 1 4095 4096 4097 1048575 1048576 1048577; do head -c $size <(seq 300000) > $size; done";

impl Kind {
    pub(super) const fn new(
        name: &'static str,
        script: &'static str,
        options: &'static str,
    ) -> Self {
        Self { name, script, options, is_small: false }
    }

    const fn small(name: &'static str, script: &'static str, options: &'static str) -> Self {
        Self { is_small: true, ..Self::new(name, script, options) }
    }

    /// Makes the folder `stage`, its image `ours.dmg`, and that image's bare volume `volume.img`.
    pub(super) fn create(&self, sandbox: &Sandbox<'_>, file_system: &str) -> Result<()> {
        fs::create_dir("stage")?;
        command!("bash", "-ec", self.script).current_dir("stage").bytes()?;
        let create = format!("create stage ours.dmg --volume-name V --filesystem {file_system}");
        sandbox.udif(&create).args(self.options.split_whitespace()).bytes()?;
        let partition = file_system.trim_end_matches('+');
        sandbox.udif("convert ours.dmg volume.img --partition").arg(partition).bytes().map(drop)
    }
}
