//! A file with two forks and Finder info, in the MacBinary form that other programs take.

use std::fs;

use anyhow::{Result, ensure};
use fastrand::Rng;

use super::random_tree::random_bytes;
use crate::interop::checks::Sandbox;
use crate::process::Run;

const TYPE_AND_CREATOR: &[u8; 8] = b"APPLudif";

pub(super) struct MacFile {
    data: Vec<u8>,
    resources: Vec<u8>,
}

impl MacFile {
    /// Writes the file to `path`, under `name` in Mac Roman. With seed 0 its data fork is empty,
    /// as old programs' are.
    pub(super) fn write(path: &str, name: &[u8], seed: u64) -> Result<Self> {
        let mut random = Rng::with_seed(seed);
        let data = random_bytes(&mut random, 20_001 * seed as usize);
        let resources = random_bytes(&mut random, 30_003);
        let mut bytes = vec![0; 128];
        bytes[1] = name.len() as u8;
        bytes[2..][..name.len()].copy_from_slice(name);
        bytes[65..73].copy_from_slice(TYPE_AND_CREATOR);
        bytes[83..87].copy_from_slice(&(data.len() as u32).to_be_bytes());
        bytes[87..91].copy_from_slice(&(resources.len() as u32).to_be_bytes());
        bytes[122..124].copy_from_slice(&[129, 129]);
        let checksum = crc16(&bytes[..124]);
        bytes[124..126].copy_from_slice(&checksum.to_be_bytes());
        for fork in [&data, &resources] {
            bytes.extend(fork);
            bytes.resize(bytes.len().next_multiple_of(128), 0);
        }
        fs::write(path, bytes)?;
        Ok(Self { data, resources })
    }

    /// `udif extract ARGUMENTS` must give all of it, under `name`.
    pub(super) fn reads_back(
        &self,
        sandbox: &Sandbox<'_>,
        arguments: &str,
        name: &str,
    ) -> Result<()> {
        let out = tempfile::tempdir_in(sandbox.folder)?;
        let out = out.path().join("out");
        sandbox.udif("extract --appledouble").args(arguments.split(' ')).arg(&out).bytes()?;
        ensure!(fs::read(out.join(name))? == self.data, "{arguments}: the data fork differs");
        let sidecar = fs::read(out.join(format!("._{name}")))?;
        ensure!(sidecar.ends_with(&self.resources), "{arguments}: the resource fork differs");
        ensure!(
            sidecar[50..].starts_with(TYPE_AND_CREATOR),
            "{arguments}: the Finder info differs"
        );
        Ok(())
    }
}

/// XMODEM's, which MacBinary II has over its header.
fn crc16(bytes: &[u8]) -> u16 {
    let mut crc = 0u16;
    for &byte in bytes {
        crc ^= u16::from(byte) << 8;
        for _ in 0..8 {
            crc = if crc & 0x8000 == 0 { crc << 1 } else { crc << 1 ^ 0x1021 };
        }
    }
    crc
}
