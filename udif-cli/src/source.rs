//! What SOURCE means, for making an image and for checking one against it.

use std::path::Path;

use clap::Args;
use udif_core::support::Context;
use udif_core::{Error, Result};
use udif_write::{FileTree, Scanner, Spec};

use crate::session::Session;

#[derive(Debug, Default, Args)]
pub(crate) struct ScanArgs {
    /// Leave out what matches: a name at any depth, such as '*.o', or a path
    #[arg(long, value_name = "GLOB")]
    pub(crate) exclude: Vec<String>,
}

impl ScanArgs {
    /// A scanner that never packs `image` into itself.
    pub(crate) fn scanner(&self, image: &Path) -> Result<Scanner> {
        let parts = (2..).map(|number| udif_core::formats::udif::segment_path(image, number));
        let scanner =
            parts.take_while(|part| part.exists()).fold(Scanner::new().skip(image), Scanner::skip);
        self.exclude.iter().try_fold(scanner, |scanner, glob| scanner.exclude(glob))
    }
}

pub(crate) enum Source {
    Files {
        tree: FileTree,
        /// The volume's name, unless another is given.
        name: String,
        /// The one item's name, if that is an app.
        app: Option<String>,
    },
    Spec(Box<Spec>),
}

impl Source {
    /// A folder gives its contents; an app or a file, itself; a specification, what it lists.
    pub(crate) fn load(
        session: &Session,
        path: &Path,
        scanner: &Scanner,
        reads_spec: bool,
    ) -> Result<Self> {
        if reads_spec && Spec::recognises(path) {
            return Ok(Self::Spec(Box::new(Spec::read(path, scanner, &session.monitor)?)));
        }
        let name = own_name(path)?;
        let is_app = path.is_dir() && name.to_lowercase().ends_with(".app");
        let mut tree = FileTree::new();
        if path.is_dir() && !is_app {
            scanner.add_contents(&mut tree, path)?;
            return Ok(Self::Files { tree, name, app: None });
        }
        scanner.add_item(&mut tree, &name, path)?;
        let stem =
            Path::new(&name).file_stem().map_or(name.clone(), |stem| stem.to_string_lossy().into());
        Ok(Self::Files { tree, name: stem, app: is_app.then_some(name) })
    }

    pub(crate) fn into_tree(self) -> FileTree {
        match self {
            Source::Files { tree, .. } => tree,
            Source::Spec(spec) => spec.tree,
        }
    }
}

/// The last part of a path, even if it was typed as `.`.
pub(crate) fn own_name(path: &Path) -> Result<String> {
    let real = path.canonicalize().in_path(path)?;
    let name = path.file_name().or(real.file_name()).map_or(Some("untitled"), |name| name.to_str());
    name.map(String::from)
        .ok_or_else(|| Error::invalid_input("its name is not UTF-8").in_file(path.display()))
}
