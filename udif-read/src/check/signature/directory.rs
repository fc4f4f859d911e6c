//! The code directory (Apple's `CS_CodeDirectory`): the hashes that a signature is made of.

use rayon::prelude::*;
use udif_core::support::{Fields, is_zero, parse_at, slice_at};
use udif_core::{Disk, Error, Result, Slice};

use super::digest::{Algorithm, READ_LEN, with_bytes};

const WHAT: &str = "the code directory";
const MAGIC: u32 = 0xFADE_0C02;
const FIRST_VERSION: u32 = 0x2_0001;
const WITH_SCATTER: u32 = 0x2_0100;
const WITH_TEAM: u32 = 0x2_0200;
const WITH_LONG_LIMIT: u32 = 0x2_0300;
const LAST_VERSION: u32 = 0x2_F000;
const SHA256_TYPE: u8 = 2;
/// Special slots above this have no meaning yet.
const LAST_SPECIAL_SLOT: usize = 11;
const LONGEST_NAME: usize = 4096;

/// The flags of a directory (`CS_*`).
pub(in crate::check) mod flag {
    pub(in crate::check) const AD_HOC: u32 = 0x2;
    pub(in crate::check) const EXPIRY_IS_FATAL: u32 = 0x400;
    pub(in crate::check) const LIBRARY_VALIDATION: u32 = 0x2000;
    pub(in crate::check) const HARDENED_RUNTIME: u32 = 0x1_0000;
    pub(in crate::check) const LINKER_SIGNED: u32 = 0x2_0000;
}

/// The start of a directory's own hash, by which macOS knows the code.
pub(in crate::check) type Cdhash = [u8; 20];

/// A code directory without its page hashes, which are many and are needed only once.
#[derive(Clone, Debug)]
pub(in crate::check) struct Directory {
    pub(in crate::check) identifier: String,
    pub(in crate::check) team: Option<String>,
    pub(in crate::check) flags: u32,
    /// `hashType`.
    pub(in crate::check) hash_type: u8,
    /// The hash of the whole directory, not cut short.
    pub(super) own_hash: Vec<u8>,
    algorithm: Algorithm,
    /// The hashes of the special slots, from slot 1.
    special: Vec<Vec<u8>>,
}

/// The page hashes of a directory.
pub(super) struct Pages<'a> {
    /// How many bytes they cover (`codeLimit`).
    pub(super) limit: u64,
    page_len: u64,
    algorithm: Algorithm,
    hash_len: usize,
    hashes: &'a [u8],
}

impl Directory {
    pub(super) fn parse(blob: &[u8]) -> Result<(Self, Pages<'_>)> {
        let mut fields = Fields::new(blob, WHAT);
        let (magic, _length, version) = (fields.u32()?, fields.u32()?, fields.u32()?);
        if magic != MAGIC || version < FIRST_VERSION {
            return Err(Error::damaged("the code directory has a wrong magic number or version"));
        }
        if version > LAST_VERSION {
            return Err(Error::unsupported(format!("the code directory has version {version:#x}")));
        }
        let (flags, hash_offset, identifier_offset) = (fields.u32()?, fields.u32()?, fields.u32()?);
        let (special_count, page_count, short_limit) =
            (fields.u32()?, fields.u32()?, fields.u32()?);
        let [hash_len, hash_type, _platform, page_shift] = fields.take::<[u8; 4]>()?;
        let word_since = |first, offset| match version >= first {
            true => parse_at(blob, offset, WHAT).map(u32::from_be_bytes),
            false => Ok(0),
        };
        if word_since(WITH_SCATTER, 44)? != 0 {
            return Err(Error::unsupported("the code directory has a scatter table"));
        }
        let team_offset = word_since(WITH_TEAM, 48)?;
        let long_limit = u64::from(word_since(WITH_LONG_LIMIT, 56)?) << 32
            | u64::from(word_since(WITH_LONG_LIMIT, 60)?);
        let limit = if long_limit != 0 { long_limit } else { short_limit.into() };

        let (algorithm, right_len) = match hash_type {
            1 => (Algorithm::Sha1, 20),
            SHA256_TYPE => (Algorithm::Sha256, 32),
            3 => (Algorithm::Sha256, 20),
            4 => (Algorithm::Sha384, 48),
            _ => {
                return Err(Error::unsupported(format!("the signature has hash type {hash_type}")));
            }
        };
        let page_len = match page_shift {
            0 => Some(limit.max(1)),
            shift => 1u64.checked_shl(shift.into()),
        };
        let page_len = page_len.filter(|&len| limit.div_ceil(len) == page_count.into());
        let (Some(page_len), true) = (page_len, hash_len == right_len) else {
            return Err(Error::damaged("the code directory's sizes contradict each other"));
        };
        let (hash_len, hash_offset) = (usize::from(hash_len), hash_offset as usize);
        let hashes =
            slice_at(blob, hash_offset, hash_len.saturating_mul(page_count as usize), WHAT)?;
        // The special hashes run backwards from the first page's.
        let special = blob[..hash_offset].rchunks_exact(hash_len);
        if special.len() < special_count as usize {
            return Err(Error::damaged("the code directory is cut short"));
        }
        let special = special.take(LAST_SPECIAL_SLOT.min(special_count as usize));
        let directory = Self {
            identifier: name_at(blob, identifier_offset)?,
            team: (team_offset != 0).then(|| name_at(blob, team_offset)).transpose()?,
            flags,
            hash_type,
            own_hash: algorithm.hash(blob),
            algorithm,
            special: special.map(<[u8]>::to_vec).collect(),
        };
        Ok((directory, Pages { limit, page_len, algorithm, hash_len, hashes }))
    }

    pub(in crate::check) fn cdhash(&self) -> Cdhash {
        std::array::from_fn(|index| self.own_hash[index])
    }

    /// macOS goes by the directory for which this is highest.
    pub(super) fn rank(&self) -> Option<usize> {
        [1, 3, SHA256_TYPE, 4].iter().position(|&hash_type| hash_type == self.hash_type)
    }

    /// The hash in a special slot, unless the slot is not in use.
    pub(super) fn special_hash(&self, slot: u32) -> Option<&[u8]> {
        let hash = self.special.get((slot as usize).checked_sub(1)?)?;
        (!is_zero(hash)).then_some(hash)
    }

    /// Whether a special slot is not in use, or holds the hash of `bytes`.
    pub(super) fn accepts(&self, slot: u32, bytes: Option<&[u8]>) -> bool {
        self.special_hash(slot).is_none_or(|hash| {
            bytes.is_some_and(|bytes| self.algorithm.hash(bytes).starts_with(hash))
        })
    }
}

fn name_at(blob: &[u8], offset: u32) -> Result<String> {
    let rest = blob.get(offset as usize..).unwrap_or_default();
    match rest.iter().take(LONGEST_NAME).position(|&byte| byte == 0) {
        Some(len) => Ok(String::from_utf8_lossy(&rest[..len]).into_owned()),
        None => Err(Error::damaged("a name in the code directory has no end")),
    }
}

impl Pages<'_> {
    fn matches(&self, offset: u64, hash: &[u8]) -> bool {
        let start = (offset / self.page_len) as usize * self.hash_len;
        hash.starts_with(&self.hashes[start..start + self.hash_len])
    }

    /// Whether each read of [`READ_LEN`] bytes holds whole pages.
    fn fits_reads(&self) -> bool {
        READ_LEN.is_multiple_of(self.page_len)
    }

    /// The first wrong page among `bytes`, which lie at `offset`.
    fn first_wrong_among(&self, offset: u64, bytes: &[u8]) -> Option<u64> {
        let page_len = self.page_len as usize;
        let mut pages = (offset..).step_by(page_len).zip(bytes.chunks(page_len));
        pages.find(|(at, page)| !self.matches(*at, &self.algorithm.hash(page))).map(|(at, _)| at)
    }
}

/// The offset of the first page of `code` that fails a hash. Every limit must be the code's size.
pub(super) fn first_wrong_page(code: &dyn Disk, all: &[Pages]) -> Result<Option<u64>> {
    let (short, long): (Vec<_>, Vec<_>) = all.iter().partition(|pages| pages.fits_reads());
    for pages in long {
        let mut offset = 0;
        while offset < code.size() {
            let end = offset.saturating_add(pages.page_len).min(code.size());
            if !pages.matches(offset, &pages.algorithm.hash_disk(&Slice::new(code, offset..end))?) {
                return Ok(Some(offset));
            }
            offset = end;
        }
    }
    if short.is_empty() {
        return Ok(None);
    }
    // A thread takes several reads in a row, so that it has a compressed chunk to itself.
    const READS_IN_A_ROW: usize = 16;
    let reads = (0..code.size().div_ceil(READ_LEN) as usize).into_par_iter();
    let wrong = reads.with_min_len(READS_IN_A_ROW).filter_map(|number| {
        let offset = number as u64 * READ_LEN;
        let find =
            |bytes: &[u8]| short.iter().find_map(|pages| pages.first_wrong_among(offset, bytes));
        with_bytes(code, offset, find).transpose()
    });
    let first = wrong.min_by_key(|found| found.as_ref().ok().copied());
    first.transpose()
}

/// The directory that Apple's notary makes up for an image that is not signed: an ad hoc one with
/// the identifier `ADHOC`. A ticket for such an image lists its hash.
pub(in crate::check) fn notary_directory(
    covered: &dyn Disk,
    blinded_trailer: &[u8],
) -> Result<Directory> {
    const IDENTIFIER: &[u8] = b"ADHOC\0";
    const EMPTY_REQUIREMENTS: [u32; 3] = [0xFADE_0C01, 12, 0];
    const SPECIAL_COUNT: u32 = 6;
    let sha256 = Algorithm::Sha256;
    let short_limit = u32::try_from(covered.size()).ok();
    let (version, header_len) =
        if short_limit.is_some() { (WITH_SCATTER, 48) } else { (WITH_LONG_LIMIT, 64) };
    let hash_offset = header_len + IDENTIFIER.len() as u32 + SPECIAL_COUNT * 32;
    let start = [MAGIC, hash_offset + 32, version, flag::AD_HOC, hash_offset, header_len];
    let mut blob = start.map(u32::to_be_bytes).concat();
    blob.extend([SPECIAL_COUNT, 1, short_limit.unwrap_or(u32::MAX)].map(u32::to_be_bytes).concat());
    blob.extend([32, SHA256_TYPE, 0, 0]);
    blob.extend([0; 16]);
    blob.extend(covered.size().to_be_bytes());
    blob.truncate(header_len as usize);
    blob.extend(IDENTIFIER);
    // Special slots 6 down to 1, and then the only page.
    blob.extend(sha256.hash(blinded_trailer));
    blob.extend([0; 3 * 32]);
    blob.extend(sha256.hash(&EMPTY_REQUIREMENTS.map(u32::to_be_bytes).concat()));
    blob.extend([0; 32]);
    blob.extend(sha256.hash_disk(covered)?);
    Directory::parse(&blob).map(|(directory, _)| directory)
}
