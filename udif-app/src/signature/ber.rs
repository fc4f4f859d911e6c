//! Splitting BER into its elements.
//!
//! The outer layers of Apple's CMS have indefinite lengths, which the `der` crate refuses. And a
//! signature is over bytes as they are stored, which decoding and encoding again need not give.

use udif_core::support::Fields;
use udif_core::{Error, Result};

const BOOLEAN: u8 = 0x01;
pub const INTEGER: u8 = 0x02;
pub const OCTET_STRING: u8 = 0x04;
pub const NULL: [u8; 2] = [0x05, 0];
const OBJECT_IDENTIFIER: u8 = 0x06;
pub const UTF8_STRING: u8 = 0x0C;
pub const SEQUENCE: u8 = 0x30;
pub const SET: u8 = 0x31;
/// The tag of a constructed field `[0]`.
pub const FIELD_0: u8 = 0xA0;
/// The tag of a constructed field `[1]`.
pub const FIELD_1: u8 = 0xA1;

const CONSTRUCTED: u8 = 0x20;
const INDEFINITE: u8 = 0x80;
const END_OF_CONTENTS: [u8; 2] = [0, 0];
/// A time-stamp token within a signature reaches about 20.
const MAX_DEPTH: usize = 40;
/// Real lists have a dozen elements. The bound matters because `der` sorts sets in quadratic time.
const MAX_CHILDREN: usize = 128;

/// One tag, length and value.
#[derive(Clone, Copy, Debug)]
pub struct Element<'a> {
    pub tag: u8,
    /// The value.
    pub content: &'a [u8],
    /// All of it, as it is stored.
    pub encoded: &'a [u8],
}

impl<'a> Element<'a> {
    /// The element at the start of `bytes`, which must be well formed all the way down.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        Self::parse_at_depth(bytes, 0)
    }

    fn parse_at_depth(bytes: &'a [u8], depth: usize) -> Result<Self> {
        if depth > MAX_DEPTH {
            return Err(malformed());
        }
        let mut fields = Fields::new(bytes, "the signature's ASN.1");
        let [tag, first] = fields.take::<[u8; 2]>()?;
        let is_constructed = tag & CONSTRUCTED != 0;
        let content = match first {
            0..INDEFINITE => fields.bytes(first.into())?,
            INDEFINITE if is_constructed => {
                let content = fields.bytes(children_len(fields.rest(), depth)?)?;
                fields.bytes(END_OF_CONTENTS.len())?;
                content
            }
            0x81..=0x84 => {
                let digits = fields.bytes(usize::from(first - INDEFINITE))?;
                fields.bytes(digits.iter().fold(0, |len, &digit| len << 8 | usize::from(digit)))?
            }
            _ => return Err(malformed()),
        };
        if is_constructed && first != INDEFINITE && children_len(content, depth)? != content.len() {
            return Err(malformed());
        }
        Ok(Self { tag, content, encoded: &bytes[..bytes.len() - fields.rest().len()] })
    }

    /// The elements within this one.
    pub fn children(&self) -> Result<Vec<Element<'a>>> {
        if self.tag & CONSTRUCTED == 0 {
            return Err(malformed());
        }
        let (mut rest, mut children) = (self.content, Vec::new());
        while !rest.is_empty() {
            let child = Self::parse(rest)?;
            rest = &rest[child.encoded.len()..];
            children.push(child);
        }
        Ok(children)
    }

    /// The element at this place within this one.
    pub fn child(&self, index: usize) -> Result<Element<'a>> {
        self.children()?.get(index).copied().ok_or_else(malformed)
    }

    /// The bytes of an octet string, which BER may store in pieces.
    pub fn octets(&self) -> Result<Vec<u8>> {
        if self.tag & CONSTRUCTED == 0 {
            return Ok(self.content.to_vec());
        }
        Ok(self.children()?.iter().flat_map(|piece| piece.content).copied().collect())
    }

    /// Decodes it as DER.
    pub fn decode<T: der::Decode<'a>>(&self) -> Result<T> {
        T::from_der(self.encoded).map_err(|error| match error.kind() {
            // Sound BER, which macOS takes, but not DER.
            der::ErrorKind::IndefiniteLength | der::ErrorKind::SetDuplicate => {
                Error::unsupported(format!("the signature's ASN.1 is not DER: {error}"))
            }
            _ => Error::damaged(format!("the signature's ASN.1 is malformed: {error}")),
        })
    }
}

/// The DER of an element whose value is `parts` end to end.
pub fn encode(tag: u8, parts: &[impl AsRef<[u8]>]) -> Vec<u8> {
    let len: usize = parts.iter().map(|part| part.as_ref().len()).sum();
    let mut bytes = vec![tag];
    if len < INDEFINITE.into() {
        bytes.push(len as u8);
    } else {
        let digits = &len.to_be_bytes()[len.leading_zeros() as usize / 8..];
        bytes.push(INDEFINITE | digits.len() as u8);
        bytes.extend(digits);
    }
    parts.iter().for_each(|part| bytes.extend(part.as_ref()));
    bytes
}

/// The DER of a Boolean.
pub fn boolean(value: bool) -> Vec<u8> {
    encode(BOOLEAN, &[[if value { u8::MAX } else { 0 }]])
}

/// The DER of an object identifier.
pub fn oid(oid: der::asn1::ObjectIdentifier) -> Vec<u8> {
    encode(OBJECT_IDENTIFIER, &[oid])
}

/// The DER of an algorithm that has no parameters.
pub fn algorithm(identifier: der::asn1::ObjectIdentifier) -> Vec<u8> {
    encode(SEQUENCE, &[oid(identifier), NULL.to_vec()])
}

/// The DER of an integer.
pub fn integer(value: i128) -> Vec<u8> {
    let sign_bits = if value < 0 { value.leading_ones() } else { value.leading_zeros() };
    encode(INTEGER, &[&value.to_be_bytes()[(sign_bits as usize - 1) / 8..]])
}

/// How many bytes the elements at the start of `bytes` take, up to an end-of-contents mark.
fn children_len(bytes: &[u8], depth: usize) -> Result<usize> {
    let mut len = 0;
    for _ in 0..=MAX_CHILDREN {
        if len == bytes.len() || bytes[len..].starts_with(&END_OF_CONTENTS) {
            return Ok(len);
        }
        len += Element::parse_at_depth(&bytes[len..], depth + 1)?.encoded.len();
    }
    Err(Error::unsupported("a list in the signature's ASN.1 is too long"))
}

pub fn malformed() -> Error {
    Error::damaged("the signature's ASN.1 is malformed")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indefinite_lengths_nest_and_strings_come_in_pieces() {
        let bytes = [0x30, 0x80, 0x24, 0x80, 4, 1, b'a', 4, 2, 0, 0, 0, 0, 2, 1, 7, 0, 0, 0xFF];
        let outer = Element::parse(&bytes).unwrap();
        assert_eq!(outer.encoded.len(), bytes.len() - 1);
        assert_eq!(outer.child(0).unwrap().octets().unwrap(), b"a\0\0");
        assert_eq!(outer.child(1).unwrap().decode::<u8>().unwrap(), 7);
        assert!(Element::parse(&bytes[..17]).is_err());
    }

    #[test]
    fn endless_nesting_is_refused() {
        assert!(Element::parse(&[0x30, 0x80].repeat(100_000)).is_err());
    }
}
