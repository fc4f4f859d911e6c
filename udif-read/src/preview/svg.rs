//! The drawing itself.

use base64::Engine;
use udif_core::EntryKind;
use udif_core::formats::finder::window::{Background, TITLE_BAR};
use udif_core::formats::udif::xml::escape;

use super::{Icon, Scene};

/// Stand-ins, in a square of 100, for icons that the volume does not hold.
const FOLDER: &str = r##"<path d="M6 22q0-6 6-6h22l8 8h46q6 0 6 6v50q0 6-6 6H12q-6 0-6-6z" fill="#4aa8e0"/><rect x="6" y="31" width="88" height="55" rx="6" fill="#7cc8f5"/>"##;
const LETTER: &str = r##"<path d="M37 73l13-29 13 29M41 64h18" fill="none" stroke="#3c93c9" stroke-width="4.5" stroke-linecap="round" stroke-linejoin="round"/>"##;
const APP: &str =
    r##"<rect x="10" y="10" width="80" height="80" rx="18" fill="#eef0f3" stroke="#b9bec6"/>"##;
const DOCUMENT: &str = r##"<path d="M20 6h40l20 20v68H20zM60 6v20h20" fill="#fff" stroke="#aab" stroke-linejoin="round"/>"##;
const ARROW: &str =
    r##"<path d="M9 92q0-11 10-12v-5l9 8-9 8v-5q-7 0-10 6z" fill="#222" stroke="#fff"/>"##;

pub(super) fn draw(scene: &Scene<'_>) -> String {
    let (width, height) = scene.window.size;
    let content_height = height - TITLE_BAR;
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
    for (x, colour) in [(13, "#ff5f57"), (33, "#febc2e"), (53, "#28c840")] {
        lines.push(format!(r#"<circle cx="{x}" cy="11" r="6" fill="{colour}"/>"#));
    }
    lines.push(format!(
        r##"<text x="{}" y="16" font-size="13" fill="#444">{}</text>"##,
        width / 2,
        escape(scene.title)
    ));
    lines.push(format!(r#"<svg y="{TITLE_BAR}" width="{width}" height="{content_height}">"#));
    lines.push(format!(r##"<rect width="{width}" height="{content_height}" fill="#{red:02x}{green:02x}{blue:02x}"/>"##));
    lines.extend(
        scene.picture.iter().map(|(media_type, file, size)| image(media_type, file, *size)),
    );
    lines.extend(
        scene.icons.iter().map(|item| icon(item, scene.window.icon_size, scene.window.text_size)),
    );
    lines.push("</svg>".into());
    lines.push(format!(
        r##"<rect width="{width}" height="{height}" fill="none" stroke="#b0b0b0"/>"##
    ));
    lines.push("</svg>\n".into());
    lines.join("\n")
}

fn image(media_type: &str, file: &[u8], (width, height): (u32, u32)) -> String {
    let data = base64::engine::general_purpose::STANDARD.encode(file);
    format!(
        r#"<image width="{width}" height="{height}" xlink:href="data:{media_type};base64,{data}"/>"#
    )
}

fn icon(icon: &Icon, side: u32, text_size: u32) -> String {
    let art = match (&icon.png, icon.entry.kind) {
        (Some(png), _) => image("image/png", png, (100, 100)),
        (_, EntryKind::Link) if icon.leads_to_applications => [FOLDER, LETTER, ARROW].concat(),
        (_, EntryKind::Link) => [DOCUMENT, ARROW].concat(),
        (_, EntryKind::Folder) if icon.entry.name.ends_with(".app") => APP.into(),
        (_, EntryKind::Folder) => FOLDER.into(),
        _ => DOCUMENT.into(),
    };
    let (x, y) = (i64::from(icon.centre.0), i64::from(icon.centre.1));
    let half = i64::from(side / 2);
    let (left, top, baseline) = (x - half, y - half, y + half + i64::from(text_size) + 4);
    format!(
        r#"<svg x="{left}" y="{top}" width="{side}" height="{side}" viewBox="0 0 100 100"><title>{}</title>{art}</svg><text x="{x}" y="{baseline}" font-size="{text_size}">{}</text>"#,
        escape(&icon.entry.name),
        escape(&icon.label),
    )
}
