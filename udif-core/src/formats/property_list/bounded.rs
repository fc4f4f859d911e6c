//! Parsing within limits.
//!
//! `plist::Value` alone would follow any depth of nesting, and expand without end a binary list
//! whose objects refer to one another many times.

use std::cell::Cell;
use std::fmt;

use plist::{Dictionary, Value};
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::{Error, Limit, Limits, Result};

/// How many times its own size a list may fill in memory, counting [`VALUE_COST`] for each value.
const MAX_GROWTH: usize = 32;
const VALUE_COST: usize = 32;

thread_local! {
    // `plist::from_bytes` takes no seed, so the budget reaches `Bounded` this way.
    static DEPTH_LIMIT: Cell<u64> = const { Cell::new(0) };
    static ROOM: Cell<usize> = const { Cell::new(0) };
    static TOO_DEEP: Cell<bool> = const { Cell::new(false) };
}

pub(in crate::formats) fn is_binary(bytes: &[u8]) -> bool {
    bytes.starts_with(b"bplist")
}

/// Parses a property list whose root is a dictionary. Dates come back as strings.
pub fn parse(bytes: &[u8], limits: &Limits) -> Result<Dictionary> {
    if is_binary(bytes) {
        return parse_with(bytes, limits, plist::from_bytes);
    }
    parse_with(bytes, limits, plist::from_reader_xml)
}

/// The same, for the form that came before XML: `{ key = value; }`.
pub(super) fn parse_old_style(bytes: &[u8], limits: &Limits) -> Result<Dictionary> {
    parse_with(bytes, limits, plist::from_reader_ascii)
}

fn parse_with<'a>(
    bytes: &'a [u8],
    limits: &Limits,
    read: fn(&'a [u8]) -> Result<Bounded, plist::Error>,
) -> Result<Dictionary> {
    limits.check(Limit::XmlSize, bytes.len() as u64)?;
    DEPTH_LIMIT.set(limits.get(Limit::XmlDepth));
    ROOM.set(bytes.len().saturating_mul(MAX_GROWTH));
    let parsed = read(bytes);
    if TOO_DEEP.take() {
        return Err(limits.exceeded(Limit::XmlDepth, "the property list's nesting"));
    }
    let Bounded(root) = parsed
        .map_err(|error| Error::damaged(format!("the property list is malformed: {error}")))?;
    root.into_dictionary().ok_or_else(|| Error::damaged("the property list is not a dictionary"))
}

struct Bounded(Value);

impl<'de> Deserialize<'de> for Bounded {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        AtDepth(0).deserialize(deserializer).map(Bounded)
    }
}

#[derive(Clone, Copy)]
struct AtDepth(u64);

fn spend<E: de::Error>(bytes: usize) -> Result<(), E> {
    let room = ROOM.get().checked_sub(bytes).ok_or_else(|| E::custom("it expands without end"))?;
    ROOM.set(room);
    Ok(())
}

impl<'de> DeserializeSeed<'de> for AtDepth {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        if self.0 > DEPTH_LIMIT.get() {
            TOO_DEEP.set(true);
            return Err(de::Error::custom("nested too deeply"));
        }
        spend(VALUE_COST)?;
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for AtDepth {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a property list value")
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Value, E> {
        spend(value.len()).map(|()| value.into())
    }

    fn visit_bytes<E: de::Error>(self, value: &[u8]) -> Result<Value, E> {
        self.visit_byte_buf(value.to_vec())
    }

    fn visit_byte_buf<E: de::Error>(self, value: Vec<u8>) -> Result<Value, E> {
        spend(value.len()).map(|()| Value::Data(value))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let mut array = Vec::new();
        while let Some(item) = items.next_element_seed(AtDepth(self.0 + 1))? {
            array.push(item);
        }
        Ok(Value::Array(array))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let mut dictionary = Dictionary::new();
        while let Some(key) = items.next_key::<String>()? {
            spend(key.len())?;
            dictionary.insert(key, items.next_value_seed(AtDepth(self.0 + 1))?);
        }
        Ok(Value::Dictionary(dictionary))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    #[test]
    fn deep_nesting_is_refused_by_name() {
        let xml = format!("<plist><dict><key>a</key>{}", "<array>".repeat(200_000));
        let error = parse(xml.as_bytes(), &Limits::default()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit);
        assert!(error.to_string().contains("xml-depth"), "{error}");
    }

    #[test]
    fn a_binary_list_that_doubles_forty_times_is_refused() {
        const LEVELS: u8 = 40;
        let mut list = b"bplist00".to_vec();
        list.extend((1..=LEVELS).flat_map(|next| [0xA2, next, next]));
        list.push(0x09);
        let table = list.len() as u64;
        list.extend((0..=LEVELS).map(|object| 8 + 3 * object));
        list.extend([0, 0, 0, 0, 0, 0, 1, 1]);
        list.extend([u64::from(LEVELS) + 1, 0, table].map(u64::to_be_bytes).concat());
        let error = parse(&list, &Limits::default()).unwrap_err();
        assert!(error.to_string().contains("expands without end"), "{error}");
    }
}
