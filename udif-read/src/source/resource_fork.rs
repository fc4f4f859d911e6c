//! Finding a file's resource fork, on systems that have none.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use udif_core::formats::{apple_double, resource_fork};
use udif_core::support::{Context, read_padded, read_vec};
use udif_core::{Attribute, Disk, Limit, Limits, Resource, Result, Warning, WarningKind};

use super::file::{Origin, Source, open_regular};
use crate::options::OpenOptions;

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

/// Says where the resource fork of `source` was looked for.
pub(crate) fn places_searched(source: &Source) -> String {
    let Origin::Path(path) = &source.origin else {
        return "only a local file can have one beside it".into();
    };
    let name = path.file_name().unwrap_or_default().display();
    format!(
        "looked in ._{name}, __MACOSX/._{name}, .AppleDouble/{name}, %{name}, {name}.rsrc and the file's own fork or attribute"
    )
}

impl Source {
    /// Like [`outer_resources`](Self::outer_resources), for a file that may need none. A broken
    /// file that merely lies beside a raw disk must not stop it from opening, so it gets a warning.
    pub(crate) fn optional_outer_resources(&self, options: &OpenOptions) -> Result<Vec<Resource>> {
        match self.outer_resources(&options.limits) {
            Err(error) if self.resource_fork.is_none() => {
                options.monitor.report(Warning::new(WarningKind::Irregular, error));
                Ok(Vec::new())
            }
            resources => Ok(resources?.unwrap_or_default()),
        }
    }

    /// The resources in the file's own fork: from a wrapper, a file beside it, or an attribute.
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
        fork_in_attribute(path).map(|fork| parse(Arc::new(fork))).transpose()
    }
}

/// The fork in the file's extended attribute. On macOS, `..namedfork/rsrc` has already found it.
#[cfg(unix)]
fn fork_in_attribute(path: &Path) -> Option<Vec<u8>> {
    let fork = xattr::get_deref(path, format!("user.{}", Attribute::RESOURCE_FORK)).ok()??;
    (!fork.is_empty()).then_some(fork)
}

#[cfg(not(unix))]
fn fork_in_attribute(_path: &Path) -> Option<Vec<u8>> {
    None
}

/// The fork in an AppleDouble file, or the file itself if it is a bare fork.
pub(crate) fn fork_in(file: Arc<dyn Disk>) -> Result<Option<Arc<dyn Disk>>> {
    Ok(match apple_double::parse(&file)? {
        Some(contents) => contents
            .attributes
            .into_iter()
            .find(|a| a.name == Attribute::RESOURCE_FORK)
            .map(|a| a.value),
        None => resource_fork::has_header(&read_padded::<[u8; 16]>(&file, 0)?).then_some(file),
    })
}
