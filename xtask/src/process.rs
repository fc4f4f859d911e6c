//! Running other programs.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

/// A `Command` from a program and arguments of mixed types.
macro_rules! command {
    ($program:expr $(, $argument:expr)* $(,)?) => {{
        #[allow(unused_mut)]
        let mut command = std::process::Command::new(&$program);
        $(command.arg(&$argument);)*
        command
    }};
}
pub(crate) use command;

/// Ways to run a command that must succeed.
pub(crate) trait Run {
    /// Runs the command with our own output and error streams. A non-zero status is an error.
    fn shown(&mut self) -> Result<()>;
    /// Runs the command and returns its standard output. A non-zero status is an error.
    fn bytes(&mut self) -> Result<Vec<u8>>;
    /// Runs the command and returns its standard output as text. A non-zero status is an error.
    fn text(&mut self) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.bytes()?).into_owned())
    }
    /// Runs the command and parses its standard output as JSON. A non-zero status is an error.
    fn json(&mut self) -> Result<serde_json::Value> {
        Ok(serde_json::from_slice(&self.bytes()?)?)
    }
}

impl Run for Command {
    fn shown(&mut self) -> Result<()> {
        let status =
            self.status().with_context(|| format!("cannot run {:?}", self.get_program()))?;
        ensure!(status.success(), "{self:?} failed: {status}");
        Ok(())
    }

    fn bytes(&mut self) -> Result<Vec<u8>> {
        let output =
            self.output().with_context(|| format!("cannot run {:?}", self.get_program()))?;
        let [out, err] = [&output.stdout, &output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes[bytes.len().saturating_sub(1500)..]));
        ensure!(output.status.success(), "{self:?} failed: {}\n{out}{err}", output.status);
        Ok(output.stdout)
    }
}

/// Where `program` is on the PATH.
pub(crate) fn find(program: &str) -> Option<PathBuf> {
    let name = format!("{program}{}", std::env::consts::EXE_SUFFIX);
    let folders = std::env::var_os("PATH")?;
    std::env::split_paths(&folders).map(|folder| folder.join(&name)).find(|path| path.is_file())
}

/// Fails, saying how to get it, unless `program` is on the PATH.
pub(crate) fn require(program: &str, how_to_install: &str) -> Result<()> {
    ensure!(find(program).is_some(), "{program} is missing; install it: {how_to_install}");
    Ok(())
}

pub(crate) fn sha256_of(path: &Path) -> Result<String> {
    sha256(File::open(path).with_context(|| format!("cannot read {}", path.display()))?)
}

pub(crate) fn sha256(mut reader: impl Read) -> Result<String> {
    let mut hasher = Sha256::new();
    let mut buffer = vec![0; 1 << 20];
    loop {
        match reader.read(&mut buffer)? {
            0 => return Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()),
            len => hasher.update(&buffer[..len]),
        }
    }
}
