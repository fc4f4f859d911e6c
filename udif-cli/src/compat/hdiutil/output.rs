//! The options that describe an image to be written, and Apple's ways with sizes and names.

use std::path::{Path, PathBuf};

use udif_core::parse_size;
use udif_core::{Cipher, Error, Format, Result, SECTOR_SIZE};
use udif_write::Output;

use super::call::{Call, PLIST};
use crate::compat::jobs::with_extension;
use crate::compat::options::{Known, Takes, number};
use crate::output::OutputArgs;
use crate::session::Status;

pub(super) const KNOWN: &[Known] = &[
    (&["o", "output"], Takes::Value),
    (&["ov"], Takes::Nothing),
    (&["imagekey", "tgtimagekey"], Takes::Value),
    (&["encryption"], Takes::OptionalWord(&["AES-128", "AES-256"])),
    (&["segmentSize"], Takes::Value),
    PLIST,
];

/// Parses a size into bytes. `b` means sectors, and a bare number counts units of `bare` bytes.
pub(super) fn size(text: &str, bare: u64) -> Result<u64> {
    let digits = text.strip_suffix(['b', 'B']).unwrap_or(text);
    let Ok(count) = digits.parse::<u64>() else { return parse_size(text) };
    Ok(count.saturating_mul(if digits == text { bare } else { SECTOR_SIZE }))
}

impl Call<'_> {
    pub(super) fn format(&self) -> Result<Option<Format>> {
        self.options.parse_with("format", |name| match name {
            // These differ from the formats of today only in case.
            "UDRo" | "UDCo" => {
                Err(Error::unsupported(format!("{name} is obsolete, and cannot be written")))
            }
            _ => name.parse(),
        })
    }

    /// The output, and its path once the format's extension has been added.
    pub(super) fn output(&self, path: &Path, format: Format) -> Result<(Output, PathBuf)> {
        let options = &self.options;
        let cipher = options.parse_with("encryption", str::parse)?.unwrap_or(Cipher::Aes128);
        let args = OutputArgs {
            format: Some(format),
            level: self.level(format)?,
            encrypt: options.has("encryption").then_some(cipher),
            new_password: self.passwords.last().cloned(),
            segment_size: options.parse_with("segmentSize", |text| size(text, SECTOR_SIZE))?,
            force: options.has("ov"),
            ..OutputArgs::default()
        };
        let path = with_extension(path, format);
        if !args.force && path.symlink_metadata().is_ok() {
            let error = Error::new(udif_core::ErrorKind::AlreadyExists, "File exists");
            return Err(error.in_file(path.display()).with_hint("pass -ov to replace it"));
        }
        Ok((args.output(self.session, &path)?, path))
    }

    /// The compression level that an image key gives for `format`.
    fn level(&self, format: Format) -> Result<Option<u32>> {
        let mut level = None;
        for pair in self.options.values("imagekey").map(|pair| pair.to_string_lossy()) {
            match (pair.split_once('='), format) {
                (Some(("zlib-level", value)), Format::Udzo)
                | (Some(("bzip2-level", value)), Format::Udbz)
                | (Some(("lzma-level", value)), Format::Ulmo) => level = Some(number(value)?),
                (Some(("zlib-level" | "bzip2-level" | "lzma-level", _)), _) => {
                    let reason = format!("the format is {format}");
                    self.session.warn_unused(&format!("-imagekey {pair}"), &reason);
                }
                (Some(("sparse-band-size", "16384")), Format::Udsb)
                | (Some(("sparse-band-size", "2048")), Format::Udsp)
                | (Some(("diskimage-class", "CRawDiskImage")), _) => {}
                _ => return Err(Error::unsupported(format!("-imagekey {pair} is not supported"))),
            }
        }
        Ok(level)
    }

    pub(super) fn created(&self, path: &Path) -> Result<Status> {
        let path = std::path::absolute(path)?.display().to_string();
        if self.options.has("plist") {
            self.say_plist(&vec![plist::Value::from(path)].into())
        } else {
            self.say([format!("created: {path}")])
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn b_means_sectors() {
        let sizes = ["100b", "100", "100k", "1.5m", "2GB"].map(|text| size(text, 1).unwrap());
        assert_eq!(sizes, [51_200, 100, 102_400, 3 << 19, 2 << 30]);
    }
}
