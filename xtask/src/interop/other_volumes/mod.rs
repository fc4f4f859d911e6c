//! Classic HFS, ISO 9660, FAT and exFAT: public samples, and volumes that other programs make of
//! seeded random trees.

mod classic;
mod discs;
mod fat;
mod mac_file;
mod random_tree;

use anyhow::Result;

use super::checks::{Checks, Sandbox};
use super::corpus::{gives_its_disk, holds_its_files};
use crate::corpus::Sample;
use crate::process::Run;

/// How many random trees go through each program.
const SEEDS: u64 = 3;

/// Makes a volume from the tree with this seed, and checks what we read of it.
type RoundTrip = fn(&Sandbox<'_>, u64) -> Result<()>;

const ROUND_TRIPS: &[(&str, RoundTrip)] = &[
    ("hfsutils, fragmented", classic::hfsutils),
    ("genisoimage, plain", discs::plain),
    ("genisoimage, Joliet", discs::joliet),
    ("genisoimage, Rock Ridge", discs::genisoimage_rock_ridge),
    ("genisoimage, Apple's extensions", discs::apple),
    ("genisoimage, hybrid with classic HFS", discs::classic_hybrid),
    ("xorriso, Rock Ridge", discs::xorriso_rock_ridge),
    ("xorriso, hybrid with HFS+", discs::hfs_plus_hybrid),
    ("mtools, FAT12", |sandbox, seed| fat::mtools(sandbox, seed, "-T 8000 -c 4")),
    ("mtools, FAT16", |sandbox, seed| fat::mtools(sandbox, seed, "-T 20000 -c 1")),
    ("mtools, FAT32", |sandbox, seed| fat::mtools(sandbox, seed, "-T 80000 -c 1 -F")),
    ("exfatprogs and FATtools", fat::exfat),
];

pub(super) fn check(checks: &mut Checks, corpus: &[Sample]) -> Result<()> {
    for sample in corpus.iter().filter(|sample| sample.is_other_volume()) {
        checks.run_on(sample, &format!("other-volumes: {}", sample.name), |sandbox| {
            gives_its_disk(sandbox, sample)?;
            sample.udif(sandbox, "extract").arg("out").bytes()?;
            holds_its_files("out", sample)
        });
    }
    for (name, round_trip) in ROUND_TRIPS {
        for seed in 0..SEEDS {
            let name = format!("other-volumes: {name}, seed {seed}");
            checks.run(&name, |sandbox| round_trip(sandbox, seed));
        }
    }
    Ok(())
}
