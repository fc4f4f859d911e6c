//! Changing a finished image's resources, for `udif resources` and `hdiutil udifrez`.

use std::path::Path;

use udif_core::{Context, Resource, Result};
use udif_read::Image;
use udif_write::{Output, Repack};

use crate::input::is_standard_stream;
use crate::output::{OutputArgs, refuse_same_file};
use crate::session::Session;

pub(crate) fn read_xml(session: &Session, path: &Path) -> Result<Vec<Resource>> {
    Resource::from_xml(&std::fs::read(path).in_path(path)?, &session.limits).in_path(path)
}

/// New resources replace old ones of the same type and ID.
pub(crate) fn merge(mut resources: Vec<Resource>, added: Vec<Resource>) -> Vec<Resource> {
    resources.retain(|old| !added.iter().any(|new| (&new.kind, new.id) == (&old.kind, old.id)));
    resources.extend(added);
    resources
}

/// The job and output that write `image`, which was opened from `source`, to `target`, or else back
/// to `source`. An encrypted image stays encrypted, under the same password.
pub(crate) fn rewriting(
    session: &Session,
    image: Image,
    source: &Path,
    target: Option<&Path>,
    mut args: OutputArgs,
) -> Result<(Repack, Output)> {
    args.encrypt = image.info().encryption.map(|encryption| encryption.cipher);
    let job = Repack::new(image)?
        .in_place(target.is_none())
        .limits(session.limits)
        .monitor(session.monitor.clone());
    let output = match target {
        Some(target) => {
            refuse_same_file(source, target)?;
            args.output(session, target)?
        }
        // The job refuses this, and says why.
        None if is_standard_stream(source) => Output::stream(std::io::sink(), "standard input"),
        None => args.output(session, source)?,
    };
    Ok((job, output))
}
