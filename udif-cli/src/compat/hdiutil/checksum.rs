//! `hdiutil verify` and `checksum`.

use std::io::{self, Write};

use sha2::digest::Digest;
use udif_core::{Checksum, Disk, Error, ErrorKind, Format, Result, SECTOR_SIZE};
use udif_read::Image;
use udif_write::ImageWriter;

use super::call::Call;
use crate::compat::options::{Known, Takes};
use crate::input::InputArgs;
use crate::session::Status;
use crate::units::upper_hex;

/// hdiutil can reuse an earlier verdict. udif always checks anew, so both options are harmless.
pub(super) const VERIFY: &[Known] = &[(&["cache", "nocache"], Takes::Nothing)];
pub(super) const CHECKSUM: &[Known] = &[(&["type"], Takes::Value)];

pub(super) fn verify(call: &Call<'_>) -> Result<Status> {
    let opened = call.open();
    // Neither name holds a URL's password or query.
    let name = match &opened {
        Ok(image) => image.name().to_string(),
        Err(error) => error.file().unwrap_or_default().to_string(),
    };
    let verdict = |word: &str| format!("hdiutil: verify: checksum of \"{name}\" is {word}");
    let (image, report) = match opened.and_then(|image| Ok((image.verify()?, image))) {
        Err(error) if error.kind() == ErrorKind::Damaged => {
            return call.say([verdict("INVALID")]).and(Err(error));
        }
        result => result.map(|(report, image)| (image, report))?,
    };
    if !report.is_sound() {
        let problems = report.problems.iter().map(ToString::to_string);
        // The verdict stands even if nobody reads it.
        let _ = call.say(problems.chain([verdict("INVALID")]));
        return Ok(Status::Damaged);
    }
    match image.info().checksum {
        Some(checksum) => call.say([
            format!("verified   {} ${}", checksum.algorithm(), checksum.to_hex()),
            verdict("VALID"),
        ]),
        None => call.say([format!("hdiutil: verify: \"{name}\" has no checksum.")]),
    }
}

pub(super) fn checksum(call: &Call<'_>) -> Result<Status> {
    let kind = call
        .options
        .text("type")?
        .ok_or_else(|| Error::invalid_input("-type is needed"))?
        .to_uppercase();
    let image = &InputArgs::default().open(call.session, call.operand("image")?)?;
    // A digest claims nothing about the disk, so any file of whole sectors will do.
    if !image.info().file_size.is_multiple_of(SECTOR_SIZE) {
        image.require_recognised()?;
    }
    let value = match kind.as_str() {
        "UDIF-CRC32" => master(call, image, Format::Udro, "CRC32")?,
        "UDIF-MD5" => master(call, image, Format::Ufbi, "MD5")?,
        "CRC32" => {
            let mut hasher = crc32fast::Hasher::new();
            read_all(call, image, |bytes| hasher.update(bytes))?;
            hasher.finalize().to_be_bytes().into()
        }
        "MD5" => digest::<md5::Md5>(call, image)?,
        "SHA" | "SHA1" => digest::<sha1::Sha1>(call, image)?,
        "SHA256" => digest::<sha2::Sha256>(call, image)?,
        "SHA384" => digest::<sha2::Sha384>(call, image)?,
        "SHA512" => digest::<sha2::Sha512>(call, image)?,
        _ => return Err(Error::unsupported(format!("-type {kind} is not supported"))),
    };
    call.say([format!("calculated {} ${}", kind.trim_start_matches("UDIF-"), upper_hex(&value))])
}

/// The image's stored master checksum if that uses `algorithm`; otherwise the one that it would get
/// if it were converted to `format`.
fn master(call: &Call<'_>, image: &Image, format: Format, algorithm: &str) -> Result<Vec<u8>> {
    let monitor = &call.session.monitor;
    let checksum = match image.info().checksum.filter(|stored| stored.algorithm() == algorithm) {
        Some(stored) => image.check(0..image.size(), monitor).map(|()| Some(stored))?,
        None => {
            ImageWriter::new(format).monitor(monitor.clone()).write_to(image, io::sink())?.checksum
        }
    };
    Ok(checksum.as_ref().map(Checksum::to_bytes).unwrap_or_default())
}

fn digest<D: Digest + Send>(call: &Call<'_>, image: &Image) -> Result<Vec<u8>> {
    let mut hasher = D::new();
    read_all(call, image, |bytes| hasher.update(bytes))?;
    Ok(hasher.finalize().to_vec())
}

/// Gives all of the disk's bytes to `take`, in order, and checks the image's checksums on the way.
fn read_all(call: &Call<'_>, image: &Image, take: impl FnMut(&[u8]) + Send) -> Result<()> {
    struct Taker<F>(F);

    impl<F: FnMut(&[u8])> Write for Taker<F> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0(bytes);
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    ImageWriter::new(Format::Udrw)
        .monitor(call.session.monitor.clone())
        .write_to(image, Taker(take))
        .map(drop)
}
