//! Reading every item of a volume once, to learn which of them are damaged.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use udif_core::support::{Buffer, Meter, join_path};
use udif_core::{Disk, Entry, EntryKind, Error, ErrorKind, Result, Span, Stage, Tree, Visit, Walk};

use super::damage::Damage;
use super::traced::Suspects;
use super::tree::{DamagedFiles, Faults, ItemFaults, SalvagedTree, is_valid_name};
use crate::damaged_reads::read_around_damage;
use crate::options::OpenOptions;
use crate::report::{describe, merge_ranges};

const READ_LEN: u64 = 1 << 20;
/// A message lists no more than this many of a file's lost ranges.
const MAX_RANGES_SHOWN: usize = 8;

#[derive(Default)]
pub(super) struct Survey {
    pub(super) faults: Faults,
    /// The same faults for people, in order of path.
    pub(super) damage: Vec<Damage>,
}

/// Whether other items may still be readable, as they are not after the network has failed.
pub(super) fn is_fault_of_item(error: &Error) -> bool {
    use ErrorKind::{Damaged, Limit, Password, Unsupported};
    matches!(error.kind(), Damaged | Unsupported | Limit | Password)
}

/// What is wrong with an item.
#[derive(Clone)]
enum Loss {
    /// Data is missing.
    Certain(String),
    /// Data was read, but may be wrong.
    Possible(String),
    /// Nothing is damaged, but the data has a form that cannot be read.
    Unsupported(String),
}

impl Loss {
    fn caused_by(error: &Error, what: &str) -> Self {
        let message = format!("{what}: {}", describe(error));
        if error.kind() == ErrorKind::Damaged {
            Self::Certain(message)
        } else {
            Self::Unsupported(message)
        }
    }
}

/// Surveys all that is at or below `paths`.
pub(super) fn survey(
    tree: Arc<dyn Tree>,
    paths: &[String],
    suspects: &Suspects,
    options: &OpenOptions,
) -> Result<Survey> {
    let volume = &*tree;
    let mut survey = Survey::default();
    let mut items = Vec::new();
    for (path, entry) in starting_points(volume, paths)? {
        if entry.kind == EntryKind::Folder {
            survey.walk(&tree, &path, &entry, &mut items, options)?;
        }
        items.push((path, entry));
    }

    // A file with several names is read once. Disk order decodes each chunk about once.
    let by_id: HashMap<u64, &Entry> = items.iter().map(|(_, entry)| (entry.id, entry)).collect();
    let mut entries: Vec<&Entry> = by_id.into_values().collect();
    entries.sort_by_key(|entry| entry.position);
    let total = entries.iter().fold(0, |sum, entry| entry.size.saturating_add(sum));
    let meter = Meter::new(&options.monitor, Stage::Verifying, Some(total));
    let examine = |buffer: &mut Buffer, entry: &Entry| {
        let mut examiner = Examiner { suspects, meter: &meter, buffer, found: Vec::new() };
        let faults = examiner.examine(volume, entry)?;
        Ok((!examiner.found.is_empty()).then_some((entry.id, (faults, examiner.found))))
    };
    let results = entries.into_iter().par_bridge().map_init(Buffer::default, examine);
    let results: HashMap<_, _> = results.filter_map(Result::transpose).collect::<Result<_>>()?;

    for (path, entry) in &items {
        if let Some((faults, found)) = results.get(&entry.id) {
            survey.faults.items.insert(entry.id, faults.clone());
            for loss in found {
                survey.report(path, loss.clone());
            }
        }
    }
    survey.damage.sort_by(|a, b| (&a.path, &a.message).cmp(&(&b.path, &b.message)));
    survey.damage.dedup();
    Ok(survey)
}

/// The items at `paths`, and those that any links among them lead to.
fn starting_points(volume: &dyn Tree, paths: &[String]) -> Result<Vec<(String, Entry)>> {
    if paths.is_empty() {
        return Ok(vec![(String::new(), volume.root()?)]);
    }
    let mut found = Vec::new();
    for path in paths {
        let item = volume.locate(path, false)?;
        if item.1.kind == EntryKind::Link {
            found.extend(volume.locate(path, true));
        }
        found.push(item);
    }
    Ok(found)
}

impl Survey {
    fn report(&mut self, path: &str, loss: Loss) {
        let (is_lost, is_unsupported, message) = match loss {
            Loss::Certain(message) => (true, false, message),
            Loss::Possible(message) => (false, false, message),
            Loss::Unsupported(message) => (true, true, message),
        };
        let path = Some(if path.is_empty() { "/" } else { path }.into());
        self.damage.push(Damage { path, sectors: None, is_lost, is_unsupported, message });
    }

    /// Adds everything below `folder` to `items`.
    fn walk(
        &mut self,
        tree: &Arc<dyn Tree>,
        path: &str,
        folder: &Entry,
        items: &mut Vec<(String, Entry)>,
        options: &OpenOptions,
    ) -> Result<()> {
        let volume = &**tree;
        self.check_listing(volume, path, folder)?;
        let lenient = SalvagedTree::new(Arc::clone(tree), Faults::default(), DamagedFiles::Fail);
        let mut walk = Walk::new(&lenient, path, folder.clone(), options.limits);
        let mut ancestors = vec![folder.id];
        while let Some(visit) = walk.next() {
            options.monitor.check_cancelled()?;
            let Visit { path, depth, entry, .. } = visit?;
            ancestors.truncate(depth + 1);
            if entry.kind == EntryKind::Folder && ancestors.contains(&entry.id) {
                self.report(&path, Loss::Certain("the folder contains itself".into()));
                self.faults.loops.insert((ancestors[depth], entry.id));
                walk.skip_folder();
                continue;
            }
            if entry.kind == EntryKind::Folder {
                self.check_listing(volume, &path, &entry)?;
                ancestors.push(entry.id);
            }
            items.push((path, entry));
        }
        Ok(())
    }

    fn check_listing(&mut self, volume: &dyn Tree, path: &str, folder: &Entry) -> Result<()> {
        match volume.list(folder) {
            Ok(entries) => {
                for entry in entries.iter().filter(|entry| !is_valid_name(&entry.name)) {
                    let path = join_path(path, &entry.name);
                    self.report(&path, Loss::Certain("no item can have this name".into()));
                }
            }
            Err(error) if error.kind() == ErrorKind::Damaged => {
                self.report(path, Loss::caused_by(&error, "the folder cannot be listed"));
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

/// Reads one item's content and attributes.
struct Examiner<'a> {
    suspects: &'a Suspects,
    meter: &'a Meter<'a>,
    buffer: &'a mut Buffer,
    found: Vec<Loss>,
}

impl Examiner<'_> {
    fn examine(&mut self, volume: &dyn Tree, entry: &Entry) -> Result<ItemFaults> {
        let mut faults = ItemFaults::default();
        if matches!(entry.kind, EntryKind::File | EntryKind::Link) {
            match self.unless_faulty("it", volume.open(entry))? {
                Some(content) => {
                    let lost = self.read("it", &content)?;
                    faults.has_gaps = lost > 0;
                    faults.is_unreadable =
                        lost > 0 && (lost == content.size() || entry.kind == EntryKind::Link);
                }
                None => (faults.has_gaps, faults.is_unreadable) = (true, true),
            }
        }
        faults.is_unsupported = matches!(self.found.first(), Some(Loss::Unsupported(_)));
        let attributes = self.unless_faulty("its attributes", volume.attributes(entry))?;
        faults.lacks_attributes = attributes.is_none();
        for attribute in attributes.unwrap_or_default() {
            if self.read(&format!("its attribute {}", attribute.name), &attribute.value)? > 0 {
                faults.lost_attributes.push(attribute.name);
            }
        }
        Ok(faults)
    }

    fn unless_faulty<T>(&mut self, subject: &str, result: Result<T>) -> Result<Option<T>> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(error) if is_fault_of_item(&error) => {
                self.found.push(Loss::caused_by(&error, &format!("{subject} cannot be read")));
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// Reads all of `content`, reports what is wrong with it, and returns how many bytes are lost.
    fn read(&mut self, subject: &str, content: &dyn Disk) -> Result<u64> {
        let (mut lost, mut first_error, mut is_suspect) = (Vec::new(), None, false);
        let mut offset = 0;
        while offset < content.size() {
            let len = match content.span_at(offset) {
                Ok(Span::Empty(len)) if len > 0 => len,
                _ => {
                    let len = READ_LEN.min(content.size() - offset);
                    let buffer = self.buffer.sized(len as usize);
                    let (result, read_suspects) = self.suspects.are_read_by(|| {
                        read_around_damage(content, offset, buffer, |range, error| {
                            first_error.get_or_insert(error);
                            lost.push(range);
                        })
                    });
                    result?;
                    is_suspect |= read_suspects;
                    len
                }
            };
            self.meter.advance(len)?;
            offset += len;
        }

        let lost = merge_ranges(lost.into_iter());
        let lost_len = lost.iter().map(|range| range.end - range.start).sum();
        if let Some(error) = first_error {
            let what = match lost_len == content.size() {
                true => "cannot be read".into(),
                false => {
                    format!("has lost {lost_len} of {} bytes ({})", content.size(), list(&lost))
                }
            };
            self.found.push(Loss::caused_by(&error, &format!("{subject} {what}")));
        }
        if is_suspect && lost_len < content.size() {
            let message = format!("{subject} may be wrong: it lies in suspect sectors");
            self.found.push(Loss::Possible(message));
        }
        Ok(lost_len)
    }
}

fn list(ranges: &[Range<u64>]) -> String {
    let shown = ranges.iter().take(MAX_RANGES_SHOWN);
    let mut words: Vec<_> =
        shown.map(|range| format!("{} to {}", range.start, range.end - 1)).collect();
    if ranges.len() > MAX_RANGES_SHOWN {
        words.push(format!("and {} more ranges", ranges.len() - MAX_RANGES_SHOWN));
    }
    words.join(", ")
}
