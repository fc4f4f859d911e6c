//! The code directory (Apple's `CS_CodeDirectory`): the hashes that a signature is made of.

use std::mem::offset_of;
use std::ops::Range;

use rayon::prelude::*;
use udif_core::formats::signature::super_blob::{self, REQUIREMENTS_MAGIC, slot};
use udif_core::support::{is_zero, parse_at, slice_at};
use udif_core::{Disk, Error, Result, Slice, on_disk};
use zerocopy::big_endian::{U32, U64};
use zerocopy::{FromZeros, IntoBytes};

use super::digest::{Algorithm, READ_LEN, READS_IN_A_ROW, with_bytes};

const WHAT: &str = "the code directory";
pub const MAGIC: u32 = 0xFADE_0C02;
/// Special slots above this have no meaning yet.
const LAST_SPECIAL_SLOT: usize = 11;
pub const LONGEST_NAME: usize = 4096;

/// The versions of a directory. Each adds fields to the end of the header.
pub mod version {
    pub const FIRST: u32 = 0x2_0001;
    pub const WITH_SCATTER: u32 = 0x2_0100;
    pub const WITH_TEAM: u32 = 0x2_0200;
    pub const WITH_LONG_LIMIT: u32 = 0x2_0300;
    pub const WITH_EXECUTABLE_SEGMENT: u32 = 0x2_0400;
    pub const WITH_RUNTIME: u32 = 0x2_0500;
    pub const LAST: u32 = 0x2_F000;
}

/// The hash types of a directory (`CS_HASHTYPE_*`).
pub mod hash_type {
    pub const SHA1: u8 = 1;
    pub const SHA256: u8 = 2;
    pub const SHA256_TRUNCATED: u8 = 3;
    pub const SHA384: u8 = 4;
}

on_disk! {
    /// The header of a directory, in its longest form. Offsets count from its start.
    pub struct Header: 96 {
        pub magic: U32,
        pub length: U32,
        pub version: U32,
        pub flags: U32,
        /// Where the first page's hash is. The special slots' hashes run backwards from there.
        pub hash_offset: U32,
        pub identifier_offset: U32,
        pub special_count: U32,
        pub page_count: U32,
        /// How many bytes of code are signed, unless `long_limit` is set.
        pub limit: U32,
        pub hash_len: u8,
        pub hash_type: u8,
        pub platform: u8,
        /// The logarithm of the page size, or 0 for one page of any size.
        pub page_shift: u8,
        pub spare_2: U32,
        pub scatter_offset: U32,
        pub team_offset: U32,
        pub spare_3: U32,
        pub long_limit: U64,
        pub executable_segment_offset: U64,
        pub executable_segment_len: U64,
        pub executable_segment_flags: U64,
        /// The SDK whose behaviour the hardened runtime has.
        pub runtime: U32,
        pub pre_encrypt_offset: U32,
    }
}

impl Header {
    /// How many bytes of the header a directory of this version has.
    pub fn len_in(version: u32) -> usize {
        match version {
            version::WITH_RUNTIME.. => size_of::<Self>(),
            version::WITH_EXECUTABLE_SEGMENT.. => offset_of!(Self, runtime),
            version::WITH_LONG_LIMIT.. => offset_of!(Self, executable_segment_offset),
            version::WITH_TEAM.. => offset_of!(Self, spare_3),
            version::WITH_SCATTER.. => offset_of!(Self, team_offset),
            _ => offset_of!(Self, scatter_offset),
        }
    }

    /// The fields that the directory's version lacks are zero.
    fn parse(blob: &[u8]) -> Result<Self> {
        let version = parse_at::<U32>(blob, offset_of!(Self, version), WHAT)?.get();
        let stored = slice_at(blob, 0, Self::len_in(version), WHAT)?;
        let mut header = Self::new_zeroed();
        header.as_mut_bytes()[..stored.len()].copy_from_slice(stored);
        Ok(header)
    }
}

/// The flags of a directory (`CS_*`).
pub mod flag {
    pub const AD_HOC: u32 = 0x2;
    pub const EXPIRY_IS_FATAL: u32 = 0x400;
    pub const LIBRARY_VALIDATION: u32 = 0x2000;
    pub const HARDENED_RUNTIME: u32 = 0x1_0000;
    pub const LINKER_SIGNED: u32 = 0x2_0000;
}

/// The start of a directory's own hash, by which macOS knows the code.
pub type Cdhash = [u8; 20];

/// A code directory without its page hashes, which are many and are needed only once.
#[derive(Clone, Debug)]
pub struct Directory {
    pub identifier: String,
    pub team: Option<String>,
    pub flags: u32,
    /// `hashType`.
    pub hash_type: u8,
    /// The hash of the whole directory, not cut short.
    pub own_hash: Vec<u8>,
    algorithm: Algorithm,
    /// The hashes of the special slots, from slot 1.
    special: Vec<Vec<u8>>,
}

/// The page hashes of a directory.
pub struct Pages<'a> {
    /// How many bytes they cover (`codeLimit`).
    pub limit: u64,
    page_len: u64,
    algorithm: Algorithm,
    hash_len: usize,
    hashes: &'a [u8],
}

impl Directory {
    pub fn parse(blob: &[u8]) -> Result<(Self, Pages<'_>)> {
        let header = Header::parse(blob)?;
        let version = header.version.get();
        if header.magic != MAGIC || version < version::FIRST {
            return Err(Error::damaged("the code directory has a wrong magic number or version"));
        }
        if version > version::LAST {
            return Err(Error::unsupported(format!("the code directory has version {version:#x}")));
        }
        if header.scatter_offset != 0 {
            return Err(Error::unsupported("the code directory has a scatter table"));
        }
        let Header { hash_len, hash_type, page_shift, .. } = header;
        let (special_count, page_count) = (header.special_count.get(), header.page_count.get());
        let team_offset = header.team_offset.get();
        let limit = match header.long_limit.get() {
            0 => header.limit.get().into(),
            long => long,
        };
        let (algorithm, right_len) = match hash_type {
            hash_type::SHA1 => (Algorithm::Sha1, 20),
            hash_type::SHA256 => (Algorithm::Sha256, 32),
            hash_type::SHA256_TRUNCATED => (Algorithm::Sha256, 20),
            hash_type::SHA384 => (Algorithm::Sha384, 48),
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
        let (hash_len, hash_offset) = (usize::from(hash_len), header.hash_offset.get() as usize);
        let hashes =
            slice_at(blob, hash_offset, hash_len.saturating_mul(page_count as usize), WHAT)?;
        // The special hashes run backwards from the first page's.
        let special = blob[..hash_offset].rchunks_exact(hash_len);
        if special.len() < special_count as usize {
            return Err(Error::damaged("the code directory is cut short"));
        }
        let special = special.take(LAST_SPECIAL_SLOT.min(special_count as usize));
        let directory = Self {
            identifier: name_at(blob, header.identifier_offset.get())?,
            team: (team_offset != 0).then(|| name_at(blob, team_offset)).transpose()?,
            flags: header.flags.get(),
            hash_type,
            own_hash: algorithm.hash(blob),
            algorithm,
            special: special.map(<[u8]>::to_vec).collect(),
        };
        Ok((directory, Pages { limit, page_len, algorithm, hash_len, hashes }))
    }

    pub fn cdhash(&self) -> Cdhash {
        std::array::from_fn(|index| self.own_hash[index])
    }

    /// macOS goes by the directory for which this is highest.
    pub fn rank(&self) -> Option<usize> {
        use hash_type::{SHA1, SHA256, SHA256_TRUNCATED, SHA384};
        [SHA1, SHA256_TRUNCATED, SHA256, SHA384].iter().position(|&found| found == self.hash_type)
    }

    /// The hash in a special slot, unless the slot is not in use.
    pub fn special_hash(&self, slot: u32) -> Option<&[u8]> {
        let hash = self.special.get((slot as usize).checked_sub(1)?)?;
        (!is_zero(hash)).then_some(hash)
    }

    /// Whether a special slot is not in use, or holds the hash of `bytes`.
    pub fn accepts(&self, slot: u32, bytes: Option<&[u8]>) -> bool {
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
pub fn first_wrong_page(code: &dyn Disk, all: &[Pages]) -> Result<Option<u64>> {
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

/// What a new directory says, whatever its hash type.
#[derive(Clone, Debug, Default)]
pub struct NewDirectory<'a> {
    pub identifier: &'a str,
    pub team: Option<&'a str>,
    pub flags: u32,
    /// How many bytes of code are signed.
    pub limit: u64,
    /// As in [`Header`].
    pub page_shift: u8,
    /// Where `__TEXT` lies, if the code names its platform.
    pub executable_segment: Option<Range<u64>>,
    pub is_program: bool,
    /// As in [`Header`], or 0.
    pub runtime: u32,
    /// What the special slots bind.
    pub special: Vec<(u32, &'a [u8])>,
}

impl NewDirectory<'_> {
    /// The lowest that has every field in use.
    fn version(&self) -> u32 {
        let needs = [
            (self.runtime != 0, version::WITH_RUNTIME),
            (self.executable_segment.is_some(), version::WITH_EXECUTABLE_SEGMENT),
            (self.limit > u32::MAX.into(), version::WITH_LONG_LIMIT),
            (self.team.is_some(), version::WITH_TEAM),
        ];
        let needed = needs.into_iter().find(|(is_needed, _)| *is_needed);
        needed.map_or(version::WITH_SCATTER, |(_, version)| version)
    }

    fn special_count(&self) -> u32 {
        self.special.iter().map(|(slot, _)| *slot).max().unwrap_or(0)
    }

    fn page_count(&self) -> u64 {
        if self.page_shift == 0 {
            self.limit.min(1)
        } else {
            self.limit.div_ceil(1 << self.page_shift)
        }
    }

    fn names(&self) -> Vec<u8> {
        let names = std::iter::once(self.identifier).chain(self.team);
        names.flat_map(|name| name.bytes().chain([0])).collect()
    }

    /// Its length if it had the longest header, which is what Apple's tool reserves.
    pub fn longest_len(&self, algorithm: Algorithm) -> u64 {
        let hashes = u64::from(self.special_count()) + self.page_count();
        (size_of::<Header>() + self.names().len()) as u64 + hashes * algorithm.hash_len() as u64
    }

    /// The blob, with SHA-1 or SHA-256. Empty code has no page, and so no use for `page_hashes`.
    pub fn build(&self, algorithm: Algorithm, page_hashes: &[u8]) -> Vec<u8> {
        /// `CS_EXECSEG_MAIN_BINARY`.
        const MAIN_BINARY: u64 = 1;
        let page_hashes = if self.limit == 0 { &[] } else { page_hashes };
        let (header_len, hash_len) = (Header::len_in(self.version()), algorithm.hash_len());
        let mut middle = self.names();
        for slot in (1..=self.special_count()).rev() {
            let bound = self.special.iter().find(|(found, _)| *found == slot);
            middle.extend(bound.map_or(vec![0; hash_len], |(_, bytes)| algorithm.hash(bytes)));
        }
        let word = |value: usize| U32::new(value as u32);
        let short_limit = u32::try_from(self.limit).ok();
        let text = self.executable_segment.clone().unwrap_or_default();
        let header = Header {
            magic: MAGIC.into(),
            length: word(header_len + middle.len() + page_hashes.len()),
            version: self.version().into(),
            flags: self.flags.into(),
            hash_offset: word(header_len + middle.len()),
            identifier_offset: word(header_len),
            special_count: self.special_count().into(),
            page_count: word(self.page_count() as usize),
            limit: short_limit.unwrap_or(u32::MAX).into(),
            hash_len: hash_len as u8,
            hash_type: if algorithm == Algorithm::Sha1 {
                hash_type::SHA1
            } else {
                hash_type::SHA256
            },
            page_shift: self.page_shift,
            team_offset: word(self.team.map_or(0, |_| header_len + self.identifier.len() + 1)),
            long_limit: short_limit.map_or(self.limit, |_| 0).into(),
            executable_segment_offset: text.start.into(),
            executable_segment_len: (text.end - text.start).into(),
            executable_segment_flags: if self.is_program { MAIN_BINARY } else { 0 }.into(),
            runtime: self.runtime.into(),
            ..Header::new_zeroed()
        };
        [&header.as_bytes()[..header_len], &middle, page_hashes].concat()
    }
}

/// The directory that Apple's notary makes up for an image that is not signed: an ad hoc one with
/// the identifier `ADHOC`. A ticket for such an image lists its hash.
pub fn notary_directory(covered: &dyn Disk, blinded_trailer: &[u8]) -> Result<Directory> {
    let requirements = super_blob::build(REQUIREMENTS_MAGIC, Vec::new());
    let directory = NewDirectory {
        identifier: "ADHOC",
        flags: flag::AD_HOC,
        limit: covered.size(),
        special: vec![(slot::REQUIREMENTS, &requirements), (slot::TRAILER, blinded_trailer)],
        ..NewDirectory::default()
    };
    let blob = directory.build(Algorithm::Sha256, &Algorithm::Sha256.hash_disk(covered)?);
    Directory::parse(&blob).map(|(directory, _)| directory)
}
