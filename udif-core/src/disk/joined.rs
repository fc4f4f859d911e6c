//! Disks laid end to end.

use std::ops::Range;

use super::walk::{check_range, read_in_pieces};
use crate::{Disk, Monitor, Result, SECTOR_SIZE, Span, Warning, WarningKind};

/// Disks at rising offsets within a larger one, with zeros wherever there is none.
#[derive(Debug)]
pub struct Joined<D> {
    members: Vec<(u64, D)>,
    free_space: Vec<Range<u64>>,
    size: u64,
}

impl<D> Default for Joined<D> {
    fn default() -> Self {
        Self { members: Vec::new(), free_space: Vec::new(), size: 0 }
    }
}

impl<D: Disk> Joined<D> {
    /// `disk`, padded with zeros to a whole number of sectors. Warns, naming `what`, if it was not.
    pub fn whole_sectors(disk: D, what: &str, monitor: &Monitor) -> Self {
        let size = disk.size();
        let padding = (SECTOR_SIZE - size % SECTOR_SIZE) % SECTOR_SIZE;
        if padding > 0 {
            let message = format!(
                "its size, {size} bytes, is not a multiple of 512; padded with {padding} zeros"
            );
            monitor.report(Warning::new(WarningKind::Changed, message).in_file(what));
        }
        let mut padded = Self::default();
        padded.push(disk);
        padded.pad_to(size.saturating_add(padding));
        padded
    }

    /// Appends a disk.
    pub fn push(&mut self, member: D) {
        let start = self.size;
        self.size = start.saturating_add(member.size());
        if self.size > start {
            self.members.push((start, member));
        }
    }

    /// Appends zeros until the size is at least `size`.
    pub fn pad_to(&mut self, size: u64) {
        self.size = self.size.max(size);
    }

    /// Pads like [`pad_to`](Self::pad_to), and reports the padding as [`Disk::free_space`].
    pub fn leave_free_to(&mut self, size: u64) {
        if size > self.size {
            self.free_space.push(self.size..size);
            self.size = size;
        }
    }

    /// The member at `offset` with the offset within it, if any, and how far it or the gap runs.
    fn locate(&self, offset: u64) -> (Option<(&D, u64)>, u64) {
        let next = self.members.partition_point(|(start, _)| *start <= offset);
        if let Some((start, member)) = self.members[..next].last()
            && offset - start < member.size()
        {
            return (Some((member, offset - start)), member.size() - (offset - start));
        }
        (None, self.members.get(next).map_or(self.size, |(start, _)| *start) - offset)
    }
}

impl<D: Disk> Disk for Joined<D> {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        read_in_pieces(self, offset, buffer, |offset, buffer| {
            let (member, rest) = self.locate(offset);
            let len = rest.min(buffer.len() as u64) as usize;
            match member {
                Some((member, within)) => member.read_at(within, &mut buffer[..len])?,
                None => buffer[..len].fill(0),
            }
            Ok(len)
        })
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        check_range(self, offset, 1)?;
        match self.locate(offset) {
            (Some((member, within)), _) => member.span_at(within),
            (None, rest) => Ok(Span::Empty(rest)),
        }
    }

    fn free_space(&self) -> Vec<Range<u64>> {
        let mut all = self.free_space.clone();
        for (start, member) in &self.members {
            all.extend(member.free_space().iter().map(|free| start + free.start..start + free.end));
        }
        all
    }

    fn check(&self, range: Range<u64>, monitor: &Monitor) -> Result<()> {
        for (start, member) in &self.members {
            let [from, to] =
                [range.start, range.end].map(|at| at.saturating_sub(*start).min(member.size()));
            if from < to {
                member.check(from..to, monitor)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::read_vec;

    #[test]
    fn reads_across_parts_and_gaps() {
        let mut disk = Joined::default();
        disk.push(vec![1, 2]);
        disk.push(vec![]);
        disk.pad_to(4);
        disk.push(vec![3]);
        disk.pad_to(6);
        assert_eq!(read_vec(&disk, 1, 5).unwrap(), [2, 0, 0, 3, 0]);
        assert_eq!(disk.span_at(2).unwrap(), Span::Empty(2));
        assert_eq!(disk.span_at(4).unwrap(), Span::Data(1));
        assert!(read_vec(&disk, 6, 1).is_err());
    }
}
