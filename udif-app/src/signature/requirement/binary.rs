//! The binary form of a requirement: opcodes in prefix order (Apple's `ExprOp`).

use der::asn1::ObjectIdentifier as Oid;
use udif_core::formats::signature::super_blob::{REQUIREMENT_MAGIC, blob, payload};
use udif_core::support::Fields;
use udif_core::{Error, ErrorKind, Result};

use super::expression::{MAX_DEPTH, Match, Requirement};

const EXPRESSION_FORM: u32 = 1;
/// The top byte of an opcode holds flags.
const OPCODE_MASK: u32 = 0x00FF_FFFF;

/// Apple's `ExprOp`.
pub mod opcode {
    pub const FALSE: u32 = 0;
    pub const TRUE: u32 = 1;
    pub const IDENTIFIER: u32 = 2;
    pub const APPLE_CODE: u32 = 3;
    pub const CERTIFICATE_HASH: u32 = 4;
    pub const INFO_EQUALS: u32 = 5;
    pub const AND: u32 = 6;
    pub const OR: u32 = 7;
    pub const CDHASH: u32 = 8;
    pub const NOT: u32 = 9;
    pub const INFO: u32 = 10;
    pub const CERTIFICATE_FIELD: u32 = 11;
    pub const TRUSTED: u32 = 13;
    pub const CERTIFICATE_EXTENSION: u32 = 14;
    pub const APPLE_ANCHOR: u32 = 15;
    pub const ENTITLEMENT: u32 = 16;
    pub const NOTARIZED: u32 = 21;
    pub const LEGACY: u32 = 23;
}

/// Apple's `MatchOperation`.
pub mod operation {
    pub const EXISTS: u32 = 0;
    pub const EQUALS: u32 = 1;
    pub const CONTAINS: u32 = 2;
    pub const BEGINS_WITH: u32 = 3;
    pub const ENDS_WITH: u32 = 4;
    pub const LESS: u32 = 5;
    pub const GREATER_OR_EQUAL: u32 = 8;
    pub const ABSENT: u32 = 14;
}

/// Parses a requirement blob, header included.
pub fn parse_binary(blob: &[u8]) -> Result<Requirement> {
    let mut fields = Fields::new(payload(blob), "the requirement");
    if fields.u32()? != EXPRESSION_FORM {
        return Ok(Requirement::Unknown);
    }
    match expression(&mut fields, 0) {
        Err(error) if error.kind() == ErrorKind::Unsupported => Ok(Requirement::Unknown),
        result => result,
    }
}

/// The blob of a requirement, if it has only the forms that a signer's own requirement has.
pub fn to_binary(requirement: &Requirement) -> Option<Vec<u8>> {
    Some(blob(REQUIREMENT_MAGIC, &[word(EXPRESSION_FORM), encode(requirement)?].concat()))
}

fn word(value: u32) -> Vec<u8> {
    value.to_be_bytes().into()
}

fn encode(requirement: &Requirement) -> Option<Vec<u8>> {
    let index = |index: &i32| index.to_be_bytes().to_vec();
    let data = |bytes: &[u8]| {
        let mut padded = [&word(bytes.len() as u32), bytes].concat();
        padded.resize(padded.len().next_multiple_of(4), 0);
        padded
    };
    let parts = match requirement {
        Requirement::Identifier(name) => vec![word(opcode::IDENTIFIER), data(name.as_bytes())],
        Requirement::AppleAnchor => vec![word(opcode::APPLE_ANCHOR)],
        Requirement::CertificateHash(which, hash) => {
            vec![word(opcode::CERTIFICATE_HASH), index(which), data(hash)]
        }
        Requirement::CertificateField(which, name, Match::Equals(text)) => {
            let start = [word(opcode::CERTIFICATE_FIELD), index(which), data(name.as_bytes())];
            vec![start.concat(), word(operation::EQUALS), data(text.as_bytes())]
        }
        Requirement::CertificateExtension(which, oid, Match::Exists) => {
            let start = [word(opcode::CERTIFICATE_EXTENSION), index(which), data(oid.as_bytes())];
            vec![start.concat(), word(operation::EXISTS)]
        }
        // Each `and` nests to the right.
        Requirement::All(parts) => {
            let (last, others) = parts.split_last()?;
            let joined =
                others.iter().map(|part| Some([word(opcode::AND), encode(part)?].concat()));
            joined.chain([encode(last)]).collect::<Option<_>>()?
        }
        _ => return None,
    };
    Some(parts.concat())
}

fn expression(fields: &mut Fields, depth: usize) -> Result<Requirement> {
    if depth > MAX_DEPTH {
        return Err(Error::unsupported("the requirement is nested too deeply"));
    }
    let operand = |fields: &mut Fields| expression(fields, depth + 1);
    let index = |fields: &mut Fields| fields.take().map(i32::from_be_bytes);
    Ok(match fields.u32()? & OPCODE_MASK {
        opcode::FALSE => Requirement::Constant(false),
        opcode::TRUE => Requirement::Constant(true),
        opcode::IDENTIFIER => Requirement::Identifier(text(fields)?),
        opcode::APPLE_CODE => Requirement::AppleCode,
        opcode::CERTIFICATE_HASH => {
            Requirement::CertificateHash(index(fields)?, data(fields)?.to_vec())
        }
        opcode::INFO_EQUALS => Requirement::Info(text(fields)?, Match::Equals(text(fields)?)),
        opcode::AND => Requirement::All(vec![operand(fields)?, operand(fields)?]),
        opcode::OR => Requirement::Any(vec![operand(fields)?, operand(fields)?]),
        opcode::CDHASH => Requirement::Cdhash(data(fields)?.to_vec()),
        opcode::NOT => Requirement::Not(Box::new(operand(fields)?)),
        opcode::INFO => Requirement::Info(text(fields)?, matcher(fields)?),
        opcode::CERTIFICATE_FIELD => {
            Requirement::CertificateField(index(fields)?, text(fields)?, matcher(fields)?)
        }
        opcode::CERTIFICATE_EXTENSION => {
            let (index, oid, wanted) = (index(fields)?, data(fields)?, matcher(fields)?);
            let extension = |oid| Requirement::CertificateExtension(index, oid, wanted);
            Oid::from_bytes(oid).map_or(Requirement::Unknown, extension)
        }
        opcode::APPLE_ANCHOR => Requirement::AppleAnchor,
        opcode::ENTITLEMENT => Requirement::Entitlement(text(fields)?, matcher(fields)?),
        // These have no operands, and only a Mac knows them.
        opcode::TRUSTED | opcode::NOTARIZED | opcode::LEGACY => Requirement::Unknown,
        opcode => return Err(Error::unsupported(format!("the requirement has opcode {opcode}"))),
    })
}

fn matcher(fields: &mut Fields) -> Result<Match> {
    Ok(match fields.u32()? {
        operation::EXISTS => Match::Exists,
        operation::EQUALS => Match::Equals(text(fields)?),
        operation::CONTAINS => Match::Contains(text(fields)?),
        operation::BEGINS_WITH => Match::BeginsWith(text(fields)?),
        operation::ENDS_WITH => Match::EndsWith(text(fields)?),
        operation::LESS..=operation::GREATER_OR_EQUAL => data(fields).map(|_| Match::Unknown)?,
        operation::ABSENT => Match::Absent,
        operation => {
            return Err(Error::unsupported(format!("the requirement has match {operation}")));
        }
    })
}

fn data<'a>(fields: &mut Fields<'a>) -> Result<&'a [u8]> {
    let len = fields.u32()? as usize;
    let bytes = fields.bytes(len)?;
    let padding = len.next_multiple_of(4) - len;
    fields.bytes(padding.min(fields.rest().len()))?;
    Ok(bytes)
}

fn text(fields: &mut Fields) -> Result<String> {
    data(fields).map(|bytes| String::from_utf8_lossy(bytes).into_owned())
}

#[cfg(test)]
mod tests {
    use super::super::text::parse_text;
    use super::*;

    fn blob(words: &[u32]) -> Vec<u8> {
        [0xFADE_0C00, 0, EXPRESSION_FORM]
            .iter()
            .chain(words)
            .flat_map(|word| word.to_be_bytes())
            .collect()
    }

    #[test]
    fn means_the_same_as_the_text_form() {
        let oid = [10, 0x2A86_4886, 0xF763_6406, 0x0206_0000];
        let words = [&[6, 2, 1, 0x6100_0000, 7, 15, 14, 1][..], &oid, &[0]].concat();
        let text = "identifier a and (anchor apple generic or \
            certificate 1[field.1.2.840.113635.100.6.2.6] /* exists */)";
        assert_eq!(parse_binary(&blob(&words)).unwrap(), parse_text(text));
    }

    #[test]
    fn what_is_not_implemented_is_unknown_and_what_is_cut_short_is_an_error() {
        assert_eq!(parse_binary(&blob(&[99])).unwrap(), Requirement::Unknown);
        assert_eq!(parse_binary(&blob(&[9; 50_000])).unwrap(), Requirement::Unknown);
        assert!(parse_binary(&blob(&[6, 1])).is_err());
    }
}
