//! What the `image` crate does not do with TIFF: palettes and other colour models, the resolution,
//! and writing several pages.

use std::io::{self, Cursor};

use image::{RgbImage, RgbaImage};
use rayon::prelude::*;
use tiff::decoder::ifd::Value;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::encoder::colortype::{ColorType as _, RGB8};
use tiff::encoder::{Predictor, Rational, TiffEncoder};
use tiff::tags::{CompressionMethod, PhotometricInterpretation, ResolutionUnit, Tag};
use tiff::{ColorType, TiffError, TiffResult};

/// Red, green and blue.
const CHANNELS: usize = 3;

/// The first page's width and height in pixels.
pub(super) fn dimensions(file: &[u8]) -> TiffResult<(u32, u32)> {
    Decoder::new(Cursor::new(file))?.dimensions()
}

/// The first page's pixels per unit, and whether that unit is the centimetre and not the inch.
pub(super) fn density(file: &[u8]) -> Option<(f64, bool)> {
    let mut decoder = Decoder::new(Cursor::new(file)).ok()?;
    let Value::Rational(above, below) = decoder.get_tag(Tag::XResolution).ok()? else {
        return None;
    };
    let unit =
        decoder.get_tag_unsigned(Tag::ResolutionUnit).ok().and_then(ResolutionUnit::from_u16);
    let density = f64::from(above) / f64::from(below);
    (unit != Some(ResolutionUnit::None))
        .then_some((density, unit == Some(ResolutionUnit::Centimeter)))
}

/// One file of these pages, each with its pixels per inch, in LZW as `tiffutil` writes it.
///
/// The strips are compressed here, since the crate would do them one after another.
pub(super) fn encode(pages: &[(RgbImage, u32)]) -> TiffResult<Vec<u8>> {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file)?;
    for (pixels, dpi) in pages {
        let (rows_per_strip, strips) = strips_of(pixels)?;
        let mut page = encoder.image_directory()?;
        let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
        for strip in strips {
            offsets.push(u32::try_from(page.write_data(&strip[..])?)?);
            lengths.push(u32::try_from(strip.len())?);
        }
        page.write_tag(Tag::ImageWidth, pixels.width())?;
        page.write_tag(Tag::ImageLength, pixels.height())?;
        page.write_tag(Tag::BitsPerSample, &[8u16; CHANNELS][..])?;
        page.write_tag(Tag::Compression, CompressionMethod::LZW.to_u16())?;
        page.write_tag(Tag::PhotometricInterpretation, PhotometricInterpretation::RGB.to_u16())?;
        page.write_tag(Tag::StripOffsets, &offsets[..])?;
        page.write_tag(Tag::SamplesPerPixel, CHANNELS as u16)?;
        page.write_tag(Tag::RowsPerStrip, u32::try_from(rows_per_strip)?)?;
        page.write_tag(Tag::StripByteCounts, &lengths[..])?;
        page.write_tag(Tag::XResolution, Rational { n: *dpi, d: 1 })?;
        page.write_tag(Tag::YResolution, Rational { n: *dpi, d: 1 })?;
        page.write_tag(Tag::ResolutionUnit, ResolutionUnit::Inch.to_u16())?;
        page.write_tag(Tag::Predictor, Predictor::Horizontal.to_u16())?;
        page.finish()?;
    }
    Ok(file.into_inner())
}

/// How many rows each strip has, and the compressed strips.
fn strips_of(pixels: &RgbImage) -> TiffResult<(usize, Vec<Vec<u8>>)> {
    const USUAL_STRIP_LEN: usize = 128 << 10;
    let row_len = pixels.width() as usize * CHANNELS;
    // Each run of equal strips is compressed once, so a plain wash is quickest in single rows.
    let rows = Vec::from_iter(pixels.chunks(row_len));
    let is_plain = rows.chunk_by(PartialEq::eq).count() < rows.len() / 2;
    let rows_per_strip = if is_plain { 1 } else { USUAL_STRIP_LEN.div_ceil(row_len) };
    let strips = Vec::from_iter(pixels.chunks(rows_per_strip * row_len));
    let compress = |equal: &[&[u8]]| {
        let mut differences = Vec::with_capacity(equal[0].len());
        equal[0].chunks(row_len).for_each(|row| RGB8::horizontal_predict(row, &mut differences));
        let mut encoder = weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
        Ok(vec![encoder.encode(&differences).map_err(io::Error::other)?; equal.len()])
    };
    let runs = strips.par_chunk_by(PartialEq::eq).map(compress).collect::<io::Result<Vec<_>>>()?;
    Ok((rows_per_strip, runs.concat()))
}

/// Decodes a first page that has a palette, few greys, grey with alpha, or YCbCr. Any other kind
/// gives `None`.
pub(super) fn decode_other_colours(file: &[u8]) -> TiffResult<Option<RgbaImage>> {
    // The decoder refuses palettes, but reads the same samples as grey.
    let as_grey = with_palette_as_grey(file);
    let mut decoder = Decoder::new(Cursor::new(as_grey.as_deref().unwrap_or(file)))?;
    let palette = as_grey.as_ref().map(|_| decoder.get_tag_u16_vec(Tag::ColorMap)).transpose()?;
    let (width, height) = decoder.dimensions()?;
    let (model, samples) = match decoder.colortype().and_then(|c| Ok((c, decoder.read_image()?))) {
        Ok((model, DecodingResult::U8(samples))) => (model, samples),
        Ok(_) | Err(TiffError::UnsupportedError(_)) => return Ok(None),
        Err(error) => return Err(error),
    };
    let pixels: Vec<u8> = match model {
        ColorType::Gray(bits @ (1 | 2 | 4 | 8)) => {
            let colours = colour_table(bits, palette.as_deref());
            unpack(&samples, width as usize, bits).flat_map(|index| colours[index]).collect()
        }
        ColorType::Multiband { bit_depth: 8, num_samples: 2 } => {
            let pairs = samples.as_chunks().0.iter();
            pairs.flat_map(|&[grey, alpha]| [grey, grey, grey, alpha]).collect()
        }
        ColorType::YCbCr(8) => samples.as_chunks().0.iter().flat_map(from_ycbcr).collect(),
        _ => return Ok(None),
    };
    Ok(RgbaImage::from_raw(width, height, pixels))
}

/// A copy of the file whose first page claims to be grey, if that page has a palette.
fn with_palette_as_grey(file: &[u8]) -> Option<Vec<u8>> {
    const ENTRY_LEN: usize = 12;
    const VALUE_AT: usize = 8;
    let is_big_endian = file.starts_with(b"MM");
    let short = |value: u16| if is_big_endian { value.to_be_bytes() } else { value.to_le_bytes() };
    let offset = *file.get(4..)?.first_chunk()?;
    let offset =
        if is_big_endian { u32::from_be_bytes(offset) } else { u32::from_le_bytes(offset) };
    // The directory starts with a 16-bit count, and its entries are sorted by tag.
    let first_entry = (offset as usize).checked_add(2)?;
    let entries = file.get(first_entry..)?.as_chunks::<ENTRY_LEN>().0;
    let tag = short(Tag::PhotometricInterpretation.to_u16());
    let index = entries.iter().position(|entry| entry.starts_with(&tag))?;
    if entries[index][VALUE_AT..][..2] != short(PhotometricInterpretation::RGBPalette.to_u16()) {
        return None;
    }
    let mut copy = file.to_vec();
    copy[first_entry + index * ENTRY_LEN + VALUE_AT..][..2]
        .copy_from_slice(&short(PhotometricInterpretation::BlackIsZero.to_u16()));
    Some(copy)
}

/// The colour of each sample value. A palette lists all reds, then all greens, then all blues.
fn colour_table(bits: u8, palette: Option<&[u16]>) -> Vec<[u8; 4]> {
    let count = 1usize << bits;
    let part = |index: usize, channel: usize| match palette {
        Some(palette) => palette.get(channel * count + index).map_or(0, |part| (part >> 8) as u8),
        None => (index * 255 / (count - 1)) as u8,
    };
    (0..count).map(|index| [part(index, 0), part(index, 1), part(index, 2), u8::MAX]).collect()
}

/// Samples of `bits` bits each, from rows that are padded to whole bytes.
fn unpack(rows: &[u8], width: usize, bits: u8) -> impl Iterator<Item = usize> {
    let bits = usize::from(bits);
    rows.chunks_exact((width * bits).div_ceil(8)).flat_map(move |row| {
        (0..width).map(move |x| {
            let shift = 8 - bits - x * bits % 8;
            (usize::from(row[x * bits / 8]) >> shift) & ((1 << bits) - 1)
        })
    })
}

/// JPEG's conversion, which is also TIFF's default.
fn from_ycbcr(&[luma, blue, red]: &[u8; 3]) -> [u8; 4] {
    let (luma, blue, red) = (f32::from(luma), f32::from(blue) - 128.0, f32::from(red) - 128.0);
    [luma + 1.402 * red, luma - 0.344 * blue - 0.714 * red, luma + 1.772 * blue, 255.0]
        .map(|part| part.round() as u8)
}
