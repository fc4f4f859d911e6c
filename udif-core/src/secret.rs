//! Passwords and ciphers.

use std::fmt;
use std::str::FromStr;

use zeroize::Zeroizing;

use crate::{Error, Result};

/// A password: its UTF-8 bytes, exactly as given. It is wiped when dropped, and never shown.
#[derive(Clone, PartialEq, Eq)]
pub struct Password(Zeroizing<Vec<u8>>);

impl Password {
    /// Takes over a string or bytes.
    pub fn new(password: impl Into<Vec<u8>>) -> Self {
        Self(Zeroizing::new(password.into()))
    }

    /// Whether it holds a line break, which is usually a slip: nobody can type one at a prompt.
    pub fn has_line_break(&self) -> bool {
        self.0.iter().any(|byte| matches!(byte, b'\n' | b'\r'))
    }

    /// For udif's other crates alone.
    #[doc(hidden)]
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password(..)")
    }
}

/// The cipher of an encrypted image. It hides the data, but does not authenticate it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cipher {
    /// AES with a 128-bit key.
    Aes128,
    /// AES with a 256-bit key.
    Aes256,
}

impl Cipher {
    /// `AES-128` or `AES-256`.
    pub fn name(self) -> &'static str {
        match self {
            Cipher::Aes128 => "AES-128",
            Cipher::Aes256 => "AES-256",
        }
    }
}

/// Takes `aes128` or `AES-128`, and likewise 256.
impl FromStr for Cipher {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().replace('-', "").as_str() {
            "aes128" => Ok(Cipher::Aes128),
            "aes256" => Ok(Cipher::Aes256),
            _ => Err(Error::invalid_input("the ciphers are aes128 and aes256")),
        }
    }
}
