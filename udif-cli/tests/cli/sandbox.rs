//! A scratch folder that holds the samples, and short ways to run `udif` in it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

pub(crate) const UDIF: &str = env!("CARGO_BIN_EXE_udif");

pub(crate) struct Sandbox(tempfile::TempDir);

fn testdata() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../testdata")
}

fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir_all(to).unwrap();
        fs::read_dir(from)
            .unwrap()
            .flatten()
            .for_each(|item| copy(&item.path(), &to.join(item.file_name())));
    } else {
        fs::copy(from, to).unwrap();
    }
}

pub(crate) fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut bytes);
    bytes
}

/// Splits at spaces, except within single quotes.
pub(crate) fn words(line: &str) -> Vec<&str> {
    let split = |(index, part)| match index % 2 {
        0 => str::split_whitespace(part).collect(),
        _ => vec![part],
    };
    line.split('\'').enumerate().flat_map(split).collect()
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        copy(&testdata(), sandbox.0.path());
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    /// The sorted names in a folder.
    pub(crate) fn list(&self, folder: &str) -> Vec<String> {
        let name = |entry: std::io::Result<fs::DirEntry>| {
            entry.unwrap().file_name().to_string_lossy().into()
        };
        let mut names: Vec<String> = fs::read_dir(self.path(folder)).unwrap().map(name).collect();
        names.sort();
        names
    }

    pub(crate) fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0).env_remove("UDIF_PASSWORD").env_remove("SOURCE_DATE_EPOCH");
        for scheme in ["http", "https", "all", "no"] {
            command
                .env_remove(format!("{scheme}_proxy"))
                .env_remove(format!("{scheme}_proxy").to_uppercase());
        }
        command
    }

    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = self.program(UDIF);
        command.args(words(line));
        command
    }

    /// Runs a shell script, which must succeed, with `udif` on the PATH.
    #[cfg(unix)]
    #[track_caller]
    pub(crate) fn shell(&self, script: &str) -> String {
        let path = format!(
            "{}:{}",
            Path::new(UDIF).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        succeeded(
            self.program("bash")
                .args(["-e", "-o", "pipefail", "-c", script])
                .env("PATH", path)
                .output()
                .unwrap(),
        )
    }

    pub(crate) fn piped(&self, line: &str, input: &[u8]) -> Output {
        assert_cmd::Command::from_std(self.command(line)).write_stdin(input).output().unwrap()
    }

    /// It must succeed. Returns standard output, then standard error.
    #[track_caller]
    pub(crate) fn ok(&self, line: &str) -> String {
        succeeded(self.command(line).output().unwrap())
    }

    #[track_caller]
    pub(crate) fn json(&self, line: &str) -> Value {
        let output = self.command(line).arg("--json").output().unwrap();
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"))
    }

    /// It must end with `status`, print `message`, and leave no new file.
    #[track_caller]
    pub(crate) fn fails(&self, line: &str, status: i32, message: &str) {
        let before = self.list(".");
        failed(self.command(line).output().unwrap(), status, message);
        assert_eq!(self.list("."), before, "{line}");
    }

    #[track_caller]
    pub(crate) fn assert_same(&self, left: &str, right: &str) {
        assert!(self.read(left) == self.read(right), "{left} and {right} differ");
    }
}

#[track_caller]
pub(crate) fn succeeded(output: Output) -> String {
    let printed = text(&output.stdout) + &text(&output.stderr);
    assert!(output.status.success(), "{}: {printed}", output.status);
    printed
}

#[track_caller]
pub(crate) fn failed(output: Output, status: i32, message: &str) {
    let printed = text(&output.stdout) + &text(&output.stderr);
    assert!(
        output.status.code() == Some(status) && printed.contains(message),
        "{}: {printed}",
        output.status
    );
}

#[track_caller]
pub(crate) fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}
