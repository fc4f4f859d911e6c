//! The records of a pax extended header, each of which is `LENGTH KEY=VALUE\n`.

use std::collections::BTreeMap;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::percent_decode;
use udif_core::{Attribute, Disk, Error, Result, Slice};

/// Starts the key of an attribute whose value is stored as it is. GNU tar and bsdtar write these.
const RAW_ATTRIBUTE: &[u8] = b"SCHILY.xattr.";
/// Starts the key of an attribute whose value is in Base64. Old versions of bsdtar write only these.
const BASE64_ATTRIBUTE: &[u8] = b"LIBARCHIVE.xattr.";
/// Linux allows 255 bytes, and macOS 127.
const LONGEST_ATTRIBUTE_NAME: usize = 255;
/// Far more than any file system allows attributes on one file.
const MAX_RECORDS: usize = 64 << 10;

/// What extended headers say about the next member.
#[derive(Clone, Default)]
pub(super) struct Extensions {
    values: BTreeMap<Vec<u8>, Vec<u8>>,
    raw_attributes: BTreeMap<String, Arc<dyn Disk>>,
    base64_attributes: BTreeMap<String, Vec<u8>>,
}

impl Extensions {
    /// Adds the records in `bytes`, which are the content of `header`. Raw attributes stay there,
    /// and are read when they are needed.
    pub(super) fn add_records(&mut self, header: &Arc<dyn Disk>, bytes: &[u8]) -> Result<()> {
        let mut start = 0;
        while bytes.get(start).is_some_and(|&byte| byte != 0) {
            let (len, key, value) = split_record(&bytes[start..])
                .ok_or_else(|| Error::damaged("a pax record is malformed"))?;
            start += len;
            if let Some(name) = key.strip_prefix(RAW_ATTRIBUTE) {
                let end = start as u64 - 1;
                let value = Slice::new(Arc::clone(header), end - value.len() as u64..end);
                self.raw_attributes.insert(attribute_name(name)?, Arc::new(value));
            } else if let Some(name) = key.strip_prefix(BASE64_ATTRIBUTE) {
                self.base64_attributes.insert(attribute_name(name)?, value.into());
            } else {
                self.set(key, value);
            }
            let count =
                self.values.len() + self.raw_attributes.len() + self.base64_attributes.len();
            if count > MAX_RECORDS {
                return Err(Error::damaged(format!("it has over {MAX_RECORDS} pax records")));
            }
        }
        Ok(())
    }

    pub(super) fn set(&mut self, key: &[u8], value: &[u8]) {
        self.values.insert(key.into(), value.into());
    }

    /// The path and the like that a global header gives to every member, which no reader here
    /// applies. In practice such headers hold only a date or a comment, such as Git's commit.
    pub(super) fn describes_one_member(&self) -> bool {
        ["path", "linkpath", "size"].iter().any(|key| self.get(key).is_some())
    }

    /// The value of `key`. An empty one means that the ordinary header's value holds.
    pub(super) fn get(&self, key: &str) -> Option<&[u8]> {
        self.values.get(key.as_bytes()).map(Vec::as_slice).filter(|value| !value.is_empty())
    }

    /// The value of `key` as a whole number. A fraction is dropped, and a negative number gives 0.
    pub(super) fn number(&self, key: &str) -> Result<Option<u64>> {
        let Some(value) = self.get(key) else { return Ok(None) };
        let whole = value.split(|&byte| byte == b'.').next().unwrap_or_default();
        let number = if whole.starts_with(b"-") { Some(0) } else { decimal(whole) };
        number.map(Some).ok_or_else(|| Error::damaged(format!("its pax {key} is not a number")))
    }

    /// The extended attributes, and how many bytes of them had to be decoded into memory.
    pub(super) fn attributes(&self) -> Result<(Vec<Attribute>, u64)> {
        let raw = self.raw_attributes.iter();
        let mut all: Vec<_> =
            raw.map(|(name, value)| Attribute::new(name, Arc::clone(value))).collect();
        let mut in_memory = 0;
        for (name, text) in &self.base64_attributes {
            if !self.raw_attributes.contains_key(name) {
                let unpadded = text.split(|&byte| byte == b'=').next().unwrap_or_default();
                let value = STANDARD_NO_PAD.decode(unpadded);
                let value =
                    value.map_err(|_| Error::damaged(format!("attribute {name} is not Base64")))?;
                in_memory += value.len() as u64;
                all.push(Attribute::new(name, value));
            }
        }
        Ok((all, in_memory))
    }
}

/// The length, key and value of the record at the start of `bytes`.
fn split_record(bytes: &[u8]) -> Option<(usize, &[u8], &[u8])> {
    let space = memchr::memchr(b' ', bytes)?;
    let len = usize::try_from(decimal(&bytes[..space])?).ok()?;
    let pair = bytes.get(space + 1..len)?.strip_suffix(b"\n")?;
    let equals = memchr::memchr(b'=', pair)?;
    Some((len, &pair[..equals], &pair[equals + 1..]))
}

pub(super) fn decimal(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

fn attribute_name(escaped: &[u8]) -> Result<String> {
    match percent_decode(escaped).decode_utf8() {
        Ok(name) if name.len() <= LONGEST_ATTRIBUTE_NAME => Ok(name.into_owned()),
        _ => Err(Error::invalid_input("the name of an attribute is too long, or is not UTF-8")),
    }
}
