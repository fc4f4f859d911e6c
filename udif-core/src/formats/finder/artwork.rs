//! Pictures that udif draws itself: the installer's background, and a drive to put a badge on.
//!
//! Only arithmetic and square roots are used, so that every system draws the same pixels.

use image::{ImageBuffer, Pixel, RgbImage, Rgba, RgbaImage, imageops};
use rayon::prelude::*;

use super::picture::Picture;
use crate::Result;

/// A position, from the top left.
pub type Point = (f32, f32);
type Colour = [f32; 3];

/// Finder's labels are black or white, depending on the system's appearance. On this colour, both
/// have a contrast of at least 4.5 to 1.
const SLATE: Colour = [104.0, 118.0, 146.0];
const HAZE: Colour = [146.0, 161.0, 190.0];
const WHITE: Colour = [255.0; 3];

/// The background of an installer: a wash that deepens towards the labels, and an arrow.
/// Lengths are in points.
#[derive(Clone, Copy, Debug)]
pub struct InstallerBackground {
    /// Width and height.
    pub size: (u32, u32),
    /// Where the highest label starts. From here down, the colour suits labels.
    pub labels_top: f32,
    /// The arrow's tail and tip, which must differ.
    pub arrow: Option<(Point, Point)>,
}

impl InstallerBackground {
    /// Draws it at both resolutions, as one TIFF file.
    pub fn to_tiff(&self) -> Result<Vec<u8>> {
        self.draw(1).with_retina(self.draw(2))
    }

    fn draw(&self, pixels_per_point: u32) -> Picture {
        const LINE_WIDTH: f32 = 5.0;
        const HEAD: f32 = 15.0;
        /// One for each step of blue. Equal rows are compressed once, so the three channels change
        /// in the same rows.
        const SHADES: f32 = HAZE[2] - SLATE[2];
        let scale = pixels_per_point as f32;
        let mut canvas =
            RgbImage::new(self.size.0 * pixels_per_point, self.size.1 * pixels_per_point);
        let row_len = canvas.sample_layout().height_stride.max(1);
        canvas.par_chunks_mut(row_len).enumerate().for_each(|(y, row)| {
            let height = 1.0 - (y as f32 / scale / self.labels_top.max(1.0)).min(1.0);
            let amount = (height * (0.5 + height / 2.0) * SHADES).round() / SHADES;
            row.as_chunks_mut().0.fill(opaque(mix(SLATE, HAZE, amount)).to_rgb().0);
        });
        if let Some((tail, tip)) = self.arrow {
            let [tail, tip] = [tail, tip].map(|(x, y)| (x * scale, y * scale));
            let (dx, dy) = (tip.0 - tail.0, tip.1 - tail.1);
            let step = HEAD * scale / length(dx, dy);
            let (dx, dy) = (dx * step, dy * step);
            let ends =
                [tail, (tip.0 - dx - dy, tip.1 - dy + dx), (tip.0 - dx + dy, tip.1 - dy - dx)];
            let distance = |at| {
                let to_lines = ends.map(|end| distance_to_line(at, end, tip));
                to_lines.into_iter().fold(f32::MAX, f32::min) - LINE_WIDTH * scale / 2.0
            };
            let margin = 2.0 * HEAD * scale;
            let top_left = (tail.0.min(tip.0) - margin, tail.1.min(tip.1) - margin);
            let bottom_right = (tail.0.max(tip.0) + margin, tail.1.max(tip.1) + margin);
            fill(&mut canvas, (top_left, bottom_right), distance, |_| WHITE);
        }
        Picture { pixels: canvas.into() }
    }
}

/// The side in pixels of the icon that [`badged_drive`] draws.
pub const DRIVE_SIDE: u32 = 512;

/// An icon of a removable drive, with `badge` on its face.
pub fn badged_drive(badge: Picture) -> Picture {
    const BADGE_SIDE: u32 = 288;
    const EDGE: Colour = [150.0, 154.0, 162.0];
    const SILVER: Colour = [222.0, 225.0, 231.0];
    let mut canvas = RgbaImage::new(DRIVE_SIDE, DRIVE_SIDE);
    let mut rounded_box = |corners: (Point, Point), radius: f32, top: Colour, bottom: Colour| {
        let shade =
            |(_, y): Point| mix(top, bottom, (y - corners.0.1) / (corners.1.1 - corners.0.1));
        fill(&mut canvas, corners, |at| distance_to_box(at, corners, radius), shade);
    };
    // The case, its face, and the light on its front.
    rounded_box(((72.0, 24.0), (440.0, 488.0)), 44.0, mix(SILVER, EDGE, 0.4), EDGE);
    rounded_box(((76.0, 28.0), (436.0, 424.0)), 40.0, WHITE, SILVER);
    rounded_box(((372.0, 448.0), (400.0, 462.0)), 7.0, WHITE, WHITE);
    let badge = badge.into_square(BADGE_SIDE).pixels.to_rgba8();
    imageops::overlay(&mut canvas, &badge, i64::from((DRIVE_SIDE - BADGE_SIDE) / 2), 82);
    Picture { pixels: canvas.into() }
}

/// Paints a shape that lies between two corners. `distance` is negative inside the shape; pixels
/// on its edge are blended.
fn fill<P: Pixel<Subpixel = u8>>(
    canvas: &mut ImageBuffer<P, Vec<u8>>,
    (top_left, bottom_right): (Point, Point),
    distance: impl Fn(Point) -> f32,
    colour: impl Fn(Point) -> Colour,
) {
    for y in top_left.1 as u32..canvas.height().min(bottom_right.1 as u32) {
        for x in top_left.0 as u32..canvas.width().min(bottom_right.0 as u32) {
            let centre = (x as f32 + 0.5, y as f32 + 0.5);
            let coverage = (0.5 - distance(centre)).clamp(0.0, 1.0);
            if coverage > 0.0 {
                let pixel = canvas.get_pixel_mut(x, y);
                let [red, green, blue, alpha] = pixel.to_rgba().0.map(f32::from);
                let new_alpha = alpha + (255.0 - alpha) * coverage;
                let weight = 255.0 * coverage / new_alpha;
                let mut mixed = opaque(mix([red, green, blue], colour(centre), weight));
                mixed.0[3] = new_alpha.round() as u8;
                *pixel = *P::from_slice(&mixed.0[..P::CHANNEL_COUNT.into()]);
            }
        }
    }
}

fn mix(from: Colour, to: Colour, amount: f32) -> Colour {
    std::array::from_fn(|part| from[part] + (to[part] - from[part]) * amount)
}

fn opaque([red, green, blue]: Colour) -> Rgba<u8> {
    Rgba([red, green, blue, 255.0].map(|part| part.round() as u8))
}

fn length(x: f32, y: f32) -> f32 {
    (x * x + y * y).sqrt()
}

fn distance_to_line(at: Point, start: Point, end: Point) -> f32 {
    let (x, y, dx, dy) = (at.0 - start.0, at.1 - start.1, end.0 - start.0, end.1 - start.1);
    let along = ((x * dx + y * dy) / (dx * dx + dy * dy)).clamp(0.0, 1.0);
    length(x - dx * along, y - dy * along)
}

fn distance_to_box(at: Point, (top_left, bottom_right): (Point, Point), radius: f32) -> f32 {
    let beyond =
        |at: f32, low: f32, high: f32| (low + radius - at).max(at - high + radius).max(0.0);
    let (x, y) =
        (beyond(at.0, top_left.0, bottom_right.0), beyond(at.1, top_left.1, bottom_right.1));
    length(x, y) - radius
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Relative luminance, as WCAG defines it.
    fn luminance(pixel: &Rgba<u8>) -> f64 {
        let linear = |part: u8| ((f64::from(part) / 255.0 + 0.055) / 1.055).powf(2.4);
        0.2126 * linear(pixel[0]) + 0.7152 * linear(pixel[1]) + 0.0722 * linear(pixel[2])
    }

    #[test]
    fn black_and_white_labels_are_both_readable() {
        let arrow = Some(((40.0, 30.0), (90.0, 30.0)));
        let background = InstallerBackground { size: (120, 100), labels_top: 60.0, arrow };
        let pixels = background.draw(2).pixels.to_rgba8();
        assert_eq!(pixels.get_pixel(130, 60).0, [255; 4], "the arrow's shaft");
        for pixel in pixels.rows().skip(120).flatten() {
            let behind = luminance(pixel) + 0.05;
            assert!(behind / 0.05 >= 4.5 && 1.05 / behind >= 4.5, "{pixel:?}");
        }
    }
}
