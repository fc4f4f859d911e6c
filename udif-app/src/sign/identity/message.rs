//! The CMS message (RFC 5652) by which an identity signs code directories.

use std::time::SystemTime;

use der::Encode;
use der::asn1::ObjectIdentifier as Oid;
use der::oid::db::{rfc5911, rfc5912};
use plist::{Dictionary, Value};
use udif_core::formats::signature::xml::to_xml;
use udif_core::{Error, Result};
use x509_cert::time::Time;

use super::certified::Identity;
use super::time_stamp::{self, Service};
use crate::signature::ber::{self, Element, OCTET_STRING, SEQUENCE, SET, encode};
use crate::signature::certificate::Certificate;
use crate::signature::digest::Algorithm;
use crate::signature::directory::Cdhash;
use crate::signature::signed_data::TIME_STAMP_TOKEN;
use crate::signature::signer::{CDHASH_LIST, DIRECTORY_HASHES};

const VERSION: i128 = 1;

/// Signs the first of `directories`, and lists them all. Each comes with its hash type.
pub(in crate::sign) fn sign(
    identity: &Identity,
    service: Option<&Service>,
    directories: &[(Algorithm, Vec<u8>)],
) -> Result<Vec<u8>> {
    let (chain, attributes) = (&identity.signer.chain, signed_attributes(directories)?);
    let signed = encode(SET, &attributes);
    let signature = identity.sign_bytes(&signed)?;
    let leaf = Certificate::parse(Element::parse(&identity.leaf().encoded)?)?;
    if !leaf.has_signed(&signed, &signature, Algorithm::Sha256)? {
        return Err(Error::invalid_input("the key does not match its certificate"));
    }
    let names = &leaf.parsed.tbs_certificate;
    let sha256 = ber::algorithm(rfc5912::ID_SHA_256);
    let mut signer = vec![
        ber::integer(VERSION),
        encode(SEQUENCE, &[to_der(&names.issuer)?, to_der(&names.serial_number)?]),
        sha256.clone(),
        encode(ber::FIELD_0, &attributes),
        ber::algorithm(rfc5912::SHA_256_WITH_RSA_ENCRYPTION),
        encode(OCTET_STRING, &[&signature]),
    ];
    if let Some(service) = service {
        let token = time_stamp::fetch(service, &signature, chain)?;
        signer.push(encode(ber::FIELD_1, &[attribute(TIME_STAMP_TOKEN, vec![token])]));
    }
    // As Apple has them: the issuers upwards, and the signer last.
    let mut certificates = Vec::from_iter(chain.links.iter().map(|link| &link.encoded));
    certificates.rotate_left(1);
    let signed_data = encode(
        SEQUENCE,
        &[
            ber::integer(VERSION),
            encode(SET, &[sha256]),
            encode(SEQUENCE, &[ber::oid(rfc5911::ID_DATA)]),
            encode(ber::FIELD_0, &certificates),
            encode(SET, &[encode(SEQUENCE, &signer)]),
        ],
    );
    Ok(encode(SEQUENCE, &[ber::oid(rfc5911::ID_SIGNED_DATA), encode(ber::FIELD_0, &[signed_data])]))
}

/// In the order that DER gives a set.
fn signed_attributes(directories: &[(Algorithm, Vec<u8>)]) -> Result<Vec<Vec<u8>>> {
    let (mut cdhashes, mut pairs) = (Vec::new(), Vec::new());
    for (algorithm, directory) in directories {
        let hash = algorithm.hash(directory);
        let oid =
            if *algorithm == Algorithm::Sha1 { rfc5912::ID_SHA_1 } else { rfc5912::ID_SHA_256 };
        cdhashes.push(Value::Data(hash[..size_of::<Cdhash>()].into()));
        pairs.push(encode(SEQUENCE, &[ber::oid(oid), encode(OCTET_STRING, &[hash])]));
    }
    let list = to_xml(&Dictionary::from_iter([("cdhashes", cdhashes)]));
    let digest = Algorithm::Sha256.hash(&directories[0].1);
    let now = der::DateTime::from_system_time(SystemTime::now()).map_err(Error::invalid_input)?;
    // The short form ends with 2049.
    let now = der::asn1::UtcTime::from_date_time(now)
        .map_or(Time::GeneralTime(now.into()), Time::UtcTime);
    let mut attributes = vec![
        attribute(rfc5911::ID_CONTENT_TYPE, vec![ber::oid(rfc5911::ID_DATA)]),
        attribute(rfc5911::ID_SIGNING_TIME, vec![to_der(&now)?]),
        attribute(rfc5911::ID_MESSAGE_DIGEST, vec![encode(OCTET_STRING, &[digest])]),
        attribute(CDHASH_LIST, vec![encode(OCTET_STRING, &[list])]),
        attribute(DIRECTORY_HASHES, pairs),
    ];
    attributes.sort();
    Ok(attributes)
}

fn attribute(oid: Oid, mut values: Vec<Vec<u8>>) -> Vec<u8> {
    values.sort();
    encode(SEQUENCE, &[ber::oid(oid), encode(SET, &values)])
}

fn to_der(value: &impl Encode) -> Result<Vec<u8>> {
    value.to_der().map_err(Error::invalid_input)
}
