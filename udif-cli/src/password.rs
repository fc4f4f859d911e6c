//! Where passwords come from: a file, the environment or a prompt, and never an argument.

use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use udif_core::{Context, Error, ErrorKind, Password, Result};
use zeroize::Zeroizing;

use crate::console::printable;
use crate::hints::PASSWORD_VARIABLE;
use crate::lock::lock;

/// The environment variable that can hold the password of an identity.
pub(crate) const IDENTITY_PASSWORD_VARIABLE: &str = "UDIF_IDENTITY_PASSWORD";
const LONGEST_FILE: usize = 4096;

#[derive(Debug)]
pub(crate) struct Passwords {
    file: Option<PathBuf>,
    known: Mutex<Option<Password>>,
    was_needed: AtomicBool,
    variable: &'static str,
    /// What the password is for, in the message that there is none.
    purpose: &'static str,
    /// What to tell a user who gave no password and cannot be asked.
    hint: String,
}

impl Passwords {
    pub(crate) fn new(file: Option<PathBuf>, hint: String) -> Self {
        let (known, was_needed) = Default::default();
        Self { file, known, was_needed, variable: PASSWORD_VARIABLE, purpose: "encryption", hint }
    }

    /// For the key that signs, whose password is not that of any image.
    pub(crate) fn for_identity(file: Option<PathBuf>) -> Self {
        let hint =
            format!("pass --identity-password-file FILE, or set {IDENTITY_PASSWORD_VARIABLE}");
        Self { variable: IDENTITY_PASSWORD_VARIABLE, purpose: "its key", ..Self::new(file, hint) }
    }

    /// The file that `--password-file` named.
    pub(crate) fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// Whether anything has been opened or encrypted with the password.
    pub(crate) fn was_needed(&self) -> bool {
        self.was_needed.load(Relaxed)
    }

    pub(crate) fn has_line_break(&self) -> bool {
        lock(&self.known).as_ref().is_some_and(Password::has_line_break)
    }

    pub(crate) fn set(&self, password: Password) {
        *lock(&self.known) = Some(password);
    }

    /// The password, if one was given without asking.
    pub(crate) fn given(&self) -> Result<Option<Password>> {
        let mut known = lock(&self.known);
        if known.is_none() {
            *known = match &self.file {
                Some(path) => Some(read_file(path)?),
                None => std::env::var_os(self.variable)
                    .filter(|value| !value.is_empty())
                    .map(|value| Password::new(value.into_encoded_bytes())),
            };
        }
        Ok(known.clone())
    }

    /// The password for opening the image or volume called `name`.
    pub(crate) fn for_opening(&self, name: &str) -> Result<Password> {
        self.given_or(|| self.ask(&format!("Password for {}: ", printable(name))))
    }

    pub(crate) fn for_encrypting(&self) -> Result<Password> {
        self.given_or(|| {
            let password = self.ask("Password for the new image: ")?;
            if self.ask("The same again: ")? != password {
                return Err(Error::new(ErrorKind::Password, "the two passwords differ"));
            }
            Ok(password)
        })
    }

    fn given_or(&self, prompt: impl FnOnce() -> Result<Password>) -> Result<Password> {
        self.was_needed.store(true, Relaxed);
        if let Some(password) = self.given()? {
            return Ok(password);
        }
        let password = prompt()?;
        self.set(password.clone());
        Ok(password)
    }

    fn ask(&self, prompt: &str) -> Result<Password> {
        if !(io::stdin().is_terminal() && io::stderr().is_terminal()) {
            let cause = format!("{} needs a password, and none was given", self.purpose);
            return Err(Error::new(ErrorKind::Password, cause).with_hint(&self.hint));
        }
        Ok(Password::new(rpassword::prompt_password(prompt)?))
    }
}

/// Reads into a buffer that never moves, so that wiping it leaves no copy.
pub(crate) fn read_secret(reader: impl Read) -> Result<Zeroizing<Vec<u8>>> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(2 * LONGEST_FILE));
    if reader.take(LONGEST_FILE as u64 + 1).read_to_end(&mut bytes)? > LONGEST_FILE {
        return Err(Error::new(ErrorKind::Password, "it is too long to be a password"));
    }
    Ok(bytes)
}

pub(crate) fn read_file(path: &Path) -> Result<Password> {
    let read = || from_file_bytes(&read_secret(std::fs::File::open(path)?)?);
    read().in_path(path)
}

/// The password in a file, less a byte-order mark and one final line end. PowerShell writes UTF-16.
fn from_file_bytes(bytes: &[u8]) -> Result<Password> {
    let from_utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units =
            Zeroizing::new(rest.as_chunks().0.iter().map(|pair| unit(*pair)).collect::<Vec<_>>());
        String::from_utf16(&units)
            .map(String::into_bytes)
            .map_err(|_| Error::invalid_input("its UTF-16 is broken"))
    };
    let text = Zeroizing::new(match bytes {
        [0xFF, 0xFE, rest @ ..] => from_utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => from_utf16(rest, u16::from_be_bytes)?,
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => rest.to_vec(),
    });
    Ok(Password::new(text.strip_suffix(b"\r\n").or(text.strip_suffix(b"\n")).unwrap_or(&text)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_reads_the_same_however_it_was_saved() {
        let files: [&[u8]; 5] = [
            b"\xC3\xA9 ",
            b"\xC3\xA9 \n",
            b"\xEF\xBB\xBF\xC3\xA9 \r\n",
            b"\xFF\xFE\xE9\0 \0\r\0\n\0",
            b"\xFE\xFF\0\xE9\0 ",
        ];
        for file in files {
            assert!(from_file_bytes(file).unwrap() == Password::new("é "), "{file:?}");
        }
    }
}
