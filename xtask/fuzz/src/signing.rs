//! The targets for the signer, and for the files that it is given.

use std::sync::Arc;

use udif_app::sign::{AppSigner, Edit, Entitlements, Identity};
use udif_core::memory::{MemoryTree, Node, ROOT};
use udif_core::support::read_vec;
use udif_core::{Disk, EntryKind, Limits, Password, Result};

/// A Mach-O file, or else an image. Signing what was signed must change nothing.
pub(crate) fn code(bytes: &[u8], limits: Limits) -> Result<()> {
    let signer = AppSigner::new().replace_all(true).limits(limits);
    let sign = |content: Arc<dyn Disk>| {
        let (mut tree, file) = (MemoryTree::default(), Node::new(EntryKind::File, Some(content)));
        let index = tree.attach(ROOT, "program", file)?;
        tree.nodes[index].mode = 0o755;
        signer.sign(&tree)
    };
    let signatures = sign(Arc::new(bytes.to_vec()))?;
    if signatures.signed.is_empty() {
        return signer.sign_image("image.dmg", &bytes).map(drop);
    }
    for change in signatures.changes {
        if let Edit::Write(content) = change.edit {
            let signed = read_vec(&content, 0, content.size())?;
            assert!(sign(Arc::new(signed)).unwrap().changes.is_empty());
        }
    }
    Ok(())
}

/// PKCS#12 or PEM, with no password or with `password`; or else entitlements.
pub(crate) fn credentials(bytes: &[u8], limits: Limits) -> Result<()> {
    let identity = Identity::parse(&[bytes], || Ok(Password::new("password")), &limits);
    identity.map(drop).or_else(|_| Entitlements::parse(bytes).map(drop))
}
