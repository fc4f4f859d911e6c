//! Encrypting on the way to a file, so that no plaintext reaches the disk.

use std::fs::File;
use std::sync::Arc;

use udif_core::formats::encrypted::{BLOCK_LEN, BlockCipher, Decrypted, HEADER_LEN, NewHeader};
use udif_core::{Cipher, Disk, Monitor, Password, Result};

use super::sink::{FileSink, Sink, write_literal_zeros};

/// The keys of one file or bundle.
#[derive(Clone)]
pub(crate) struct Keys {
    header: Option<Arc<NewHeader>>,
    cipher: Arc<BlockCipher>,
    monitor: Monitor,
}

impl Keys {
    pub(crate) fn generate(cipher: Cipher, password: &Password, monitor: &Monitor) -> Result<Self> {
        let (header, cipher) = NewHeader::generate(cipher, password)?;
        Ok(Self {
            header: Some(Arc::new(header)),
            cipher: Arc::new(cipher),
            monitor: monitor.clone(),
        })
    }

    /// Keys with no password or header, for a temporary file that only this process will read.
    pub(crate) fn throwaway(monitor: &Monitor) -> Result<Self> {
        Ok(Self {
            header: None,
            cipher: Arc::new(BlockCipher::throwaway()?),
            monitor: monitor.clone(),
        })
    }

    /// A bundle's token, and the keys for its bands, which have no header.
    pub(crate) fn split_off_header(mut self) -> (Vec<u8>, Self) {
        (self.header.take().map(|header| header.to_bytes(0)).unwrap_or_default(), self)
    }

    pub(crate) fn sink(&self, file: File) -> Result<Box<dyn Sink>> {
        let mut file = FileSink::new(file);
        file.write_zeros(self.data_offset())?;
        Ok(Box::new(Encrypting { file, keys: self.clone(), pending: Vec::new(), written: 0 }))
    }

    /// Reads back what a sink of throwaway keys wrote.
    pub(crate) fn decrypt(&self, file: Arc<dyn Disk>, size: u64) -> Result<Arc<dyn Disk>> {
        Ok(Arc::new(Decrypted::new(file, Arc::clone(&self.cipher), size)?))
    }

    /// The most plaintext that a file of this size holds.
    pub(crate) fn plaintext_within(file_size: u64) -> u64 {
        file_size.saturating_sub(HEADER_LEN as u64) / BLOCK_LEN as u64 * BLOCK_LEN as u64
    }

    fn data_offset(&self) -> u64 {
        if self.header.is_some() { HEADER_LEN as u64 } else { 0 }
    }
}

struct Encrypting {
    file: FileSink,
    keys: Keys,
    /// Plaintext that does not fill a block yet.
    pending: Vec<u8>,
    written: u64,
}

impl Sink for Encrypting {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.pending.extend_from_slice(bytes);
        let whole = self.pending.len() / BLOCK_LEN * BLOCK_LEN;
        self.keys.cipher.encrypt(self.written, &mut self.pending[..whole])?;
        self.file.write(&self.pending[..whole])?;
        self.written += whole as u64;
        self.pending.drain(..whole);
        Ok(())
    }

    fn write_zeros(&mut self, len: u64) -> Result<()> {
        let monitor = self.keys.monitor.clone();
        write_literal_zeros(self, len, &monitor)
    }

    fn rewrite(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let mut blocks = bytes.to_vec();
        self.keys.cipher.encrypt(offset, &mut blocks)?;
        self.file.rewrite(self.keys.data_offset() + offset, &blocks)
    }

    fn finish(&mut self) -> Result<u64> {
        let len = self.written + self.pending.len() as u64;
        self.write_zeros(len.next_multiple_of(BLOCK_LEN as u64) - len)?;
        if let Some(header) = &self.keys.header {
            self.file.rewrite(0, &header.to_bytes(len))?;
        }
        self.file.finish()
    }
}
