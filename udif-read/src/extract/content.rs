//! Copying files' content on all threads, in disk order, so that each chunk is decoded about once.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::AcqRel};

use rayon::prelude::*;
use udif_core::support::{Buffer, Context, Meter, NewFile, empty_len, is_zero};
use udif_core::{Disk, EntryKind, Result, Span, Stage};

use super::attributes::finish_item;
use super::items::Items;
use super::links;

/// About how much one task copies. Neighbouring tasks share at most the chunk between them.
const TASK_BYTES: u64 = 4 << 20;
/// What making a file costs, in bytes copied.
const FILE_COST: u64 = 8 << 10;
const LONGEST_READ: u64 = 1 << 20;

enum Task {
    /// Small files, each written whole.
    Files(Vec<usize>),
    /// Some of the bytes of a large file.
    Extent(Arc<LargeFile>, Range<u64>),
}

struct LargeFile {
    index: usize,
    source: Arc<dyn Disk>,
    file: NewFile,
    /// The extents that are being written, plus one until the last has been handed out.
    unfinished: AtomicUsize,
}

/// Of the symbolic links among `files`, only the targets are read.
pub(super) fn write(items: &Items<'_>, mut files: Vec<usize>) -> Result<()> {
    files.sort_by_key(|&index| items.entry(index).position);
    let total = files.iter().fold(0, |sum, &index| items.entry(index).size.saturating_add(sum));
    let meter = Meter::new(&items.settings.monitor, Stage::Extracting, Some(total));
    let mut tasks = Tasks { items, files: &files, large: None };
    std::iter::from_fn(|| tasks.next().transpose()).par_bridge().try_for_each_init(
        Buffer::default,
        |buffer, task| match task? {
            Task::Files(files) => files.into_iter().try_for_each(|index| {
                if items.entry(index).kind == EntryKind::Link {
                    links::read_early(items, index)?;
                } else if let Some((source, file)) = begin(items, index)? {
                    copy(items, index, &source, 0..source.size(), &file, buffer)?;
                    file.close().map_err(|error| items.host_error(index, error))?;
                    finish_item(items, index)?;
                }
                meter.advance(items.entry(index).size)
            }),
            Task::Extent(large, range) => {
                copy(items, large.index, &large.source, range.clone(), &large.file, buffer)?;
                large.release(items)?;
                meter.advance(range.end - range.start)
            }
        },
    )
}

/// Opens a file's content, and makes the host's file at its full size.
fn begin(items: &Items<'_>, index: usize) -> Result<Option<(Arc<dyn Disk>, NewFile)>> {
    let source = items.tree.open(items.entry(index)).at(|| items.plan.path(index))?;
    let Some(file) = items.make(index, |path| File::create_new(path))? else { return Ok(None) };
    file.set_len(source.size()).map_err(|error| items.host_error(index, error))?;
    Ok(Some((source, NewFile::new(file))))
}

impl LargeFile {
    /// Counts one extent as written, and finishes the file after the last.
    fn release(&self, items: &Items<'_>) -> Result<()> {
        if self.unfinished.fetch_sub(1, AcqRel) > 1 {
            return Ok(());
        }
        self.file.check_written().map_err(|error| items.host_error(self.index, error))?;
        finish_item(items, self.index)
    }
}

/// Divides the files into tasks, creating each large one when its turn comes.
struct Tasks<'a> {
    items: &'a Items<'a>,
    files: &'a [usize],
    /// The file that is being handed out in extents, and how far that has come.
    large: Option<(Arc<LargeFile>, u64)>,
}

impl Tasks<'_> {
    fn next(&mut self) -> Result<Option<Task>> {
        let items = self.items;
        loop {
            if let Some((large, start)) = self.large.take() {
                let size = large.source.size();
                if start < size {
                    let empty = empty_len(&large.source, start, size)
                        .at(|| items.plan.path(large.index))?;
                    let end = size.min(start + empty + TASK_BYTES);
                    large.unfinished.fetch_add(1, AcqRel);
                    self.large = Some((Arc::clone(&large), end));
                    return Ok(Some(Task::Extent(large, start..end)));
                }
                large.release(items)?;
            }
            let mut cost = 0;
            let fits = |&&index: &&usize| {
                cost = items.entry(index).size.saturating_add(cost + FILE_COST);
                cost <= TASK_BYTES
            };
            let (small, rest) = self.files.split_at(self.files.iter().take_while(fits).count());
            if !small.is_empty() {
                self.files = rest;
                return Ok(Some(Task::Files(small.to_vec())));
            }
            let Some(&index) = self.files.split_off_first() else { return Ok(None) };
            self.large = begin(items, index)?.map(|(source, file)| {
                (Arc::new(LargeFile { index, source, file, unfinished: AtomicUsize::new(1) }), 0)
            });
        }
    }
}

/// Copies a range of `source` to the same place in `file`, leaving holes for zeros.
pub(super) fn copy(
    items: &Items<'_>,
    index: usize,
    source: &dyn Disk,
    mut range: Range<u64>,
    file: &NewFile,
    buffer: &mut Buffer,
) -> Result<()> {
    let place = || items.plan.path(index);
    while !range.is_empty() {
        // Reads that end where chunks do are decoded straight into the buffer.
        let len = match source.span_at(range.start).at(place)?.at_most(range.end - range.start) {
            Span::Empty(len) if len > 0 => len,
            span => {
                let len = span.size().clamp(1, LONGEST_READ) as usize;
                let bytes = buffer.sized(len);
                source.read_at(range.start, bytes).at(place)?;
                if !is_zero(bytes) {
                    file.write_at(range.start, bytes)
                        .map_err(|error| items.host_error(index, error))?;
                }
                len as u64
            }
        };
        range.start += len;
    }
    Ok(())
}
