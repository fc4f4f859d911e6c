//! Writing a window as SVG.

use base64::Engine;
use udif_core::formats::finder::picture::ImageFormat;
use udif_core::formats::finder::placement::label_width;
use udif_core::formats::finder::scene::{BackgroundFile, Item, Scene};
use udif_core::formats::finder::window::{Background, TITLE_BAR, Window};
use udif_core::formats::finder_info::HIDE_EXTENSION;
use udif_core::formats::udif::xml::escape;
use udif_core::{EntryKind, Result};

use super::label;

// Shapes in a square of 100, for icons that the volume does not hold.
const FOLDER: &str = r##"<path d="M6 22q0-6 6-6h22l8 8h46q6 0 6 6v50q0 6-6 6H12q-6 0-6-6z" fill="#4aa8e0"/><rect x="6" y="31" width="88" height="55" rx="6" fill="#7cc8f5"/>"##;
const LETTER: &str = r##"<path d="M37 73l13-29 13 29M41 64h18" fill="none" stroke="#3c93c9" stroke-width="4.5" stroke-linecap="round" stroke-linejoin="round"/>"##;
const APP: &str =
    r##"<rect x="10" y="10" width="80" height="80" rx="18" fill="#eef0f3" stroke="#b9bec6"/>"##;
const DOCUMENT: &str = r##"<path d="M20 6h40l20 20v68H20zM60 6v20h20" fill="#fff" stroke="#aab" stroke-linejoin="round"/>"##;
const ARROW: &str =
    r##"<path d="M9 92q0-11 10-12v-5l9 8-9 8v-5q-7 0-10 6z" fill="#222" stroke="#fff"/>"##;

/// What to draw for an item.
pub(super) enum Art {
    /// A shape for its kind of item.
    Generic,
    /// The Applications folder.
    Applications,
    /// Its own icon.
    Png(Vec<u8>),
}

/// Draws `scene`. `art` has one entry for each of its items.
pub(super) fn draw(title: &str, scene: &Scene, art: &[Art]) -> Result<String> {
    let (width, height) = scene.size;
    let (content_height, bar_middle) = (height - TITLE_BAR, TITLE_BAR / 2);
    let [red, green, blue] = match scene.window.background {
        Background::Colour(colour) => colour.map(|part| (part * 255.0).round() as u8),
        _ => [u8::MAX; 3],
    };
    let mut lines = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="-apple-system, Helvetica, Arial, sans-serif" text-anchor="middle">"#
        ),
        "<desc>Drawn by udif from the image. It is not Finder's own rendering.</desc>".into(),
        format!(r##"<rect width="{width}" height="{TITLE_BAR}" fill="#e8e8e8"/>"##),
    ];
    for (x, colour) in [(16, "#ff5f57"), (38, "#febc2e"), (60, "#28c840")] {
        lines.push(format!(r#"<circle cx="{x}" cy="{bar_middle}" r="6" fill="{colour}"/>"#));
    }
    lines.push(format!(
        r##"<text x="{}" y="{}" font-size="13" fill="#444">{}</text>"##,
        width / 2,
        bar_middle + 5,
        escape(title)
    ));
    lines.push(format!(r#"<svg y="{TITLE_BAR}" width="{width}" height="{content_height}">"#));
    lines.push(format!(r##"<rect width="{width}" height="{content_height}" fill="#{red:02x}{green:02x}{blue:02x}"/>"##));
    if let Some(file) = &scene.background {
        lines.push(background(file)?);
    }
    lines.extend(scene.items.iter().zip(art).map(|(item, art)| icon(item, art, &scene.window)));
    lines.push("</svg>".into());
    lines.push(format!(
        r##"<rect width="{width}" height="{height}" fill="none" stroke="#b0b0b0"/>"##
    ));
    lines.push("</svg>\n".into());
    Ok(lines.join("\n"))
}

/// SVG viewers take only PNG and JPEG, so any other picture is converted.
fn background(BackgroundFile { bytes, header, picture }: &BackgroundFile) -> Result<String> {
    Ok(match header.format {
        ImageFormat::Png | ImageFormat::Jpeg => {
            image(header.format.to_mime_type(), bytes, header.points())
        }
        _ => image("image/png", &picture.to_png()?, header.points()),
    })
}

fn image(media_type: &str, file: &[u8], (width, height): (u32, u32)) -> String {
    let data = base64::engine::general_purpose::STANDARD.encode(file);
    format!(
        r#"<image width="{width}" height="{height}" xlink:href="data:{media_type};base64,{data}"/>"#
    )
}

fn icon(item: &Item, art: &Art, window: &Window) -> String {
    let name = &item.entry.name;
    let shapes = match (art, item.entry.kind) {
        (Art::Png(png), _) => image("image/png", png, (100, 100)),
        (Art::Applications, _) => [FOLDER, LETTER, ARROW].concat(),
        (_, EntryKind::Link) => [DOCUMENT, ARROW].concat(),
        (_, EntryKind::Folder) if name.ends_with(".app") => APP.into(),
        (_, EntryKind::Folder) => FOLDER.into(),
        _ => DOCUMENT.into(),
    };
    let label = match name.rsplit_once('.') {
        Some((stem, extension))
            if extension == "app" || item.finder_flags & HIDE_EXTENSION != 0 =>
        {
            stem
        }
        _ => name,
    };
    let Window { icon_size: side, text_size, .. } = *window;
    let (x, y) = (i64::from(item.centre.0), i64::from(item.centre.1));
    let half = i64::from(side / 2);
    let (left, top, baseline) = (x - half, y - half, y + half + i64::from(text_size) + 4);
    let mut drawing = format!(
        r#"<svg x="{left}" y="{top}" width="{side}" height="{side}" viewBox="0 0 100 100"><title>{}</title>{shapes}</svg>"#,
        escape(name),
    );
    let lines = label::lines(&label.replace(':', "/"), label_width(side), text_size);
    for (line, number) in lines.iter().zip(0..) {
        let y = baseline + number * i64::from(text_size + 2);
        drawing +=
            &format!(r#"<text x="{x}" y="{y}" font-size="{text_size}">{}</text>"#, escape(line));
    }
    drawing
}
