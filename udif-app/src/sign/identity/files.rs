//! Making an identity from the files that hold its parts.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use der::Encode;
use ring::rand::SystemRandom;
use ring::signature::{RSA_PKCS1_SHA256, RsaKeyPair};
use udif_core::{Error, ErrorKind, Limits, Password, Result};
use zeroize::Zeroizing;

use super::certified::{Identity, parse_certificates};
use super::ciphers::{Secret, Unlocker};
use super::pkcs12::Contents;
use crate::signature::ber::{self, Element};

impl Identity {
    /// Reads the content of a PKCS#12 file, or of PEM with a key and its certificates. Those may
    /// also be spread over several `files`, among which a certificate may be in DER.
    ///
    /// `password` is called at most once, and only if it is needed.
    ///
    /// # Errors
    ///
    /// Fails if the password is wrong, if no certificate is for the key, and as
    /// [`with_key`](Self::with_key) does.
    pub fn parse(
        files: &[&[u8]],
        password: impl FnOnce() -> Result<Password>,
        limits: &Limits,
    ) -> Result<Self> {
        let contents = match read_all(files, &Password::new(""), limits) {
            Err(error) if error.kind() == ErrorKind::Password => {
                read_all(files, &password()?, limits)
            }
            read => read,
        };
        choose(&contents?)
    }
}

fn read_all(files: &[&[u8]], password: &Password, limits: &Limits) -> Result<Contents> {
    let (mut contents, mut unlocker) = (Contents::default(), Unlocker::new(password, limits));
    for file in files {
        read(file, &mut contents, &mut unlocker).map_err(|error| match error.kind() {
            ErrorKind::Damaged => Error::invalid_input("it is not a whole PKCS#12 or PEM file")
                .with_hint("if it is kept in Base64, as a secret of CI often is, decode it first"),
            _ => error,
        })?;
    }
    Ok(contents)
}

fn read(file: &[u8], contents: &mut Contents, unlocker: &mut Unlocker) -> Result<()> {
    const BEGIN: &str = "-----BEGIN ";
    let Some(text) = std::str::from_utf8(file).ok().filter(|text| text.contains(BEGIN)) else {
        let element = Element::parse(file)?;
        // A certificate starts with a sequence, and PKCS#12 with its version.
        if element.child(0)?.tag == ber::INTEGER {
            return contents.add_pkcs12(element, unlocker);
        }
        contents.certificates.extend(element.encoded);
        return Ok(());
    };
    for block in text.split(BEGIN).skip(1) {
        let (label, rest) = block.split_once("-----").ok_or_else(ber::malformed)?;
        let (body, _) = rest.split_once("-----END ").ok_or_else(ber::malformed)?;
        match label {
            "CERTIFICATE" => contents.certificates.extend(decode(body)?.iter()),
            "ENCRYPTED PRIVATE KEY" => {
                contents.add_encrypted_key(Element::parse(&decode(body)?)?, unlocker)?
            }
            _ if body.contains("Proc-Type:") => {
                return Err(Error::unsupported("its key is encrypted in OpenSSL's oldest way")
                    .with_hint("convert it with `openssl pkcs8 -topk8`"));
            }
            _ if label.ends_with("PRIVATE KEY") => contents.keys.push(decode(body)?),
            _ => {}
        }
    }
    Ok(())
}

/// Each buffer has room for all that it gets, so that growing leaves no copy of a key.
fn decode(body: &str) -> Result<Secret> {
    let mut digits = Zeroizing::new(Vec::with_capacity(body.len()));
    digits.extend(body.bytes().filter(|byte| !byte.is_ascii_whitespace()));
    let mut bytes = Zeroizing::new(Vec::with_capacity(body.len()));
    STANDARD.decode_vec(&digits, &mut bytes).map_err(|_| ber::malformed())?;
    Ok(bytes)
}

/// The one identity that can sign code. An export from a keychain often holds others too.
fn choose(contents: &Contents) -> Result<Identity> {
    let certificates = parse_certificates(&contents.certificates)?;
    let mut refusal = match (contents.keys.is_empty(), certificates.is_empty()) {
        (true, _) => Error::invalid_input("it holds no private key").with_hint(
            "export the certificate together with its key, or give the key as a further file",
        ),
        (_, true) => Error::invalid_input("it holds no certificate")
            .with_hint("give the certificate as a further file of the identity"),
        _ => Error::invalid_input("its key does not match any of its certificates")
            .with_hint("use the key with which the certificate was requested"),
    };
    let mut usable = Vec::new();
    for key in &contents.keys {
        let Ok(key) = RsaKeyPair::from_pkcs8(key).or_else(|_| RsaKeyPair::from_der(key)) else {
            refusal = Error::unsupported("its key is not an RSA key of 2048 to 4096 bits");
            continue;
        };
        let key = Arc::new(key);
        for certificate in &certificates {
            let certified = &certificate.parsed.tbs_certificate.subject_public_key_info;
            if certified.subject_public_key.raw_bytes() != key.public().as_ref() {
                continue;
            }
            let leaf = certificate.parsed.to_der().map_err(Error::invalid_input)?;
            let key = key.clone();
            match Identity::with_key(&[&leaf[..], &contents.certificates].concat(), move |it| {
                sign(&key, it)
            }) {
                Ok(identity) => usable.push(identity),
                Err(error) => refusal = error,
            }
        }
    }
    if usable.iter().any(Identity::is_developer_id) {
        usable.retain(Identity::is_developer_id);
    }
    if let Some(other) = usable.iter().find(|other| other.name() != usable[0].name()) {
        let cause = format!("it holds both {:?} and {:?}", usable[0].name(), other.name());
        return Err(Error::invalid_input(cause).with_hint("export only the one to sign with"));
    }
    usable.into_iter().max_by_key(|identity| *identity.leaf().validity.end()).ok_or(refusal)
}

fn sign(key: &RsaKeyPair, message: &[u8]) -> Result<Vec<u8>> {
    let mut signature = vec![0; key.public().modulus_len()];
    let signed = key.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message, &mut signature);
    signed.map(|()| signature).map_err(|_| Error::invalid_input("the key cannot sign"))
}
