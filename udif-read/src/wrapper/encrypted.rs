//! The encrypted wrapper.

#[cfg(feature = "encryption")]
pub(crate) use with_ciphers::*;

#[cfg(feature = "encryption")]
mod with_ciphers {
    use std::sync::Arc;

    use udif_core::formats::encrypted::{BlockCipher, Decrypted, Wrapper};
    use udif_core::{Disk, Error, ErrorKind, Result, Slice};

    use crate::info::Encryption;
    use crate::options::Opening;
    use crate::source::Source;

    /// A multiple of every block size that Apple uses.
    const USUAL_BLOCK: u64 = 4096;

    pub(crate) fn open(source: &Source, opening: &Opening) -> Result<Option<Source>> {
        let Some(wrapper) = Wrapper::read(&source.disk)? else { return Ok(None) };
        let cipher = unlock(&wrapper, &source.name, opening)?;
        let stored = Slice::new(Arc::clone(&source.disk), wrapper.data.start..source.disk.size());
        let size = wrapper.data.end - wrapper.data.start;
        let disk = Decrypted::new(stored.clone(), Arc::clone(&cipher), size).or_else(|error| {
            opening.tolerate(error, crate::report::Effect::None)?;
            let whole_blocks = stored.size() / USUAL_BLOCK * USUAL_BLOCK;
            Decrypted::new(stored, cipher, whole_blocks.min(size))
        })?;
        let mut inner = source.with_content(Arc::new(disk));
        inner.encryption = Some(describe(&wrapper));
        Ok(Some(inner))
    }

    pub(crate) fn unlock(
        wrapper: &Wrapper,
        name: &str,
        opening: &Opening,
    ) -> Result<Arc<BlockCipher>> {
        wrapper.check(&opening.limits)?;
        let ask = opening.password.as_ref();
        let ask = ask.ok_or_else(|| {
            Error::new(ErrorKind::Password, "it is encrypted, and no password was given")
        })?;
        wrapper.unlock(&ask.0(name)?).map(Arc::new)
    }

    pub(crate) fn describe(wrapper: &Wrapper) -> Encryption {
        Encryption {
            cipher: wrapper.cipher,
            version: wrapper.version,
            id: wrapper.id,
            iterations: wrapper.iterations(),
        }
    }

    /// What can be known of `file`'s encryption without a password.
    pub(crate) fn inspect(file: &dyn Disk) -> Result<Option<Encryption>> {
        Ok(Wrapper::read(file)?.as_ref().map(describe))
    }
}

#[cfg(not(feature = "encryption"))]
pub(crate) use without_ciphers::*;

#[cfg(not(feature = "encryption"))]
mod without_ciphers {
    use udif_core::support::read_padded;
    use udif_core::{Disk, Error, Result};

    use crate::info::Encryption;
    use crate::options::Opening;
    use crate::source::Source;

    pub(crate) fn open(source: &Source, _: &Opening) -> Result<Option<Source>> {
        inspect(&source.disk).map(|_| None)
    }

    pub(crate) fn inspect(file: &dyn Disk) -> Result<Option<Encryption>> {
        let ends: [[u8; 8]; 2] =
            [read_padded(file, 0)?, read_padded(file, file.size().saturating_sub(8))?];
        if ends[0] == *b"encrcdsa" || ends[1] == *b"cdsaencr" {
            return Err(Error::unsupported(
                "it is encrypted, and this build lacks the `encryption` feature",
            ));
        }
        Ok(None)
    }
}
