//! `cargo xtask cross`: the Windows and aarch64 builds run in emulation, and must write the same
//! bytes as the build for this system.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::process::{Run, command, require};
use crate::project;
use crate::toolchain::Target;

/// Debian's Wine lacks a call that Rust's usual Windows target needs.
const WINDOWS: &str = "x86_64-win7-windows-gnu";
const AARCH64: &str = "aarch64-unknown-linux-gnu";
const FORMATS: [&str; 7] = ["UDZO", "UDBZ", "ULFO", "ULMO", "UDCO", "UDRO", "UFBI"];

#[derive(Debug, clap::Args)]
pub(crate) struct Cross {
    /// Only type-check the Windows build
    #[arg(long)]
    check: bool,

    /// Build and run only this target
    #[arg(long, value_parser = [WINDOWS, AARCH64])]
    target: Option<String>,
}

impl Cross {
    pub(crate) fn run(self) -> Result<()> {
        if self.check {
            let mut cargo = Target::new(Some(WINDOWS))?.cargo("check")?;
            return cargo.args(["--workspace", "--exclude", "xtask", "--all-targets"]).shown();
        }
        let native = project::build_udif()?;
        for (triple, emulator, package) in
            [(WINDOWS, "wine", "wine wine64"), (AARCH64, "qemu-aarch64", "qemu-user")]
        {
            if self.target.as_ref().is_none_or(|only| only == triple) {
                require(emulator, &format!("apt-get install {package}"))?;
                let binary = Target::new(Some(triple))?.build()?;
                let scratch = project::scratch()?;
                let trial = Trial { native: &native, emulator, binary, folder: scratch.path() };
                trial.disks().and_then(|()| trial.files()).with_context(|| triple)?;
                println!(
                    "ok    {triple} converts, creates and extracts, and writes the same bytes"
                );
            }
        }
        Ok(())
    }
}

/// One foreign build, and the native one to compare it with.
struct Trial<'a> {
    native: &'a Path,
    emulator: &'a str,
    binary: PathBuf,
    folder: &'a Path,
}

impl Trial<'_> {
    fn prepare(&self, mut command: Command, arguments: &[&str]) -> Command {
        command.args(arguments).current_dir(self.folder).env("SOURCE_DATE_EPOCH", "1700000000");
        command
    }

    fn native_udif(&self, arguments: &[&str]) -> Command {
        self.prepare(command!(self.native), arguments)
    }

    fn foreign_udif(&self, arguments: &[&str]) -> Command {
        let mut command = command!(self.emulator, self.binary);
        command.env("WINEPREFIX", project::target_dir().join("wine"));
        command.env("WINEDEBUG", "-all").env("LC_ALL", "C.UTF-8");
        self.prepare(command, arguments)
    }

    fn read(&self, name: &str) -> Result<Vec<u8>> {
        fs::read(self.folder.join(name)).with_context(|| format!("cannot read {name}"))
    }

    fn disks(&self) -> Result<()> {
        let (disk, image) = ("my dísk.img", "mon imagé 日本.dmg");
        let mut bytes = fs::read(self.native)?;
        bytes.truncate(3 << 20);
        bytes.extend(b"\r\n\n\x1A".repeat(1024));
        bytes.resize(6 << 20, 0);
        fs::write(self.folder.join(disk), &bytes)?;

        for format in FORMATS {
            self.native_udif(&["convert", disk, "native.dmg", "--force", "-f", format]).bytes()?;
            self.foreign_udif(&["convert", disk, image, "--force", "--verify", "-f", format])
                .bytes()?;
            ensure!(self.read(image)? == self.read("native.dmg")?, "{format} differs");
            self.foreign_udif(&["convert", image, "back.img", "--force"]).bytes()?;
            ensure!(self.read("back.img")? == bytes, "{format} did not come back");
        }
        self.foreign_udif(&["verify", image, "--against", disk]).bytes()?;
        ensure!(
            self.foreign_udif(&["convert", disk, image]).output()?.status.code() == Some(2),
            "an existing file was replaced without --force"
        );

        let mut cat = command!("cat")
            .stdin(File::open(self.folder.join(disk))?)
            .stdout(Stdio::piped())
            .spawn()?;
        let piped = self
            .foreign_udif(&["convert", "-", "-", "-f", "UFBI"])
            .stdin(cat.stdout.take().context("no pipe")?)
            .bytes();
        cat.wait()?;
        ensure!(piped? == self.read(image)?, "the piped image differs");
        ensure!(
            self.foreign_udif(&["convert", image, "-"]).bytes()? == bytes,
            "the piped disk differs"
        );
        ensure!(fs::read_dir(self.folder)?.count() == 4, "a temporary file was left");
        Ok(())
    }

    fn files(&self) -> Result<()> {
        let testdata = project::root().join("testdata");
        command!("cp", "-R", testdata, self.folder).bytes()?;
        let create = |image| ["create", "testdata/hello.json", image, "--verify"];
        self.native_udif(&create("here.dmg")).bytes()?;
        self.foreign_udif(&create("thère.dmg")).bytes()?;
        ensure!(self.read("thère.dmg")? == self.read("here.dmg")?, "the created image differs");
        let licence = |image| ["resources", image, "--eula", "testdata/README.md"];
        self.native_udif(&licence("here.dmg")).bytes()?;
        self.foreign_udif(&licence("thère.dmg")).bytes()?;
        ensure!(self.read("thère.dmg")? == self.read("here.dmg")?, "the changed image differs");
        let program = "Hello.app/Contents/MacOS/hello";
        let typed =
            if self.emulator == "wine" { program.replace('/', "\\") } else { program.into() };
        self.foreign_udif(&["extract", "here.dmg", "öut", &typed]).bytes()?;
        let extracted = self.read(&format!("öut/{program}"))?;
        ensure!(extracted == self.read(&format!("testdata/{program}"))?, "{program} differs");
        Ok(())
    }
}
