//! The target for the bundler, which joins Mach-O files and edits their load commands.

use std::sync::Arc;

use udif_app::bundler::{Bundled, Bundler, Part};
use udif_core::memory::{MemoryTree, Node, ROOT};
use udif_core::{EntryKind, Limits, Result, Tree};

use super::signatures::split_files;

const PROGRAM: &str = "program";
const LIBRARY: &str = "libgreeting.dylib";

/// A program and its library, for each of some processors. What was bundled must be accepted again,
/// and need no more mending.
pub(crate) fn app(bytes: &[u8], limits: Limits) -> Result<()> {
    let mut build = MemoryTree::default();
    let mut pairs = Vec::new();
    for (number, files) in split_files(bytes).chunks_exact(2).enumerate() {
        let folder = build.attach(ROOT, &number.to_string(), Node::folder())?;
        for (name, content) in [PROGRAM, LIBRARY].into_iter().zip(files) {
            build.attach(
                folder,
                name,
                Node::new(EntryKind::File, Some(Arc::new(content.clone()))),
            )?;
        }
        pairs.push([PROGRAM, LIBRARY].map(|name| format!("{number}/{name}")));
    }
    let bundled = bundle(&build, &pairs, limits)?;
    let within =
        [format!("A.app/Contents/MacOS/{PROGRAM}"), format!("A.app/Contents/Frameworks/{LIBRARY}")];
    let again = bundle(&*bundled.tree, &[within], limits).unwrap();
    assert_eq!(again.mended, [""; 0]);
    Ok(())
}

/// `pairs` has the paths of each program and its library.
fn bundle(tree: &dyn Tree, pairs: &[[String; 2]], limits: Limits) -> Result<Bundled> {
    let mut bundler = Bundler::new("A.app").identifier("org.example.a").limits(limits);
    for [program, library] in pairs {
        bundler = bundler.program(Part::new(tree, program)).library(Part::new(tree, library));
    }
    bundler.build()
}
