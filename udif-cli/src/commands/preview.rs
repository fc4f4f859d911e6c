//! `udif preview`.

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};
use udif_core::{Context, Error, Result, WarningKind};

use crate::input::{VolumeArgs, is_standard_stream};
use crate::output::{refuse_any_input, save};
use crate::session::Session;
use crate::units::count;

/// Kinds of picture that people might expect, and that an SVG file must not be named as.
const OTHER_PICTURES: [&str; 18] = [
    "apng", "avif", "bmp", "eps", "gif", "heic", "heif", "icns", "ico", "jpeg", "jpg", "jxl",
    "pdf", "png", "svgz", "tif", "tiff", "webp",
];

/// Draw an image's Finder window as SVG: udif's drawing, not Finder's
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  udif preview My.dmg window.svg")]
pub(crate) struct Preview {
    #[command(flatten)]
    volume: VolumeArgs,

    /// The file to write; - for standard output
    #[arg(value_name = "OUT.svg")]
    target: PathBuf,

    /// Replace OUT if it exists
    #[arg(long)]
    force: bool,
}

impl Preview {
    fn check_extension(&self) -> Result<()> {
        let extension =
            self.target.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if !OTHER_PICTURES.contains(&extension.as_str()) {
            return Ok(());
        }
        Err(Error::invalid_input(format!("a preview is SVG, not {}", extension.to_uppercase()))
            .in_file(self.target.display())
            .with_hint(
                "end the name in .svg; a program such as rsvg-convert makes other kinds of it",
            ))
    }

    pub(crate) fn run(self, session: &Session) -> Result<()> {
        self.check_extension()?;
        let image = self.volume.open(session, false)?.into_image()?;
        refuse_any_input(session, &image, &self.volume.image, &self.target)?;
        let preview = self.volume.volume_of(&image)?.preview().in_file(image.name())?;
        preview.warnings.iter().for_each(|warning| session.warn(WarningKind::Window, warning));
        save(&self.target, preview.svg.as_bytes(), self.force)?;
        if is_standard_stream(&self.target) {
            if session.json {
                session.warn_unused("--json", "standard output carries the picture");
            }
            return Ok(());
        }
        let (width, height) = preview.size;
        let json = json!({
            "output": self.target.to_string_lossy(),
            "width": width,
            "height": height,
            "icon_size": preview.icon_size,
            "background": preview.background,
            "icons": preview.icons.iter().map(|(name, (x, y))| json!({ "name": name, "x": x, "y": y })).collect::<Value>(),
        });
        let icons = count(preview.icons.len() as u64, "icon");
        session.summarise(json, format!("{}: {width} by {height}, {icons}", self.target.display()))
    }
}
