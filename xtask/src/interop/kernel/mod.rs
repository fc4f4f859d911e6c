//! A real kernel judges our HFS+ volumes: Linux reads each partition map, mounts the volume, and
//! must find every name, mode, date, link and hash that the source folder has.

mod guest;

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::fs;

use anyhow::{Context, Result, anyhow, ensure};

use self::guest::{GuestDisk, Kernel, LIST_SCRIPT};
use super::checks::{Checks, Sandbox};
use crate::corpus::Sample;
use crate::corpus::listing::same;
use crate::process::{Run, command};

/// Linux cannot list a name with a character above U+FFFF, so there is none.
const MIXED: &str = "mkdir -p F.framework/Versions/A empty d
    echo code > F.framework/Versions/A/F; chmod 755 F.framework/Versions/A/F
    ln -s A F.framework/Versions/Current; ln -s Versions/Current/F F.framework/F
    echo twice > one; ln one d/other; echo private > secret; chmod 600 secret
    for name in Café 한글.txt a:b 'R&D <1>' _ B a $(printf x%.0s {1..255}); do echo $name > \"$name\"; done
    for size in 0 1 4095 4096 4097 1048577; do head -c $size <(seq 300000) > $size; done
    echo needle-in-the-volume > marked; touch -d 2001-02-03 marked";
const TWINS: &str = "for name in name Name NAME é É; do echo $name > $name; done; ln name link";
const MANY: &str = "seq -f %0120g 1500 | xargs touch; echo x > $(printf %0120d 777)";

/// A name, a script that fills the folder, options for `create`, and the partition's number.
const VOLUMES: [(&str, &str, &str, Option<u32>); 9] = [
    ("a GUID map", MIXED, "--layout gpt", Some(1)),
    ("an Apple map", MIXED, "--layout apm", Some(2)),
    ("an MBR", MIXED, "--layout mbr", Some(1)),
    ("a bare volume", MIXED, "--layout none", None),
    ("HFSX", TWINS, "--case-sensitive", Some(1)),
    ("a catalog of three levels", MANY, "", Some(1)),
    ("no free block", MIXED, "--free 0", Some(1)),
    ("3 TiB, in larger blocks", MIXED, "--size 3T", Some(1)),
    ("a window", MIXED, "--icon a 10 10 --hide-extension 한글.txt", Some(1)),
];

type Listing = BTreeSet<String>;

/// What the host and the guest found in each of [`VOLUMES`], and then in a damaged one.
struct Listings {
    host: Vec<Listing>,
    guest: Vec<Listing>,
}

pub(super) fn check(checks: &mut Checks, _: &[Sample]) -> Result<()> {
    let kernel = Kernel::find()?;
    // Booting takes most of the time, so the first check to run boots for all.
    let booted = OnceCell::new();
    let listings = |sandbox: &Sandbox<'_>| {
        let result = booted.get_or_init(|| boot(sandbox, &kernel));
        result.as_ref().map_err(|error| anyhow!("{error:#}"))
    };
    for (index, (name, ..)) in VOLUMES.iter().enumerate() {
        checks.run(&format!("kernel: Linux mounts and reads {name}"), |sandbox| {
            let Listings { host, guest } = listings(sandbox)?;
            ensure!(!host[index].is_empty(), "the host listed nothing");
            same(&guest[index], &host[index])
        });
    }
    checks.run("kernel: one changed byte is noticed", |sandbox| {
        let Listings { host, guest } = listings(sandbox)?;
        let wrong = Vec::from_iter(guest[VOLUMES.len()].difference(&host[0]));
        ensure!(matches!(wrong[..], [line] if line.ends_with("./marked")), "{wrong:?}");
        Ok(())
    });
    Ok(())
}

fn boot(sandbox: &Sandbox<'_>, kernel: &Kernel) -> Result<Listings> {
    let (mut host, mut disks) = (Vec::new(), Vec::new());
    for (index, (_, script, options, partition)) in VOLUMES.into_iter().enumerate() {
        let (stage, disk) = (format!("stage{index}"), format!("{index}.img"));
        fs::create_dir(&stage)?;
        command!("bash", "-ec", script).current_dir(&stage).bytes()?;
        sandbox.udif(&format!("create {stage} {disk} {options}")).bytes()?;
        let listing = command!("busybox", "sh", "-c", LIST_SCRIPT).current_dir(&stage).text()?;
        host.push(listing.lines().map(String::from).collect());
        disks.push(GuestDisk { path: disk.into(), partition });
    }
    let mut damaged = fs::read(&disks[0].path)?;
    let mark = damaged.windows(9).position(|bytes| bytes == b"needle-in");
    damaged[mark.context("the marked file is not on the disk")?] ^= 1;
    fs::write("damaged.img", damaged)?;
    disks.push(GuestDisk { path: "damaged.img".into(), partition: disks[0].partition });
    Ok(Listings { host, guest: kernel.list(&disks)? })
}
