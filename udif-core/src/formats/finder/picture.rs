//! Backgrounds and icons as pixels.

use std::io::Cursor;

pub use image::ImageFormat;
use image::imageops::{self, FilterType};
use image::{DynamicImage, ImageReader, RgbaImage};
use tiff::encoder::{Compression, Predictor, Rational, TiffEncoder, colortype};
use tiff::tags::{ResolutionUnit, Tag};

use super::icon;
use crate::{Error, Limit, Limits, Result};

/// The resolution at which a pixel is a point.
const PLAIN_DPI: u32 = 72;
const FORMATS: [ImageFormat; 4] =
    [ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::Tiff, ImageFormat::Gif];

/// A decoded picture; the first, if its file has several.
#[derive(Debug)]
pub struct Picture {
    /// The kind of file that it came from.
    pub format: ImageFormat,
    pixels: DynamicImage,
    dpi: f64,
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::invalid_input(format!("the picture cannot be read: {cause}"))
}

impl Picture {
    /// Decodes a PNG, JPEG, TIFF or GIF file.
    pub fn decode(file: &[u8], limits: &Limits) -> Result<Self> {
        const MOST_BYTES_PER_PIXEL: u64 = 8;
        let format = image::guess_format(file).ok().filter(|format| FORMATS.contains(format));
        let format = format.ok_or_else(|| unreadable("it is not PNG, JPEG, TIFF or GIF"))?;
        let reader = || {
            let mut bounds = image::Limits::default();
            bounds.max_alloc =
                Some(limits.get(Limit::PicturePixels).saturating_mul(MOST_BYTES_PER_PIXEL));
            let mut reader = ImageReader::with_format(Cursor::new(file), format);
            reader.limits(bounds);
            reader
        };
        let (width, height) = reader().into_dimensions().map_err(unreadable)?;
        limits.check(Limit::PicturePixels, u64::from(width) * u64::from(height))?;
        let dpi = stated_dpi(file, format).filter(|dpi| (10.0..10_000.0).contains(dpi));
        Ok(Self {
            format,
            pixels: reader().decode().map_err(unreadable)?,
            dpi: dpi.unwrap_or(PLAIN_DPI.into()),
        })
    }

    /// Decodes the icon of a family that is nearest to `side` pixels, or a plain picture.
    pub fn decode_icon(file: &[u8], side: u32, limits: &Limits) -> Result<Self> {
        if !file.starts_with(icon::MAGIC) {
            return Self::decode(file, limits);
        }
        let elements = icon::elements(file)?;
        let width = |png: &[u8]| {
            Some(
                ImageReader::with_format(Cursor::new(png), ImageFormat::Png)
                    .into_dimensions()
                    .ok()?
                    .0,
            )
        };
        let pngs = elements.iter().filter_map(|(_, content)| Some((width(content)?, *content)));
        let best = pngs.min_by_key(|&(width, _)| (width < side, width.abs_diff(side)));
        let classic = icon::classic_pixels(&elements)
            .and_then(|(side, pixels)| RgbaImage::from_raw(side, side, pixels));
        match (best, classic) {
            (best, Some(pixels)) if best.is_none_or(|(width, _)| width < pixels.width()) => {
                Ok(Self { format: ImageFormat::Png, pixels: pixels.into(), dpi: PLAIN_DPI.into() })
            }
            (Some((_, png)), _) => Self::decode(png, limits),
            _ => Err(Error::unsupported("the icon is in a form that cannot be drawn")),
        }
    }

    /// Its size in pixels.
    pub fn size(&self) -> (u32, u32) {
        (self.pixels.width(), self.pixels.height())
    }

    /// The size at which Finder draws it.
    pub fn points(&self) -> (u32, u32) {
        let scale =
            |pixels: u32| (f64::from(pixels) * f64::from(PLAIN_DPI) / self.dpi).round() as u32;
        (scale(self.pixels.width()), scale(self.pixels.height()))
    }

    /// As a PNG file.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        png(self.pixels.to_rgba8())
    }

    /// As a PNG file of a square, in which it is centred.
    pub fn to_square_png(&self, side: u32) -> Result<Vec<u8>> {
        if self.size() == (side, side) {
            return self.to_png();
        }
        // This filter needs no library function, whose last digit could differ between systems.
        let scaled = self.pixels.resize(side, side, FilterType::CatmullRom).to_rgba8();
        let mut square = RgbaImage::new(side, side);
        let margin = |len: u32| i64::from(side.saturating_sub(len) / 2);
        imageops::replace(&mut square, &scaled, margin(scaled.width()), margin(scaled.height()));
        png(square)
    }

    /// One TIFF file of this and its double, as `tiffutil -cathidpicheck` makes it.
    pub fn with_retina(&self, double: &Picture) -> Result<Vec<u8>> {
        let mut file = Cursor::new(Vec::new());
        let encoder = TiffEncoder::new(&mut file).map_err(unreadable)?;
        let mut encoder =
            encoder.with_compression(Compression::Lzw).with_predictor(Predictor::Horizontal);
        for (picture, dpi) in [(self, PLAIN_DPI), (double, 2 * PLAIN_DPI)] {
            let (width, height) = picture.size();
            let mut page =
                encoder.new_image::<colortype::RGB8>(width, height).map_err(unreadable)?;
            page.resolution(ResolutionUnit::Inch, Rational { n: dpi, d: 1 });
            page.write_data(&picture.on_white()).map_err(unreadable)?;
        }
        Ok(file.into_inner())
    }

    fn on_white(&self) -> Vec<u8> {
        let blend = |&[red, green, blue, alpha]: &[u8; 4]| {
            [red, green, blue]
                .map(|part| u8::MAX - (u16::from(u8::MAX - part) * u16::from(alpha) / 255) as u8)
        };
        self.pixels.to_rgba8().as_raw().as_chunks().0.iter().flat_map(blend).collect()
    }
}

fn png(pixels: RgbaImage) -> Result<Vec<u8>> {
    let mut file = Cursor::new(Vec::new());
    pixels.write_to(&mut file, ImageFormat::Png).map_err(unreadable)?;
    Ok(file.into_inner())
}

fn stated_dpi(file: &[u8], format: ImageFormat) -> Option<f64> {
    const CENTIMETRES_PER_INCH: f64 = 2.54;
    let after =
        |mark: &[u8], within: &[u8]| file.get(memchr::memmem::find(within, mark)? + mark.len()..);
    match format {
        ImageFormat::Png => {
            match *after(b"\0\0\0\x09pHYs", &file[..memchr::memmem::find(file, b"IDAT")?])? {
                [a, b, c, d, _, _, _, _, 1, ..] => {
                    Some(f64::from(u32::from_be_bytes([a, b, c, d])) * CENTIMETRES_PER_INCH / 100.0)
                }
                _ => None,
            }
        }
        ImageFormat::Jpeg => match *after(b"JFIF\0", file.get(..16)?)? {
            [_, _, 1, high, low, ..] => Some(u16::from_be_bytes([high, low]).into()),
            [_, _, 2, high, low, ..] => {
                Some(f64::from(u16::from_be_bytes([high, low])) * CENTIMETRES_PER_INCH)
            }
            _ => None,
        },
        ImageFormat::Tiff => {
            let mut decoder = tiff::decoder::Decoder::new(Cursor::new(file)).ok()?;
            let tiff::decoder::ifd::Value::Rational(above, below) =
                decoder.get_tag(Tag::XResolution).ok()?
            else {
                return None;
            };
            let is_metric = decoder.get_tag_u32(Tag::ResolutionUnit).ok()
                == Some(ResolutionUnit::Centimeter.to_u16().into());
            Some(
                f64::from(above) / f64::from(below)
                    * if is_metric { CENTIMETRES_PER_INCH } else { 1.0 },
            )
        }
        _ => None,
    }
}
