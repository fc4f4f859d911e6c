//! Telling code from data by a file's content.

use udif_core::formats::signature::program::{Start, start_of};
use udif_core::{Disk, Error, Limits, Result};

use super::mach_o::MachO;
use crate::signature::digest::Algorithm;

pub enum FileKind {
    MachO(MachO),
    /// It starts as Mach-O does, but cannot be read.
    BadMachO(Error),
    Script,
    /// Nothing that macOS runs; described for a message.
    Other(&'static str),
}

/// What [`FileKind::Other`] says of ELF code.
pub const FOR_LINUX: &str = "a program for Linux";
/// What it says of PE code.
pub const FOR_WINDOWS: &str = "a program for Windows";
/// What it says of code that is for the linker, and is never loaded.
pub const FOR_LINKER: &str = "an object file or static library";
/// What it says of anything else.
pub const NOT_CODE: &str = "neither Mach-O code nor a script that starts with #!";
pub(super) static DATA: FileKind = FileKind::Other(NOT_CODE);

/// A file that the model has opened.
pub struct OpenFile<'a> {
    pub disk: &'a dyn Disk,
    /// Its first bytes, which may be all of them.
    pub head: &'a [u8],
    pub kind: &'a FileKind,
}

impl OpenFile<'_> {
    pub fn hash(&self, algorithm: Algorithm) -> Result<Vec<u8>> {
        if self.head.len() as u64 == self.disk.size() {
            return Ok(algorithm.hash(self.head));
        }
        algorithm.hash_disk(self.disk)
    }
}

impl FileKind {
    /// The kind of a file whose first bytes are `head`.
    pub fn read(file: &dyn Disk, head: &[u8], limits: &Limits) -> Self {
        let first_line = || head.split(|&byte| byte == b'\n').next().unwrap_or_default();
        match start_of(head) {
            Start::Thin | Start::Universal => match MachO::read(file, head, limits) {
                Ok(Some(code)) => FileKind::MachO(code),
                Ok(None) => FileKind::Other(FOR_LINKER),
                Err(error) => FileKind::BadMachO(error),
            },
            Start::Script if first_line().ends_with(b"\r") => {
                FileKind::Other("a script with Windows line ends")
            }
            Start::Script => FileKind::Script,
            Start::Other if head.is_empty() => FileKind::Other("empty"),
            Start::Other if head.starts_with(b"\x7FELF") => FileKind::Other(FOR_LINUX),
            Start::Other if head.starts_with(b"!<arch>\n") => FileKind::Other(FOR_LINKER),
            Start::Other if head.starts_with(b"MZ") => FileKind::Other(FOR_WINDOWS),
            Start::Other if head.starts_with(b"version https://git-lfs") => {
                FileKind::Other("a Git LFS pointer")
            }
            Start::Other => FileKind::Other(NOT_CODE),
        }
    }

    pub fn claims_to_be_mach_o(&self) -> bool {
        matches!(self, FileKind::MachO(_) | FileKind::BadMachO(_))
    }
}
