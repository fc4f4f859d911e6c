//! Putting a long FAT name together from the entries before its short one.

use udif_core::formats::fat::{LongEntry, ShortEntry};

/// The long entries read since the last short one, in their stored order: last part first.
#[derive(Default)]
pub(super) struct LongName {
    parts: Vec<LongEntry>,
}

impl LongName {
    pub(super) fn push(&mut self, part: LongEntry) {
        if part.order & LongEntry::LAST != 0 {
            self.parts.clear();
        }
        self.parts.push(part);
    }

    /// The name of `entry`, and a fresh start for the next one.
    ///
    /// A system that knows no long names leaves them behind when it renames or deletes a file, so
    /// parts that do not fit are no damage: the short name counts.
    pub(super) fn finish(&mut self, entry: &ShortEntry) -> String {
        let mut parts = std::mem::take(&mut self.parts);
        let has_end = parts.first().is_some_and(|part| part.order & LongEntry::LAST != 0);
        parts.reverse();
        let fits = |(part, order): (&LongEntry, usize)| {
            usize::from(part.order & !LongEntry::LAST) == order
                && part.checksum == entry.name_checksum()
        };
        let units = parts.iter().flat_map(LongEntry::units).take_while(|&unit| unit != 0);
        let name = String::from_utf16_lossy(&units.collect::<Vec<_>>());
        if has_end && parts.iter().zip(1..).all(fits) && !name.is_empty() {
            return name;
        }
        entry.short_name()
    }
}
