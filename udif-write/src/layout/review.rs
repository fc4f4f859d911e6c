//! The last look at a tree's window, whether a layout made it or the source brought it.

use udif_core::formats::bundle::is_signed_bundle;
use udif_core::formats::finder::scene::Scene;
use udif_core::formats::finder::{STORE_FILE, VOLUME_ICON_FILE};
use udif_core::formats::finder_info::CUSTOM_ICON;
use udif_core::support::ReadWatch;
use udif_core::{Limits, Monitor, Result, Tree, Warning, WarningKind};

use super::items::set_finder_flag;
use crate::tree::FileTree;
use crate::volume::VolumeBuilder;

/// Turns on the volume's icon if the root has one, and warns of all that will look wrong.
/// [`Layout::apply`](crate::Layout::apply) ends with this; call it for a tree that has no layout.
pub(crate) fn review(
    tree: &mut FileTree,
    volume: &VolumeBuilder,
    limits: &Limits,
    monitor: &Monitor,
) -> Result<()> {
    let root = tree.root()?;
    if tree.contains(VOLUME_ICON_FILE) && !is_signed_bundle(tree, &root)? {
        set_finder_flag(tree, &root, CUSTOM_ICON)?;
    }
    if !tree.contains(STORE_FILE) {
        return Ok(());
    }
    match ReadWatch::run(tree as &dyn Tree, |tree| {
        Scene::read(&tree, volume.volume_name(), limits)
    })? {
        Ok(mut scene) => {
            scene.decode_icons(tree, limits, |_, _| Ok(()))?;
            scene
                .warnings
                .iter()
                .for_each(|warning| monitor.report(Warning::new(WarningKind::Window, warning)));
        }
        Err(error) => monitor.report(Warning::new(
            WarningKind::Window,
            format!("Finder may ignore the window's settings: {error}"),
        )),
    }
    Ok(())
}
