//! Asking for a time stamp (RFC 3161). The caller carries the request and the reply.

use der::oid::db::rfc5912;
use ring::rand::{self, SystemRandom};
use udif_core::{Error, ErrorKind, Remedy, Result};

use crate::signature::ber::{self, Element, SEQUENCE, encode};
use crate::signature::certificate::Chain;
use crate::signature::digest::Algorithm;
use crate::signature::signed_data::{SignedData, verify_token};

/// Gives the reply to a request.
pub(in crate::sign) type Service = dyn Fn(&[u8]) -> Result<Vec<u8>> + Send + Sync;

const VERSION: i128 = 1;
/// The statuses "granted" and "granted with modifications".
const GRANTED: [u8; 2] = [0, 1];
/// In a token, the nonce comes after version, policy, imprint, serial number and time.
const FIELDS_BEFORE_NONCE: usize = 5;

/// A token that shows when the holder of `chain` made `signature`.
pub(super) fn fetch(service: &Service, signature: &[u8], chain: &Chain) -> Result<Vec<u8>> {
    let random = rand::generate(&SystemRandom::new());
    let random =
        random.map_err(|_| Error::new(ErrorKind::Io, "the system gives no random numbers"))?;
    let nonce = ber::integer(u64::from_be_bytes(random.expose()).into());
    let hash = encode(ber::OCTET_STRING, &[Algorithm::Sha256.hash(signature)]);
    let imprint = encode(SEQUENCE, &[ber::algorithm(rfc5912::ID_SHA_256), hash]);
    let wants_certificates = ber::boolean(true);
    let request =
        encode(SEQUENCE, &[&ber::integer(VERSION), &imprint, &nonce, &wants_certificates]);
    let reply = service(&request).map_err(|error| error.with_remedy(Remedy::ChooseTimeStamp))?;
    token_in(&reply, &nonce, signature, chain).map_err(|error| {
        let cause = format!("the time-stamp service's reply is of no use: {}", error.message());
        Error::new(ErrorKind::Io, cause).with_remedy(Remedy::ChooseTimeStamp)
    })
}

fn token_in(reply: &[u8], nonce: &[u8], signature: &[u8], chain: &Chain) -> Result<Vec<u8>> {
    let reply = Element::parse(reply).map_err(|_| Error::damaged("it is not a time stamp"))?;
    let status: u8 = reply.child(0)?.child(0)?.decode()?;
    if !GRANTED.contains(&status) {
        return Err(Error::damaged(format!("it is a refusal, with status {status}")));
    }
    let token = reply.child(1)?.encoded;
    verify_token(token, signature)?.vouches_for(chain)?;
    let message = SignedData::parse(token)?;
    let fields = Element::parse(message.content().unwrap_or_default())?.children()?;
    if !fields.iter().skip(FIELDS_BEFORE_NONCE).any(|field| field.encoded == nonce) {
        return Err(Error::damaged("it answers another request"));
    }
    Ok(token.to_vec())
}
