//! The kinds of image, by Apple's names.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::path::Path;
use std::str::FromStr;

use crate::formats::codec::Codec;
use crate::{Error, Result};

/// A kind of disk image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// UDIF compressed with zlib: the usual `.dmg`.
    Udzo,
    /// UDIF compressed with bzip2.
    Udbz,
    /// UDIF compressed with LZFSE; needs macOS 10.11.
    Ulfo,
    /// UDIF compressed with LZMA; needs macOS 10.15.
    Ulmo,
    /// UDIF compressed with ADC.
    Udco,
    /// UDIF, read-only and not compressed.
    Udro,
    /// UDIF that stores every sector, with MD5 checksums.
    Ufbi,
    /// The raw disk.
    Udrw,
    /// The raw disk as a CD master. Its bytes are those of [`Udrw`](Self::Udrw).
    Udto,
    /// A sparse image: one file that holds only the bands in use.
    Udsp,
    /// A sparse bundle: a folder with a file for each band in use.
    Udsb,
    /// Disk Copy 4.2, for the four floppy sizes.
    Dc42,
    /// The sparse format of macOS 26. Read only.
    Asif,
    /// NDIF, writable. Read only here, as are the other NDIF kinds.
    NdifWritable,
    /// NDIF, not compressed.
    NdifReadOnly,
    /// NDIF compressed with ADC.
    NdifAdc,
    /// NDIF compressed with KenCode.
    NdifKenCode,
    /// The first UDIF, with its trailer in front. Read only.
    ObsoleteUdro,
    /// The first UDIF, with its trailer in front, compressed with ADC. Read only.
    ObsoleteUdco,
    /// A UDIF stub, which holds no data.
    Stub,
    /// An encrypted image whose password was not given.
    Locked,
    /// DART, a compressed floppy image. Read only.
    Dart,
}

impl Format {
    /// The formats that can be written.
    pub const WRITABLE: &[Format] = &[
        Format::Udzo,
        Format::Udbz,
        Format::Ulfo,
        Format::Ulmo,
        Format::Udco,
        Format::Udro,
        Format::Ufbi,
        Format::Udrw,
        Format::Udto,
        Format::Udsp,
        Format::Udsb,
        Format::Dc42,
    ];

    fn labels(self) -> (&'static str, &'static str) {
        match self {
            Format::Udzo => ("UDZO", "UDIF read-only compressed (zlib)"),
            Format::Udbz => ("UDBZ", "UDIF read-only compressed (bzip2)"),
            Format::Ulfo => ("ULFO", "UDIF read-only compressed (lzfse)"),
            Format::Ulmo => ("ULMO", "UDIF read-only compressed (lzma)"),
            Format::Udco => ("UDCO", "UDIF read-only compressed (ADC)"),
            Format::Udro => ("UDRO", "UDIF read-only"),
            Format::Ufbi => ("UFBI", "UDIF entire device"),
            Format::Udrw => ("UDRW", "raw read/write"),
            Format::Udto => ("UDTO", "DVD/CD master"),
            Format::Udsp => ("UDSP", "sparse image"),
            Format::Udsb => ("UDSB", "sparse bundle"),
            Format::Dc42 => ("DC42", "Disk Copy 4.2"),
            Format::Dart => ("DART", "Disk Archive/Retrieval Tool"),
            Format::Asif => ("ASIF", "Apple sparse image format"),
            Format::NdifWritable => ("RdWr", "NDIF read/write"),
            Format::NdifReadOnly => ("Rdxx", "NDIF read-only"),
            Format::NdifAdc => ("ROCo", "NDIF compressed (ADC)"),
            Format::NdifKenCode => ("Rken", "NDIF compressed (KenCode)"),
            Format::ObsoleteUdro => ("UDRo", "UDIF read-only (obsolete)"),
            Format::ObsoleteUdco => ("UDCo", "UDIF compressed (obsolete)"),
            Format::Stub => ("UDxx", "UDIF stub, which holds no data"),
            Format::Locked => ("encrypted", "not known without the password"),
        }
    }

    /// Apple's name, such as `UDZO`.
    pub fn name(self) -> &'static str {
        self.labels().0
    }

    /// A short description, such as `UDIF read-only compressed (zlib)`.
    pub fn description(self) -> &'static str {
        self.labels().1
    }

    /// Whether it is a kind of UDIF, and so can hold resources and be segmented.
    pub fn is_udif(self) -> bool {
        use Format::*;
        matches!(
            self,
            Udzo | Udbz | Ulfo | Ulmo | Udco | Udro | Ufbi | ObsoleteUdro | ObsoleteUdco | Stub
        )
    }

    /// The compression levels that the format takes, if it has any.
    pub fn levels(self) -> Option<RangeInclusive<u32>> {
        Codec::of(self).and_then(Codec::levels)
    }

    /// The format that an output's extension asks for.
    pub fn from_extension(path: impl AsRef<Path>) -> Option<Format> {
        match path.as_ref().extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "dmg" => Some(Format::Udzo),
            "img" | "raw" => Some(Format::Udrw),
            "iso" | "cdr" => Some(Format::Udto),
            "sparseimage" => Some(Format::Udsp),
            "sparsebundle" => Some(Format::Udsb),
            _ => None,
        }
    }
}

impl Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Takes a writable format by Apple's name or by codec, in any letter case.
impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        const ALIASES: [(&str, Format); 6] = [
            ("zlib", Format::Udzo),
            ("bzip2", Format::Udbz),
            ("lzfse", Format::Ulfo),
            ("lzma", Format::Ulmo),
            ("adc", Format::Udco),
            ("raw", Format::Udrw),
        ];
        let known = Format::WRITABLE.iter().map(|&format| (format.name(), format)).chain(ALIASES);
        match known.clone().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            Some((_, format)) => Ok(format),
            None => {
                let names = known.map(|(name, _)| name).collect::<Vec<_>>().join(", ");
                Err(Error::invalid_input(format!("cannot write format {name}; use {names}")))
            }
        }
    }
}
