//! The targets for apps and their signatures, which are reached through the checker.

use std::sync::Arc;

use udif_read::{
    Attribute, CheckReport, Checker, Disk, Entry, EntryKind, Error, FindingCode, Image, Limits,
    Result, Tree,
};

/// Stands between the files of an input.
pub(crate) const SEPARATOR: &[u8] = b"\n--next file--\n";

/// An app's items, each with the index of its folder. The input fills the files in this order.
const ITEMS: [(&str, usize, EntryKind); 17] = [
    ("", usize::MAX, EntryKind::Folder),
    ("A.app", 0, EntryKind::Folder),
    ("Contents", 1, EntryKind::Folder),
    ("MacOS", 2, EntryKind::Folder),
    ("_CodeSignature", 2, EntryKind::Folder),
    ("Resources", 2, EntryKind::Folder),
    ("Frameworks", 2, EntryKind::Folder),
    ("Electron Framework.framework", 6, EntryKind::Folder),
    ("Info.plist", 2, EntryKind::File),
    ("Sound", 3, EntryKind::File),
    ("CodeResources", 4, EntryKind::File),
    ("tool", 3, EntryKind::File),
    // The stapled ticket.
    ("CodeResources", 2, EntryKind::File),
    ("embedded.provisionprofile", 2, EntryKind::File),
    ("app.asar", 5, EntryKind::File),
    ("Electron Framework", 7, EntryKind::File),
    ("k.jar", 5, EntryKind::File),
];
const FIRST_FILE: usize = 8;

struct App(Vec<Vec<u8>>);

impl App {
    fn content(&self, index: usize) -> &[u8] {
        index.checked_sub(FIRST_FILE).and_then(|file| self.0.get(file)).map_or(&[], Vec::as_slice)
    }

    fn entry(&self, index: usize) -> Entry {
        let (name, _, kind) = ITEMS[index];
        let mut entry = Entry::new(name, kind, index as u64);
        (entry.mode, entry.size) = (0o755, self.content(index).len() as u64);
        entry
    }
}

impl Tree for App {
    fn root(&self) -> Result<Entry> {
        Ok(self.entry(0))
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        let within = (0..ITEMS.len()).filter(|&index| ITEMS[index].1 == folder.id as usize);
        Ok(within.map(|index| self.entry(index)).collect())
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        Ok(Arc::new(self.content(entry.id as usize).to_vec()))
    }

    fn attributes(&self, _: &Entry) -> Result<Vec<Attribute>> {
        Ok(Vec::new())
    }
}

/// The files of an input.
pub(crate) fn split_files(mut bytes: &[u8]) -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    while let Some(end) = memchr::memmem::find(bytes, SEPARATOR) {
        files.push(bytes[..end].to_vec());
        bytes = &bytes[end + SEPARATOR.len()..];
    }
    files.push(bytes.to_vec());
    files
}

/// Mach-O files, code directories, CMS, both forms of requirement, seals, their rules and tickets;
/// `Info.plist`, the search for libraries, profiles, Electron's archive and fuses, and jars.
pub(crate) fn bundle(bytes: &[u8], limits: Limits) -> Result<()> {
    let app = App(split_files(bytes));
    udif_read::App::find_all(&app, &limits)?;
    let report = Checker::new().release(true).limits(limits).check_tree(&app)?;
    report.apps.iter().for_each(|app| drop(report.verdict(app)));
    refuse_broken(&report)
}

/// An image's own signature, with its time stamp.
pub(crate) fn image(image: &Image, limits: Limits) -> Result<()> {
    refuse_broken(&Checker::new().release(true).limits(limits).check_image(image)?)
}

fn refuse_broken(report: &CheckReport) -> Result<()> {
    use FindingCode::{CodeModified, ImageSignatureBroken, SealModified, SignatureInvalid};
    let broken = [CodeModified, ImageSignatureBroken, SealModified, SignatureInvalid];
    match report.findings.iter().find(|finding| broken.contains(&finding.code)) {
        Some(finding) => Err(Error::damaged(finding)),
        None => Ok(()),
    }
}
