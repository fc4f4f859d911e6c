//! The bundles on the host around something that is signed by itself.

use std::path::Path;

use udif_app::model::software::Model;
use udif_core::formats::signature::seal::{SEAL_FILE, SIGNATURE_FOLDER};
use udif_core::{Error, Limits, Monitor, Result, Warning, WarningKind};

use crate::jobs::source::Source;
use crate::tree::{FileTree, Scanner};

/// Fails if `path`, which has no links in it, is or holds a bundle's main executable without being
/// that bundle. Signing it apart would leave the bundle damaged.
pub(super) fn refuse_part_of_bundle(path: &Path, limits: Limits) -> Result<()> {
    let Some(bundle) = path.ancestors().skip(1).find(|folder| Source::is_bundle(folder)) else {
        return Ok(());
    };
    let mut tree = FileTree::new();
    let name = bundle.file_name().unwrap_or_default().to_string_lossy();
    Scanner::new().limits(limits).add_item(&mut tree, &name, bundle)?;
    let model = Model::new(&tree, &limits)?;
    let outermost = model.bundles.iter().filter(|found| model.is_outermost(found));
    let mut executables = outermost.filter_map(|found| found.executable);
    if executables.any(|id| bundle.with_file_name(model.inventory.path(id)).starts_with(path)) {
        return Err(Error::invalid_input("a main executable is signed only with its bundle")
            .in_file(path.display())
            .with_hint(format!("sign {}", bundle.display())));
    }
    Ok(())
}

/// Warns if a seal lists `path`, which has changed.
pub(super) fn warn_of_seal_around(path: &Path, monitor: &Monitor) {
    let is_sealed = |base: &&Path| base.join(SIGNATURE_FOLDER).join(SEAL_FILE).is_file();
    let Some(base) = path.ancestors().skip(1).filter(is_sealed).last() else { return };
    let bundle = base.ancestors().find(|folder| Source::is_bundle(folder)).unwrap_or(base);
    let message = "code within it has changed, so macOS calls it damaged until it is signed too";
    monitor.report(Warning::new(WarningKind::App, message).in_file(bundle.display()));
}
