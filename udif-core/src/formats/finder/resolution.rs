//! The resolution that a picture file states, which decides how large Finder draws it.

use image::ImageFormat;
use memchr::memmem;

use super::tiff_file;

/// The resolution at which a pixel is a point.
pub(super) const PLAIN_DPI: u32 = 72;

const CENTIMETRES_PER_INCH: f64 = 2.54;

/// Pixels per inch, unless the file gives none or a senseless one.
pub(super) fn stated_dpi(file: &[u8], format: ImageFormat) -> Option<u32> {
    let (density, is_per_centimetre) = match format {
        ImageFormat::Png => png_density(file)?,
        ImageFormat::Jpeg => jpeg_density(file)?,
        ImageFormat::Tiff => tiff_file::density(file)?,
        _ => return None,
    };
    let dpi = if is_per_centimetre { density * CENTIMETRES_PER_INCH } else { density };
    (10.0..10_000.0).contains(&dpi).then(|| dpi.round() as u32)
}

/// The `pHYs` chunk comes before the pixels. Its unit 1 is the metre.
fn png_density(file: &[u8]) -> Option<(f64, bool)> {
    const CHUNK_START: &[u8] = b"\0\0\0\x09pHYs";
    let head = &file[..memmem::find(file, b"IDAT")?];
    match head[memmem::find(head, CHUNK_START)? + CHUNK_START.len()..] {
        [a, b, c, d, _, _, _, _, 1, ..] => {
            Some((f64::from(u32::from_be_bytes([a, b, c, d])) / 100.0, true))
        }
        _ => None,
    }
}

/// The JFIF segment comes first. Its unit 1 is the inch, and 2 the centimetre.
fn jpeg_density(file: &[u8]) -> Option<(f64, bool)> {
    match *file.get(6..)?.strip_prefix(b"JFIF\0")? {
        [_, _, unit @ (1 | 2), high, low, ..] => {
            Some((u16::from_be_bytes([high, low]).into(), unit == 2))
        }
        _ => None,
    }
}
