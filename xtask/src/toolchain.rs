//! Building the command for a release, for this system or another.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::process::{Run, command, require};
use crate::project;

const DEBIAN_SOURCES: &str = "/usr/lib/rustlib/src/rust/library";
const DEBIAN_RUST: &str = "apt-get install rustc-web cargo-web rust-web-src";

/// A target triple that rustc knows.
pub(crate) struct Target {
    pub(crate) triple: String,
    pub(crate) is_host: bool,
}

impl Target {
    /// The named target, or else this system.
    pub(crate) fn new(triple: Option<&str>) -> Result<Self> {
        let host = command!("rustc", "--print", "host-tuple").text()?;
        let triple = triple.unwrap_or(host.trim());
        ensure!(
            command!("rustc", "--print", "target-list")
                .text()?
                .lines()
                .any(|known| known == triple),
            "unknown target {triple}; `rustc --print target-list` shows them all, and \
             `rustup target add TARGET` installs one"
        );
        Ok(Self { triple: triple.into(), is_host: triple == host.trim() })
    }

    pub(crate) fn is_windows(&self) -> bool {
        self.triple.contains("windows")
    }

    pub(crate) fn is_linux(&self) -> bool {
        self.triple.contains("linux")
    }

    pub(crate) fn binary_name(&self) -> &'static str {
        if self.is_windows() { "udif.exe" } else { "udif" }
    }

    /// Debian's C compiler for this target, and its package.
    fn cross_compiler(&self) -> Option<(&'static str, &'static str)> {
        match self.triple.as_str() {
            _ if self.is_host => None,
            "x86_64-pc-windows-gnu" | "x86_64-win7-windows-gnu" => {
                Some(("x86_64-w64-mingw32-gcc", "gcc-mingw-w64-x86-64"))
            }
            "aarch64-unknown-linux-gnu" => {
                Some(("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu libc6-dev-arm64-cross"))
            }
            _ => None,
        }
    }

    /// `cargo VERB` for this target. Without rustup's standard library for it, Debian's Rust
    /// builds one from source.
    pub(crate) fn cargo(&self, verb: &str) -> Result<Command> {
        let triple = &self.triple;
        let library = command!("rustc", "--print", "target-libdir", "--target", triple).text()?;
        let mut cargo = project::cargo();
        if Path::new(library.trim()).is_dir() {
            cargo.arg(verb);
        } else {
            ensure!(
                self.cross_compiler().is_some(),
                "run `rustup target add {triple}`, and install its C compiler"
            );
            ensure!(
                Path::new(DEBIAN_SOURCES).is_dir(),
                "no standard library for {triple}; run `rustup target add {triple}`, or `{DEBIAN_RUST}`"
            );
            cargo = project::cargo_at("/usr/bin/cargo".as_ref());
            cargo.args([verb, "-Zbuild-std"]);
            cargo.env("RUSTC", "/usr/bin/rustc").env("RUSTC_BOOTSTRAP", "1");
            // rustup sets this, and Debian's compiler would then load rustup's libraries.
            cargo.env_remove("LD_LIBRARY_PATH");
        }
        if let Some((compiler, packages)) = self.cross_compiler() {
            require(compiler, &format!("apt-get install {packages}"))?;
            let key = triple.replace('-', "_");
            cargo.env(format!("CC_{key}"), compiler);
            cargo.env(format!("CARGO_TARGET_{}_LINKER", key.to_uppercase()), compiler);
        }
        cargo.args(["--locked", "--target", triple]).arg("--target-dir").arg(self.build_dir());
        Ok(cargo)
    }

    /// A folder of its own, since the flags and compiler differ from those of the everyday build.
    fn build_dir(&self) -> PathBuf {
        project::target_dir().join(if self.is_host { "static" } else { "cross" })
    }

    /// Builds a binary that holds no path or time of this machine, and returns its path.
    pub(crate) fn build(&self) -> Result<PathBuf> {
        let cargo_home = env::var_os("CARGO_HOME").map(PathBuf::from);
        let cargo_home = cargo_home.or(env::home_dir().map(|home| home.join(".cargo")));
        let registries = cargo_home.context("cannot find Cargo's home")?.join("registry/src");
        let mut hidden = vec![(project::root().into(), "/udif"), (self.build_dir(), "/build")];
        hidden.extend(
            std::fs::read_dir(registries)
                .into_iter()
                .flatten()
                .flatten()
                .map(|r| (r.path(), "/crates")),
        );
        let mapped = |flag: &str| -> Vec<String> {
            hidden.iter().map(|(from, to)| format!("{flag}={}={to}", from.display())).collect()
        };

        let mut cargo = self.cargo("build")?;
        let mut flags = mapped("--remap-path-prefix");
        if self.is_linux() || self.is_windows() {
            flags.push("-Ctarget-feature=+crt-static".into());
        }
        if self.triple.ends_with("msvc") {
            flags.push("-Clink-arg=/Brepro".into());
        } else {
            let quoted = mapped("-ffile-prefix-map").into_iter().map(|flag| format!("'{flag}'"));
            cargo
                .env("CFLAGS", quoted.collect::<Vec<_>>().join(" "))
                .env("CC_SHELL_ESCAPED_FLAGS", "1");
            flags.extend(self.is_windows().then(|| "-Clink-arg=-Wl,--no-insert-timestamp".into()));
        }
        cargo.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1F"));
        cargo.args(["--profile", "dist", "--package", "udif-cli"]).shown()?;
        Ok(self.build_dir().join(&self.triple).join("dist").join(self.binary_name()))
    }
}
