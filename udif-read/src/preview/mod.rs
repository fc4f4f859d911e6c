//! A drawing of a volume's window, made from the volume itself.

mod applications;
mod label;
mod svg;

use udif_core::Result;
use udif_core::formats::finder::scene::Scene;

use self::svg::Art;
use crate::Volume;

/// A volume's window. It is udif's drawing, not Finder's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Preview {
    /// One self-contained SVG file.
    pub svg: String,
    /// Width and height in points, the title bar included.
    pub size: (u32, u32),
    /// The side of an icon.
    pub icon_size: u32,
    /// The path of the background picture, if one is named.
    pub background: Option<String>,
    /// Each visible item, and the centre of its icon.
    pub icons: Vec<(String, (i32, i32))>,
    /// What would look wrong, such as icons that overlap or a missing picture, and what the drawing
    /// leaves out.
    pub warnings: Vec<String>,
}

impl Volume {
    /// Draws the window that the volume's `.DS_Store` describes, or else a plain one.
    pub fn preview(&self) -> Result<Preview> {
        let (title, limits) = (&self.info().name, &self.limits);
        let mut scene = Scene::read(self, title, limits)?;
        let mut art = Vec::new();
        for item in &scene.items {
            let is_applications = applications::is_target_of(self, item)?;
            art.push(if is_applications { Art::Applications } else { Art::Generic });
        }
        let retina_side = 2 * scene.window.icon_size;
        scene.decode_icons(self, limits, |index, picture| {
            art[index] = Art::Png(picture.into_square(retina_side).to_png()?);
            Ok(())
        })?;
        Ok(Preview {
            svg: svg::draw(title, &scene, &art)?,
            size: scene.size,
            icon_size: scene.window.icon_size,
            background: scene.background_path,
            icons: scene.items.into_iter().map(|item| (item.entry.name, item.centre)).collect(),
            warnings: [scene.not_drawn, scene.warnings].concat(),
        })
    }
}
