//! Where icons go that have no position, and which positions would look wrong.

use std::collections::HashSet;

use super::window::TITLE_BAR;

/// An icon's centre, from the content's top left.
type Centre = (i32, i32);

/// More warnings of one kind would only bury the others.
const MOST_WARNINGS: usize = 20;

/// Places for items that have no position: row by row, clear of the `taken` ones.
pub(super) fn free_places(
    taken: impl Iterator<Item = Centre>,
    window_width: u32,
    icon_size: u32,
) -> impl Iterator<Item = Centre> {
    let cell = icon_size as i32 + 48;
    let columns = (window_width as i32 / cell).max(1);
    let cells_touched =
        |at: i32| [at.saturating_sub(cell / 2) / cell, at.saturating_add(cell / 2 - 1) / cell];
    let mut taken_cells = HashSet::new();
    for (x, y) in taken {
        for column in cells_touched(x) {
            taken_cells.extend(cells_touched(y).map(|row| (column, row)));
        }
    }
    (0..i32::MAX / cell)
        .map(move |number| (number % columns, number / columns))
        .filter(move |cell| !taken_cells.contains(cell))
        .map(move |(column, row)| (column * cell + cell / 2, row * cell + cell / 2))
}

/// A warning for each icon that a window of this size does not show in full.
pub(super) fn outside(icons: &[(&str, Centre)], size: (u32, u32), icon_size: u32) -> Vec<String> {
    let half = i64::from(icon_size / 2);
    let fits = |at: i32, room: u32| (half..=i64::from(room) - half).contains(&at.into());
    let mut found =
        icons.iter().filter(|(_, (x, y))| !fits(*x, size.0) || !fits(*y, size.1 - TITLE_BAR));
    let mut warnings = Vec::new();
    for (name, (x, y)) in found.by_ref().take(MOST_WARNINGS) {
        warnings.push(format!("{name} at ({x}, {y}) lies partly or wholly outside the window"));
    }
    if let more @ 1.. = found.count() {
        warnings.push(format!("items outside the window that are not named here: {more}"));
    }
    warnings
}

/// A warning for each pair of icons that overlap.
pub(super) fn overlaps(icons: &[(&str, Centre)], icon_size: u32) -> Vec<String> {
    let mut by_row = icons.to_vec();
    by_row.sort_by_key(|(_, (_, y))| *y);
    let mut warnings = Vec::new();
    for (index, (name, (x, y))) in by_row.iter().enumerate() {
        let near_rows =
            by_row[index + 1..].iter().take_while(|(_, at)| at.1.abs_diff(*y) < icon_size);
        for (other, _) in near_rows.filter(|(_, at)| at.0.abs_diff(*x) < icon_size) {
            if warnings.len() == MOST_WARNINGS {
                return warnings;
            }
            warnings.push(format!("{name} and {other} overlap"));
        }
    }
    warnings
}
