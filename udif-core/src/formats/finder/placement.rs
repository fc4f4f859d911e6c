//! Where icons go that have no position, and which positions would look wrong.

use std::collections::HashSet;

use super::window::TITLE_BAR;

/// An icon's centre, from the content's top left.
type Centre = (i32, i32);

/// More warnings of one kind would only bury the others.
const MAX_WARNINGS: usize = 20;

/// The space between two icons on a grid.
const GAP: u32 = 48;
/// The height of a label of one line, with the space above it.
const LABEL_HEIGHT: i32 = 20;
/// Searching a window for room takes time by the square of its icons.
const MAX_ICONS_FITTED: usize = 200;

/// The side of one cell of the grid that icons of this size are put on.
pub fn cell_size(icon_size: u32) -> i32 {
    (icon_size + GAP) as i32
}

/// How wide an icon's label may be, so that it stays clear of its neighbour's.
pub fn label_width(icon_size: u32) -> u32 {
    icon_size + GAP - 8
}

/// A place within a window of this size for one more icon, clear of the `taken` ones. A place on
/// the grid is preferred, and then one that leaves room for the labels.
pub fn place_inside(taken: &[Centre], size: (u32, u32), icon_size: u32) -> Option<Centre> {
    const MAX_STEPS: i32 = 64;
    if taken.len() > MAX_ICONS_FITTED {
        return None;
    }
    let (side, cell) = (icon_size as i32, cell_size(icon_size));
    let (width, height) = (size.0 as i32, size.1.saturating_sub(TITLE_BAR) as i32);
    let fine_step = (width.max(height) / MAX_STEPS).max(4);
    // Each attempt has the first centre, the step to the next, and the distances to keep.
    let attempts = [
        (cell / 2, cell, (cell, cell)),
        (cell / 2, fine_step, (cell, side + LABEL_HEIGHT)),
        (side / 2, fine_step, (side, side)),
    ];
    attempts.into_iter().find_map(|(start, step, (apart_x, apart_y))| {
        let along = |end: i32| (start..=end).step_by(step as usize).take(MAX_STEPS as usize + 1);
        let rows = along(height - side / 2 - (apart_y - side).min(LABEL_HEIGHT));
        let mut places = rows.flat_map(|y| along(width - apart_x / 2).map(move |x| (x, y)));
        places.find(|(x, y)| {
            let is_clear = |at: &Centre| {
                at.0.abs_diff(*x) >= apart_x as u32 || at.1.abs_diff(*y) >= apart_y as u32
            };
            taken.iter().all(is_clear)
        })
    })
}

/// Places for items that have no position: inside the window while there is room, and then below.
pub(super) fn free_places(
    mut taken: Vec<Centre>,
    size: (u32, u32),
    icon_size: u32,
    count: usize,
) -> Vec<Centre> {
    let placed = taken.len();
    while taken.len() - placed < count
        && let Some(place) = place_inside(&taken, size, icon_size)
    {
        taken.push(place);
    }
    let further = grid_places(taken.iter().copied(), size.0, icon_size);
    taken[placed..].iter().copied().chain(further).take(count).collect()
}

/// The cells of a grid without end, row by row, that are clear of the `taken` places.
fn grid_places(
    taken: impl Iterator<Item = Centre>,
    window_width: u32,
    icon_size: u32,
) -> impl Iterator<Item = Centre> {
    let cell = cell_size(icon_size);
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
    for (name, (x, y)) in found.by_ref().take(MAX_WARNINGS) {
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
            if warnings.len() == MAX_WARNINGS {
                return warnings;
            }
            warnings.push(format!("{name} and {other} overlap"));
        }
    }
    warnings
}
