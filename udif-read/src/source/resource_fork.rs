//! Finding a file's resource fork, on systems that have none.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use udif_core::formats::{apple_double, resource_fork};
use udif_core::support::{Context, read_padded, read_vec};
use udif_core::{Attribute, Disk, Limit, Limits, Resource, Result};

use super::{Origin, Source, open_regular};

/// Where various tools leave the fork of the file at `path`.
fn candidates(path: &Path) -> Vec<PathBuf> {
    let name = path.file_name().unwrap_or_default().display();
    let hidden = format!("{}{name}", apple_double::PREFIX);
    let beside = [
        hidden.clone(),
        format!(".AppleDouble/{name}"),
        format!("%{name}"),
        format!("{name}.rsrc"),
    ];
    let mut places = Vec::from(beside.map(|name| path.with_file_name(name)));
    places.push(path.join("..namedfork/rsrc"));
    if let Ok(absolute) = std::path::absolute(path) {
        let mirrored = |root: &Path| {
            Some(
                root.join("__MACOSX")
                    .join(absolute.strip_prefix(root).ok()?)
                    .with_file_name(&hidden),
            )
        };
        places.extend(absolute.ancestors().skip(1).filter_map(mirrored));
    }
    places
}

/// The same places, for people.
pub(crate) fn places_searched(source: &Source) -> String {
    let Origin::Path(path) = &source.origin else {
        return "only a file on disk can have one beside it".into();
    };
    let name = path.file_name().unwrap_or_default().display();
    format!(
        "looked in ._{name}, __MACOSX/._{name}, .AppleDouble/{name}, %{name}, {name}.rsrc and the file's own fork"
    )
}

impl Source {
    /// The resources in the file's own fork, wherever that has got to.
    pub(crate) fn outer_resources(&self, limits: &Limits) -> Result<Option<Vec<Resource>>> {
        let parse = |fork: Arc<dyn Disk>| {
            limits.check(Limit::XmlSize, fork.size())?;
            resource_fork::parse(&read_vec(&fork, 0, fork.size())?)
        };
        if let Some(fork) = &self.resource_fork {
            return parse(Arc::clone(fork)).map(Some);
        }
        let Origin::Path(path) = &self.origin else { return Ok(None) };
        for place in candidates(path) {
            if let Ok(file) = open_regular(&place)
                && let Some(fork) = fork_in(Arc::new(file)).in_path(&place)?
            {
                self.host_files.add(&place);
                return parse(fork).map(Some).in_path(&place);
            }
        }
        Ok(None)
    }
}

/// The fork in an AppleDouble file, or the file itself if it is a bare fork.
fn fork_in(file: Arc<dyn Disk>) -> Result<Option<Arc<dyn Disk>>> {
    Ok(match apple_double::parse(&file)? {
        Some(contents) => contents
            .attributes
            .into_iter()
            .find(|a| a.name == Attribute::RESOURCE_FORK)
            .map(|a| a.value),
        None => resource_fork::has_header(&read_padded::<[u8; 16]>(&file, 0)?).then_some(file),
    })
}
