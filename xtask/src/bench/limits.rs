//! How near each job comes to the fastest that it could be. That limit is the slower of two things:
//! the codec alone, on all cores and from memory, and a plain copy.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::disks::{IMAGE_IS_DISK, WE_DECODE, WE_VERIFY, make_input};
use super::figure::Figure;
use super::files::{FOLDER_IS_TREE, WE_CREATE};
use super::measure::{Bencher, Entrant, Row};
use crate::process::Run;
use crate::project;

const COPY_DISK: &str = r#"cp --reflink=never "$DISK" out"#;
const COPY_TREE: &str = r#"cp -a --reflink=never "$TREE" out"#;
const READ_IMAGE: &str = "cat in.dmg > /dev/null";
const ONE_CORE: &str = "taskset -c 0";

#[derive(Clone, Copy)]
enum Way {
    Encode,
    Decode,
}

pub(super) const ROWS: &[Row] = &[("Limit of disk jobs", disks), ("Limit of file jobs", files)];

fn disks(bencher: &Bencher, _: &str) -> Result<()> {
    make_input(bencher, "UDZO")?;
    let to_udzo = ("udif", r#""$UDIF" convert "$DISK" out -f UDZO"#, IMAGE_IS_DISK);
    let jobs = [
        ("raw to UDZO", to_udzo, COPY_DISK, Way::Encode),
        ("UDZO to raw", WE_DECODE, COPY_DISK, Way::Decode),
        ("verify", WE_VERIFY, READ_IMAGE, Way::Decode),
    ];
    jobs.into_iter().try_for_each(|job| measure(bencher, r#""$DISK""#, job))
}

fn files(bencher: &Bencher, _: &str) -> Result<()> {
    bencher.shell(r#""$UDIF" create "$TREE" v.img; "$UDIF" convert v.img v.dmg"#)?;
    let extract = ("udif", r#""$UDIF" extract v.dmg out"#, FOLDER_IS_TREE);
    measure(bencher, "v.img", ("create", WE_CREATE, COPY_TREE, Way::Encode))?;
    measure(bencher, "v.img", ("extract", extract, COPY_TREE, Way::Decode))
}

fn measure(bencher: &Bencher, disk: &str, job: (&str, Entrant<'_>, &str, Way)) -> Result<()> {
    let (name, (_, line, check), copy, way) = job;
    let program = build_bare_codec()?;
    let bare_codec = |prefix: &str| -> Result<f64> {
        let both = bencher.shell(&format!(r#"{prefix} "{}" {disk} UDZO"#, program.display()))?;
        Ok(both.split_whitespace().nth(way as usize).context("no time")?.parse()?)
    };
    let cores = std::thread::available_parallelism()?.get() as f64;
    // The Karp-Flatt serial fraction. The codec has no serial stage, so its figure is overhead.
    let serial = |all: f64, one: f64| 100.0 * (all / one - 1.0 / cores) / (1.0 - 1.0 / cores);
    let mut turns = Vec::new();
    for _ in 0..bencher.runs {
        let ours = bencher.once(line)?.seconds();
        bencher.shell(check)?;
        let alone = bencher.once(&format!("{ONE_CORE} {}", one_thread(line)))?.seconds();
        let copying = bencher.once(copy)?.seconds();
        let (codec, codec_alone) = (bare_codec("")?, bare_codec(ONE_CORE)?);
        turns.push([
            100.0 * codec.max(copying) / ours,
            serial(ours, alone),
            serial(codec, codec_alone),
        ]);
    }
    let figure = |index: usize| Figure::from_iter(turns.iter().map(|turn| turn[index]));
    println!("Limit of {name}");
    println!("  the codec alone shows {} % serial", figure(2));
    bencher.at_least("% of the limit", figure(0), 90.0);
    bencher.at_most("% serial", figure(1), 5.0);
    Ok(())
}

/// Builds the example that times a codec alone, and returns its path.
fn build_bare_codec() -> Result<PathBuf> {
    // Naming the command's package too gives the libraries the features that it has.
    let packages = "--package udif-cli --package udif-write --example bare_codec";
    let mut cargo = project::cargo();
    cargo.args(["build", "--quiet", "--release", "--locked"]).args(packages.split(' ')).shown()?;
    Ok(project::target_dir().join("release/examples/bare_codec"))
}

fn one_thread(line: &str) -> String {
    line.replacen(r#""$UDIF""#, r#""$UDIF" --threads 1"#, 1)
}
