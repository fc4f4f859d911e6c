//! Booting Debian's kernel under QEMU, in software emulation and with no network.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::process::{Run, command, find, require};
use crate::project;

pub(super) const LIST_SCRIPT: &str = include_str!("list.sh");
const INIT_SCRIPT: &str = include_str!("init.sh");
/// In the order that they must be loaded in.
const MODULES: [&str; 9] = [
    "drivers/virtio/virtio_ring",
    "drivers/virtio/virtio",
    "drivers/virtio/virtio_pci_legacy_dev",
    "drivers/virtio/virtio_pci_modern_dev",
    "drivers/virtio/virtio_pci",
    "drivers/block/virtio_blk",
    "drivers/cdrom/cdrom",
    "fs/nls/nls_utf8",
    "fs/hfsplus/hfsplus",
];
const REPORT_SIZE: u64 = 16 << 20;
const SECONDS_ALLOWED: &str = "900";

/// A raw disk, and the kernel's number for the partition to mount; none for a bare volume.
pub(super) struct GuestDisk {
    pub(super) path: PathBuf,
    pub(super) partition: Option<u32>,
}

/// A Debian kernel package, unpacked.
pub(super) struct Kernel {
    image: PathBuf,
    modules: PathBuf,
}

impl Kernel {
    pub(super) fn find() -> Result<Self> {
        for program in ["qemu-system-x86_64", "busybox", "cpio"] {
            require(program, ".ci/install")?;
        }
        let root = project::tools_dir()?.join("kernel");
        let modules = ["lib/modules", "usr/lib/modules"].map(|folder| root.join(folder));
        let mut versions = modules.iter().flat_map(fs::read_dir).flatten().flatten();
        let version = versions.next().context("the kernel is missing; install it: .ci/install")?;
        let image = root.join(format!("boot/vmlinuz-{}", version.file_name().display()));
        Ok(Self { image, modules: version.path().join("kernel") })
    }

    /// Boots once, in the working folder. Returns the lines of `list.sh` for each disk, with any
    /// complaint of the driver.
    pub(super) fn list(&self, disks: &[GuestDisk]) -> Result<Vec<BTreeSet<String>>> {
        self.write_initramfs(disks)?;
        File::create("report")?.set_len(REPORT_SIZE)?;
        let mut qemu = command!("timeout", SECONDS_ALLOWED, "qemu-system-x86_64");
        qemu.args("-accel tcg -m 512 -nodefaults -nic none -display none -no-reboot".split(' '));
        qemu.args(["-serial", "stdio", "-initrd", "initramfs", "-kernel"]).arg(&self.image);
        qemu.args(["-append", "console=ttyS0 quiet panic=-1"]);
        qemu.args(["-drive", "if=virtio,format=raw,file=report"]);
        for disk in disks {
            let path = disk.path.display();
            qemu.arg("-drive").arg(format!("if=virtio,format=raw,readonly=on,file={path}"));
        }
        let console = qemu.text()?;

        let report = String::from_utf8_lossy(&fs::read("report")?).into_owned();
        let (report, _) = report.split_once("== end\n").context(console)?;
        let lines = |section: &str| section.lines().skip(1).map(String::from).collect();
        let listings = Vec::from_iter(report.split("== vd").skip(1).map(lines));
        ensure!(listings.len() == disks.len(), "the guest saw {} disks", listings.len());
        Ok(listings)
    }

    fn write_initramfs(&self, disks: &[GuestDisk]) -> Result<()> {
        let root = Path::new("guest");
        fs::create_dir_all(root.join("bin"))?;
        fs::create_dir_all(root.join("modules"))?;
        fs::copy(find("busybox").context("busybox is missing")?, root.join("bin/busybox"))?;
        for (number, module) in MODULES.iter().enumerate() {
            // Newer kernels have some drivers built in, and compress the others.
            for extension in ["ko", "ko.xz"] {
                let file = self.modules.join(format!("{module}.{extension}"));
                if file.exists() {
                    fs::copy(file, root.join(format!("modules/{number}.{extension}")))?;
                }
            }
        }
        let mut devices = String::new();
        for (letter, disk) in ('b'..='z').zip(disks) {
            let partition = disk.partition.map(|number| number.to_string()).unwrap_or_default();
            devices += &format!("vd{letter}{partition}\n");
        }
        fs::write(root.join("volumes"), devices)?;
        fs::write(root.join("list.sh"), LIST_SCRIPT)?;
        fs::write(root.join("init"), INIT_SCRIPT)?;
        let pack = "chmod +x init && find . | cpio --quiet -o -H newc > ../initramfs";
        command!("sh", "-c", pack).current_dir(root).bytes().map(drop)
    }
}
