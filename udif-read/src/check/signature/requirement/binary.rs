//! The binary form of a requirement: opcodes in prefix order (Apple's `ExprOp`).

use der::asn1::ObjectIdentifier as Oid;
use udif_core::formats::signature::super_blob::payload;
use udif_core::support::Fields;
use udif_core::{Error, ErrorKind, Result};

use super::expression::{MOST_DEPTH, Match, Requirement};

const EXPRESSION_FORM: u32 = 1;
/// The top byte of an opcode holds flags.
const OPCODE_MASK: u32 = 0x00FF_FFFF;

/// Parses a requirement blob, header included.
pub(in crate::check::signature) fn parse_binary(blob: &[u8]) -> Result<Requirement> {
    let mut fields = Fields::new(payload(blob), "the requirement");
    if fields.u32()? != EXPRESSION_FORM {
        return Ok(Requirement::Unknown);
    }
    match expression(&mut fields, 0) {
        Err(error) if error.kind() == ErrorKind::Unsupported => Ok(Requirement::Unknown),
        result => result,
    }
}

fn expression(fields: &mut Fields, depth: usize) -> Result<Requirement> {
    if depth > MOST_DEPTH {
        return Err(Error::unsupported("the requirement is nested too deeply"));
    }
    let operand = |fields: &mut Fields| expression(fields, depth + 1);
    let index = |fields: &mut Fields| fields.take().map(i32::from_be_bytes);
    Ok(match fields.u32()? & OPCODE_MASK {
        0 => Requirement::Constant(false),
        1 => Requirement::Constant(true),
        2 => Requirement::Identifier(text(fields)?),
        3 => Requirement::AppleCode,
        4 => Requirement::CertificateHash(index(fields)?, data(fields)?.to_vec()),
        5 => Requirement::Info(text(fields)?, Match::Equals(text(fields)?)),
        6 => Requirement::All(vec![operand(fields)?, operand(fields)?]),
        7 => Requirement::Any(vec![operand(fields)?, operand(fields)?]),
        8 => Requirement::Cdhash(data(fields)?.to_vec()),
        9 => Requirement::Not(Box::new(operand(fields)?)),
        10 => Requirement::Info(text(fields)?, matcher(fields)?),
        11 => Requirement::CertificateField(index(fields)?, text(fields)?, matcher(fields)?),
        14 => {
            let (index, oid, wanted) = (index(fields)?, data(fields)?, matcher(fields)?);
            let extension = |oid| Requirement::CertificateExtension(index, oid, wanted);
            Oid::from_bytes(oid).map_or(Requirement::Unknown, extension)
        }
        15 => Requirement::AppleAnchor,
        16 => Requirement::Entitlement(text(fields)?, matcher(fields)?),
        // `anchor trusted`, `notarized` and `legacy` have no operands, and only a Mac knows them.
        13 | 21 | 23 => Requirement::Unknown,
        opcode => return Err(Error::unsupported(format!("the requirement has opcode {opcode}"))),
    })
}

/// Apple's `MatchOperation`.
fn matcher(fields: &mut Fields) -> Result<Match> {
    Ok(match fields.u32()? {
        0 => Match::Exists,
        1 => Match::Equals(text(fields)?),
        2 => Match::Contains(text(fields)?),
        3 => Match::BeginsWith(text(fields)?),
        4 => Match::EndsWith(text(fields)?),
        5..=8 => data(fields).map(|_| Match::Unknown)?,
        14 => Match::Absent,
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
