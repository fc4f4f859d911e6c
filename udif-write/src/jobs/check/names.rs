//! Names as the volume will store them. A seal lists names letter for letter.

use std::sync::Arc;

use udif_core::formats::signature::seal::{SEAL_FILE, SIGNATURE_FOLDER, Seal};
use udif_core::support::read_whole;
use udif_core::{Attribute, Disk, Entry, EntryKind, Error, Limits, Remedy, Result, Tree, Walk};

use crate::volume::VolumeBuilder;

/// A tree with the names that programs on a Mac will see in the volume.
pub(super) struct AsStored<'a> {
    pub(super) tree: &'a dyn Tree,
    pub(super) builder: &'a VolumeBuilder,
}

impl AsStored<'_> {
    /// Fails if storing the tree would break a seal that holds now.
    pub(super) fn refuse_respelt_names(&self, limits: Limits) -> Result<()> {
        if !self.builder.respells_names() {
            return Ok(());
        }
        let seal_path = format!("{SIGNATURE_FOLDER}/{SEAL_FILE}");
        for visit in Walk::new(self.tree, "", self.tree.root()?, limits) {
            let visit = visit?;
            let Some(base) = visit.path.strip_suffix(&seal_path) else { continue };
            if visit.entry.kind != EntryKind::File {
                continue;
            }
            let bytes = read_whole(&self.tree.open(&visit.entry)?, &limits)?;
            // ASCII is stored as it is. XML can spell other letters with `&#`.
            if bytes.is_ascii() && !bytes.windows(2).any(|pair| pair == b"&#") {
                continue;
            }
            // A seal that cannot be parsed is for the checker to report.
            let Ok(seal) = Seal::parse(&bytes, &limits) else { continue };
            let is_respelt = |path: &&String| {
                let whole = format!("{base}{path}");
                path.split('/').any(|name| self.builder.stored_name(name) != name)
                    && self.tree.locate(&whole, false).is_ok_and(|(spelt, _)| spelt == whole)
            };
            if let Some(path) = seal.items.keys().find(is_respelt) {
                let cause = "HFS+ would store this sealed name in another Unicode form, and macOS \
                    would then call the bundle damaged";
                return Err(Error::damaged(cause)
                    .at(format!("{base}{path}"))
                    .with_hint("rename it and sign again")
                    .with_remedy(Remedy::UseApfs));
            }
        }
        Ok(())
    }
}

impl Tree for AsStored<'_> {
    fn root(&self) -> Result<Entry> {
        self.tree.root()
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        let mut entries = self.tree.list(folder)?;
        for entry in entries.iter_mut().filter(|entry| !entry.name.is_ascii()) {
            entry.name = self.builder.stored_name(&entry.name);
        }
        Ok(entries)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        self.tree.open(entry)
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        self.tree.attributes(entry)
    }

    fn name_key(&self, name: &str) -> String {
        self.builder.name_key(name)
    }
}
