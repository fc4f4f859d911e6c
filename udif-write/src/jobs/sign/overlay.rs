//! Laying new signatures over a tree, whose files stay where they are.

use udif_app::sign::{AppSigner, Change, Edit};
use udif_core::{Monitor, Result, Warning, WarningKind};

use crate::tree::FileTree;

/// What a job signed. Paths start from the name of what was signed, or from the volume's root.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Signed {
    /// The bundles, files and images that were signed.
    pub items: Vec<String>,
    /// Those that keep the intact signatures they had, with all that is in them.
    pub kept: Vec<String>,
}

/// Signs all code in `tree`. Also gives the changes that this made.
pub(in crate::jobs) fn sign_tree(
    tree: &mut FileTree,
    signer: &AppSigner,
) -> Result<(Signed, Vec<Change>)> {
    let signatures = signer.sign(tree)?;
    for Change { path, edit, .. } in &signatures.changes {
        match edit {
            Edit::Write(content) => tree.set_content(path, content.clone())?,
            Edit::Remove => drop(tree.remove(path)),
            Edit::Attributes(added) => {
                tree.remove_attributes(path, Edit::clears)?;
                added
                    .iter()
                    .try_for_each(|attribute| tree.set_attribute(path, attribute.clone()))?;
            }
        }
    }
    Ok((Signed { items: signatures.signed, kept: signatures.kept }, signatures.changes))
}

impl Signed {
    pub(super) fn is_empty(&self) -> bool {
        self.items.is_empty() && self.kept.is_empty()
    }

    /// For a job that has more to do than signing.
    pub(in crate::jobs) fn warn_if_empty(&self, monitor: &Monitor) {
        if self.is_empty() {
            let message = "there is no bundle and no Mach-O code to sign";
            monitor.report(Warning::new(WarningKind::NoEffect, message));
        }
    }
}
