//! Telling a failure to read from a fault in what was read.
//!
//! A parser gives an error for either. If it reads through a [`ReadWatch`], its caller can pass
//! over bad content, and still fail on a broken disk, network or chunk.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::lock::lock;
use crate::disk::walk::check_range;
use crate::{Attribute, Disk, Entry, Error, Monitor, Result, Span, Tree};

/// Remembers the first read that failed.
#[derive(Clone, Default)]
pub struct ReadWatch(Arc<Mutex<Option<Error>>>);

/// A disk or tree whose failures are remembered.
pub struct Watched<T> {
    inner: T,
    watch: ReadWatch,
}

impl ReadWatch {
    /// Lets `examine` read `inner`, and fails if any of those reads did.
    pub fn run<T, R>(inner: T, examine: impl FnOnce(Watched<T>) -> R) -> Result<R> {
        let watch = Self::default();
        let result = examine(Watched { inner, watch: watch.clone() });
        let failure = lock(&watch.0).take();
        failure.map_or(Ok(result), Err)
    }

    fn note<T>(&self, result: Result<T>) -> Result<T> {
        if let Err(error) = &result {
            lock(&self.0).get_or_insert_with(|| error.clone());
        }
        result
    }

    fn disk(&self, inner: Arc<dyn Disk>) -> Arc<dyn Disk> {
        Arc::new(Watched { inner, watch: self.clone() })
    }
}

impl<D: Disk> Disk for Watched<D> {
    fn size(&self) -> u64 {
        self.inner.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        // Only a wrong offset in the content leads past the end.
        check_range(self, offset, buffer.len() as u64)?;
        self.watch.note(self.inner.read_at(offset, buffer))
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        self.inner.span_at(offset)
    }

    fn check(&self, range: Range<u64>, monitor: &Monitor) -> Result<()> {
        self.inner.check(range, monitor)
    }
}

impl Tree for Watched<&dyn Tree> {
    fn root(&self) -> Result<Entry> {
        self.watch.note(self.inner.root())
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        self.watch.note(self.inner.list(folder))
    }

    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        self.watch.note(self.inner.find(folder, name))
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        self.watch.note(self.inner.open(entry)).map(|disk| self.watch.disk(disk))
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        let watched = |found: Attribute| Attribute::new(found.name, self.watch.disk(found.value));
        Ok(self.watch.note(self.inner.attributes(entry))?.into_iter().map(watched).collect())
    }

    fn name_key(&self, name: &str) -> String {
        self.inner.name_key(name)
    }
}

impl<R: std::io::Read> std::io::Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        match self.inner.read(buffer) {
            Err(error) if error.kind() != std::io::ErrorKind::Interrupted => {
                Ok(self.watch.note(Err(error.into()))?)
            }
            result => result,
        }
    }
}
