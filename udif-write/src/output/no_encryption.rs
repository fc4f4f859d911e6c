//! Stands in for the keys in a build without the `encryption` feature, where there never are any.

use std::fs::File;
use std::sync::Arc;

use udif_core::{Cipher, Disk, Error, Monitor, Password, Result};

use super::sink::Sink;

#[derive(Clone)]
pub(crate) enum Keys {}

impl Keys {
    pub(crate) fn generate(_: Cipher, _: &Password, monitor: &Monitor) -> Result<Self> {
        Self::throwaway(monitor)
    }

    pub(crate) fn throwaway(_: &Monitor) -> Result<Self> {
        Err(Error::unsupported("this build lacks the `encryption` feature"))
    }

    pub(crate) fn split_off_header(self) -> (Vec<u8>, Self) {
        match self {}
    }

    pub(crate) fn sink(&self, _: File) -> Result<Box<dyn Sink>> {
        match *self {}
    }

    pub(crate) fn decrypt(&self, _: Arc<dyn Disk>, _: u64) -> Result<Arc<dyn Disk>> {
        match *self {}
    }

    pub(crate) fn plaintext_within(file_size: u64) -> u64 {
        file_size
    }
}
