//! Links to files of the build machine, which only the job that read the source can see.

use udif_core::formats::bundle::bundle_in_path;
use udif_core::{
    EntryKind, Error, Limits, Monitor, Remedy, Result, Tree, Walk, Warning, WarningKind,
};

/// Warns of the links at `paths`. If the job must pass its check, they fail it when they stand for
/// parts of a bundle, or for all the files.
pub(in crate::jobs) fn judge_links(
    tree: &dyn Tree,
    paths: &[String],
    must_pass: bool,
    limits: Limits,
    monitor: &Monitor,
) -> Result<()> {
    let in_bundle = paths.iter().find(|path| bundle_in_path(&format!("{path}/")).is_some());
    let Some(first) = in_bundle.or(paths.first()) else { return Ok(()) };
    let mut message =
        "it is packed as a link to a file of this machine, which a Mac lacks".to_string();
    if paths.len() > 1 {
        message += &format!(", like {} more", paths.len() - 1);
    }
    if must_pass && (in_bundle.is_some() || !has_visible_file(tree, limits)?) {
        let cause = format!("nothing was written, because of {first}: {message}");
        return Err(Error::damaged(cause).with_remedy(Remedy::FollowLinks));
    }
    let warning = Warning::new(WarningKind::Suspicious, message).in_file(first);
    monitor.report(warning.with_remedy(Remedy::FollowLinks));
    Ok(())
}

fn has_visible_file(tree: &dyn Tree, limits: Limits) -> Result<bool> {
    for visit in Walk::new(tree, "", tree.root()?, limits) {
        let visit = visit?;
        if visit.entry.kind == EntryKind::File && !visit.path.starts_with('.') {
            return Ok(true);
        }
    }
    Ok(false)
}
