//! Laying new signatures over a tree, whose files stay where they are.

use udif_app::sign::{AppSigner, Change, Edit};
use udif_core::Result;

use super::settings::Signing;

use crate::tree::FileTree;

/// What a job signed. Paths start from the name of what was signed, or from the volume's root.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Signed {
    /// The name in the signer's certificate; `None` if the signing was ad hoc.
    pub signer: Option<String>,
    /// The bundles, files and images that were signed.
    pub items: Vec<String>,
    /// Those that keep the intact signatures they had, with all that is in them.
    pub kept: Vec<String>,
}

/// Signs all code in `tree`, and adds it to `signed`. Gives the changes that this made.
pub(in crate::jobs) fn sign_tree(
    tree: &mut FileTree,
    signer: &AppSigner,
    signed: &mut Signed,
) -> Result<Vec<Change>> {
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
    signed.items.extend(signatures.signed);
    signed.kept.extend(signatures.kept);
    Ok(signatures.changes)
}

impl Signed {
    pub(in crate::jobs) fn nothing_yet(signing: &Signing) -> Self {
        Self { signer: signing.name.clone(), ..Self::default() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.items.is_empty() && self.kept.is_empty()
    }
}
