//! The data: each block is AES-CBC by itself, with an IV that is the HMAC of its number.

use std::sync::Arc;

use aes::{Aes128, Aes256};
use cbc::cipher::consts::U16;
use cbc::cipher::{Array, BlockCipherDecrypt, BlockCipherEncrypt, KeyInit};
use hmac::{Hmac, Mac};
use sha1::Sha1;

use super::keys;
use crate::support::{check_range, read_in_pieces};
use crate::{Cipher, Disk, Error, Result};

/// Bytes in a block, in the images that Apple and we write.
pub const BLOCK_LEN: usize = 512;
pub(super) const IV_KEY_LEN: usize = 20;
const AES_LEN: usize = 16;

type AesBlock = Array<u8, U16>;

pub(super) fn key_len(cipher: Cipher) -> usize {
    match cipher {
        Cipher::Aes128 => 16,
        Cipher::Aes256 => 32,
    }
}

enum Aes {
    Short(Box<Aes128>),
    Long(Box<Aes256>),
}

/// Encrypts and decrypts the blocks of one image.
pub struct BlockCipher {
    aes: Aes,
    iv_maker: Hmac<Sha1>,
    block_len: usize,
}

impl BlockCipher {
    /// A cipher from the AES key followed by the HMAC key that makes the IVs.
    pub(super) fn new(cipher: Cipher, keys: &[u8], block_len: u32) -> Option<Self> {
        let (key, iv_key) =
            keys.split_at_checked(key_len(cipher)).filter(|(_, rest)| rest.len() == IV_KEY_LEN)?;
        let aes = match cipher {
            Cipher::Aes128 => Aes::Short(Box::new(Aes128::new_from_slice(key).ok()?)),
            Cipher::Aes256 => Aes::Long(Box::new(Aes256::new_from_slice(key).ok()?)),
        };
        Some(Self {
            aes,
            iv_maker: Hmac::new_from_slice(iv_key).ok()?,
            block_len: block_len as usize,
        })
    }

    pub(super) fn generate(cipher: Cipher) -> Result<(Self, keys::Secret)> {
        let keys = keys::random(key_len(cipher) + IV_KEY_LEN)?;
        Ok((
            Self::new(cipher, &keys, BLOCK_LEN as u32).expect("the keys have the right length"),
            keys,
        ))
    }

    /// A cipher with random keys that are stored nowhere, for temporary files.
    pub fn throwaway() -> Result<Self> {
        Ok(Self::generate(Cipher::Aes256)?.0)
    }

    fn iv(&self, offset: u64) -> Result<AesBlock> {
        // What Apple does past this point is not known, and a repeated IV would be a weakness.
        let number = u32::try_from(offset / self.block_len as u64).map_err(|_| {
            Error::unsupported("an encrypted file ends at 2^32 blocks, which is 2 TiB")
        })?;
        let digest =
            self.iv_maker.clone().chain_update(number.to_be_bytes()).finalize().into_bytes();
        Ok(Array::from_fn(|index| digest[index]))
    }

    /// Encrypts whole blocks, the first of which is at `offset`.
    pub fn encrypt(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        // CBC is serial within a block, so several blocks advance side by side.
        const ABREAST: usize = 32;
        let (pieces, _) = Array::slice_as_chunks_mut(bytes);
        let per_block = self.block_len / AES_LEN;
        for (group, offset) in
            pieces.chunks_mut(ABREAST * per_block).zip((offset..).step_by(ABREAST * self.block_len))
        {
            let ivs = (0..group.len() / per_block)
                .map(|block| self.iv(offset + (block * self.block_len) as u64));
            let mut chained: Vec<AesBlock> = ivs.collect::<Result<_>>()?;
            for step in 0..per_block {
                chained
                    .iter_mut()
                    .zip(group[step..].iter().step_by(per_block))
                    .for_each(|(to, from)| xor(to, from));
                match &self.aes {
                    Aes::Short(aes) => aes.encrypt_blocks(&mut chained),
                    Aes::Long(aes) => aes.encrypt_blocks(&mut chained),
                }
                group[step..]
                    .iter_mut()
                    .step_by(per_block)
                    .zip(&chained)
                    .for_each(|(to, from)| *to = *from);
            }
        }
        Ok(())
    }

    fn decrypt(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        const BATCH: usize = 16 << 10;
        let batch_len = BATCH.max(self.block_len);
        let per_block = self.block_len / AES_LEN;
        let mut stored: Vec<AesBlock> = Vec::new();
        for (batch, offset) in bytes.chunks_mut(batch_len).zip((offset..).step_by(batch_len)) {
            let (pieces, _) = Array::slice_as_chunks_mut(batch);
            pieces.clone_into(&mut stored);
            match &self.aes {
                Aes::Short(aes) => aes.decrypt_blocks(pieces),
                Aes::Long(aes) => aes.decrypt_blocks(pieces),
            }
            let blocks = pieces.chunks_mut(per_block).zip(stored.chunks(per_block));
            for ((plain, stored), offset) in blocks.zip((offset..).step_by(self.block_len)) {
                xor(&mut plain[0], &self.iv(offset)?);
                plain[1..].iter_mut().zip(stored).for_each(|(to, before)| xor(to, before));
            }
        }
        Ok(())
    }
}

fn xor(to: &mut AesBlock, from: &AesBlock) {
    to.0 = (u128::from_ne_bytes(to.0) ^ u128::from_ne_bytes(from.0)).to_ne_bytes();
}

/// The plaintext of a disk whose block 0 is at its start.
pub struct Decrypted<D> {
    stored: D,
    cipher: Arc<BlockCipher>,
    size: u64,
}

impl<D: Disk> Decrypted<D> {
    /// The first `size` bytes. The last block is stored whole, even if less of it counts.
    pub fn new(stored: D, cipher: Arc<BlockCipher>, size: u64) -> Result<Self> {
        check_range(
            &stored,
            0,
            size.checked_next_multiple_of(cipher.block_len as u64).unwrap_or(u64::MAX),
        )
        .map_err(|_| {
            Error::damaged(format!(
                "the file is cut short: it holds {} of {size} encrypted bytes",
                stored.size()
            ))
        })?;
        Ok(Self { stored, cipher, size })
    }

    fn read_blocks(&self, offset: u64, blocks: &mut [u8]) -> Result<()> {
        self.stored.read_at(offset, blocks)?;
        self.cipher.decrypt(offset, blocks)
    }
}

impl<D: Disk> Disk for Decrypted<D> {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let block_len = self.cipher.block_len;
        read_in_pieces(self, offset, buffer, |offset, buffer| {
            let within = (offset % block_len as u64) as usize;
            if within == 0 && buffer.len() >= block_len {
                let len = buffer.len() - buffer.len() % block_len;
                return self.read_blocks(offset, &mut buffer[..len]).map(|()| len);
            }
            let mut block = vec![0; block_len];
            self.read_blocks(offset - within as u64, &mut block)?;
            let len = buffer.len().min(block_len - within);
            buffer[..len].copy_from_slice(&block[within..][..len]);
            Ok(len)
        })
    }
}
