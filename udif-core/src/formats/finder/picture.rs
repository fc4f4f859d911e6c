//! Backgrounds and icons as pixels.

use std::io::Cursor;

pub use image::ImageFormat;
use image::imageops::{self, FilterType};
use image::{DynamicImage, ImageError, ImageReader, RgbImage, RgbaImage};

use super::resolution::{PLAIN_DPI, stated_dpi};
use super::{icon, tiff_file};
use crate::{Error, Limit, Limits, Result};

const FORMATS: [ImageFormat; 4] =
    [ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::Tiff, ImageFormat::Gif];

/// What a picture file says of itself before its pixels. Of a TIFF, this is its first page.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    /// The kind of file.
    pub format: ImageFormat,
    /// Width and height in pixels.
    pub pixels: (u32, u32),
    /// Pixels per inch.
    pub dpi: u32,
}

impl Header {
    /// Reads the header of a PNG, JPEG, TIFF or GIF file, and checks its size against `limits`.
    pub fn read(file: &[u8], limits: &Limits) -> Result<Self> {
        let format = image::guess_format(file).ok().filter(|format| FORMATS.contains(format));
        let Some(format) = format else {
            if file.starts_with(b"version https://git-lfs.") {
                return Err(unreadable("it is a Git LFS pointer").with_hint("run `git lfs pull`"));
            }
            return Err(unreadable("it is not PNG, JPEG, TIFF or GIF"));
        };
        let (width, height) = match format {
            ImageFormat::Tiff => tiff_file::dimensions(file).map_err(unreadable)?,
            _ => reader(file, format, limits).into_dimensions().map_err(unreadable)?,
        };
        if width == 0 || height == 0 {
            return Err(unreadable("it has no pixels"));
        }
        limits.check(Limit::PicturePixels, u64::from(width) * u64::from(height))?;
        let dpi = stated_dpi(file, format).unwrap_or(PLAIN_DPI);
        Ok(Self { format, pixels: (width, height), dpi })
    }

    /// The width and height in points, which is the size at which Finder draws the picture.
    pub fn points(&self) -> (u32, u32) {
        let scale = |pixels: u32| {
            (f64::from(pixels) * f64::from(PLAIN_DPI) / f64::from(self.dpi)).round() as u32
        };
        (scale(self.pixels.0), scale(self.pixels.1))
    }
}

/// A decoded picture: the first, if its file has several.
#[derive(Debug)]
pub struct Picture {
    pub(super) pixels: DynamicImage,
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::invalid_input(format!("the picture cannot be read: {cause}"))
}

fn reader<'a>(
    file: &'a [u8],
    format: ImageFormat,
    limits: &Limits,
) -> ImageReader<Cursor<&'a [u8]>> {
    const MAX_BYTES_PER_PIXEL: u64 = 8;
    // Decoders also need room for their tables, however few pixels are allowed.
    const LEAST_BYTES: u64 = 16 << 20;
    let for_pixels = limits.get(Limit::PicturePixels).saturating_mul(MAX_BYTES_PER_PIXEL);
    let mut bounds = image::Limits::default();
    bounds.max_alloc = Some(for_pixels.max(LEAST_BYTES));
    let mut reader = ImageReader::with_format(Cursor::new(file), format);
    reader.limits(bounds);
    reader
}

impl Picture {
    /// Decodes a PNG, JPEG, TIFF or GIF file. A sound TIFF of a rare kind gives
    /// an error of kind `Unsupported`.
    pub fn decode(file: &[u8], limits: &Limits) -> Result<Self> {
        let format = Header::read(file, limits)?.format;
        let pixels = match reader(file, format, limits).decode() {
            Err(ImageError::Unsupported(_)) if format == ImageFormat::Tiff => {
                match tiff_file::decode_other_colours(file).map_err(unreadable)? {
                    Some(pixels) => pixels.into(),
                    None => return Err(Error::unsupported("this kind of TIFF cannot be decoded")),
                }
            }
            decoded => decoded.map_err(unreadable)?,
        };
        Ok(Self { pixels })
    }

    /// Decodes the icon of a family that is nearest to `side` pixels, or a plain picture.
    pub fn decode_icon(file: &[u8], side: u32, limits: &Limits) -> Result<Self> {
        if !file.starts_with(icon::MAGIC) {
            return Self::decode(file, limits);
        }
        let elements = icon::elements(file)?;
        let png_width = |png: &[u8]| {
            reader(png, ImageFormat::Png, limits).into_dimensions().ok().map(|(width, _)| width)
        };
        let pngs = elements.iter().filter_map(|(_, content)| Some((png_width(content)?, *content)));
        // Scaling down looks better than scaling up.
        let best_png = pngs.min_by_key(|&(width, _)| (width < side, width.abs_diff(side)));
        let classic = icon::classic_pixels(&elements)
            .and_then(|(side, pixels)| RgbaImage::from_raw(side, side, pixels));
        match (best_png, classic) {
            (png, Some(pixels)) if png.is_none_or(|(width, _)| width < pixels.width()) => {
                Ok(Self { pixels: pixels.into() })
            }
            (Some((_, png)), _) => Self::decode(png, limits),
            _ => Err(Error::unsupported("the icon is in a form that cannot be drawn")),
        }
    }

    /// Its width and height in pixels.
    pub fn size(&self) -> (u32, u32) {
        (self.pixels.width(), self.pixels.height())
    }

    /// Encodes it as a PNG file.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        let mut file = Cursor::new(Vec::new());
        self.pixels.to_rgba8().write_to(&mut file, ImageFormat::Png).map_err(unreadable)?;
        Ok(file.into_inner())
    }

    /// An `.icns` file with each of an app icon's sizes, up to the picture's own.
    pub fn to_icon_family(&self) -> Result<Vec<u8>> {
        /// The types that hold a PNG of so many pixels for a Retina screen.
        const RETINA_TYPES: [(u32, &[u8; 4]); 4] =
            [(32, b"ic11"), (64, b"ic12"), (256, b"ic13"), (512, b"ic14")];
        /// Finder garbles a PNG in an app's smallest plain sizes. These hold colours and a mask.
        const CLASSIC_TYPES: [(u32, &[u8; 4], &[u8; 4]); 2] =
            [(16, b"is32", b"s8mk"), (32, b"il32", b"l8mk")];
        const SIDES: [u32; 7] = [1024, 512, 256, 128, 64, 32, 16];

        let longest = self.pixels.width().max(self.pixels.height()).max(CLASSIC_TYPES[0].0);
        // Weighted by their opacity, clear pixels lend an edge none of their colour.
        let mut weighted = self.recoloured(|part, alpha| (part * alpha + 127) / 255);
        let mut elements = Vec::new();
        for side in SIDES.into_iter().filter(|&side| side <= longest) {
            weighted = weighted.into_square(side);
            let square = weighted.recoloured(|part, alpha| (part * 255 + alpha / 2) / alpha.max(1));
            let png = square.to_png()?;
            let types = icon::PNG_TYPES.into_iter().chain(RETINA_TYPES);
            elements.extend(types.filter(|it| it.0 == side).map(|(_, kind)| (kind, png.clone())));
            for (_, colours, mask) in CLASSIC_TYPES.into_iter().filter(|it| it.0 == side) {
                elements.extend([colours, mask].into_iter().zip(square.to_classic_icon()));
            }
        }
        Ok(icon::build(&elements))
    }

    /// The colours in the run-length coding that preceded PNG, with no runs, and then the mask.
    fn to_classic_icon(&self) -> [Vec<u8>; 2] {
        const LONGEST_LITERAL: usize = 128;
        let pixels = self.pixels.to_rgba8();
        let [red, green, blue, mask] =
            [0, 1, 2, 3].map(|part| Vec::from_iter(pixels.pixels().map(|pixel| pixel[part])));
        let mut colours = Vec::new();
        for literal in [&red, &green, &blue].into_iter().flat_map(|it| it.chunks(LONGEST_LITERAL)) {
            colours.push((literal.len() - 1) as u8);
            colours.extend(literal);
        }
        // On Apple silicon, macOS is reported to drop the last byte.
        colours.push(0);
        [colours, mask]
    }

    /// A copy in which `change` makes each part of a colour from that part and the opacity.
    fn recoloured(&self, change: impl Fn(u32, u32) -> u32) -> Self {
        let mut pixels = self.pixels.to_rgba8();
        for pixel in pixels.pixels_mut() {
            let [colour @ .., alpha] = &mut pixel.0;
            *colour = colour.map(|part| change(part.into(), (*alpha).into()).min(255) as u8);
        }
        Self { pixels: pixels.into() }
    }

    /// Scales it to fit a transparent square of `side` pixels, and centres it there.
    #[must_use]
    pub fn into_square(self, side: u32) -> Self {
        if self.size() == (side, side) {
            return self;
        }
        // This filter uses no trigonometry, whose last digit could differ between systems.
        let scaled = self.pixels.resize(side, side, FilterType::CatmullRom).to_rgba8();
        let mut square = RgbaImage::new(side, side);
        let margin = |len: u32| i64::from(side.saturating_sub(len) / 2);
        imageops::replace(&mut square, &scaled, margin(scaled.width()), margin(scaled.height()));
        Self { pixels: square.into() }
    }

    /// One TIFF file of this picture and its Retina version, as `tiffutil -cathidpicheck` makes it.
    /// `double` is cropped, or its last row and column repeated, to exactly twice the size.
    pub fn with_retina(self, double: Picture) -> Result<Vec<u8>> {
        let (width, height) = self.size();
        let mut double = double.on_white();
        if double.dimensions() != (2 * width, 2 * height) {
            let (last_x, last_y) = (double.width() - 1, double.height() - 1);
            let nearest = |x: u32, y: u32| *double.get_pixel(x.min(last_x), y.min(last_y));
            double = RgbImage::from_fn(2 * width, 2 * height, nearest);
        }
        tiff_file::encode(&[(self.on_white(), PLAIN_DPI), (double, 2 * PLAIN_DPI)])
            .map_err(unreadable)
    }

    fn on_white(self) -> RgbImage {
        if !self.pixels.has_alpha() {
            return self.pixels.into_rgb8();
        }
        let pixels = self.pixels.into_rgba8();
        RgbImage::from_fn(pixels.width(), pixels.height(), |x, y| {
            let [red, green, blue, alpha] = pixels.get_pixel(x, y).0;
            let darkness = |part: u8| (u16::from(u8::MAX - part) * u16::from(alpha) / 255) as u8;
            [red, green, blue].map(|part| u8::MAX - darkness(part)).into()
        })
    }
}
