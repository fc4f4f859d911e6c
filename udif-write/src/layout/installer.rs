//! The windows that udif designs itself: an app, an arrow, and a link to Applications.

use udif_core::formats::finder::artwork::{InstallerBackground, Point};
use udif_core::formats::finder::window::{TITLE_BAR, Window};

use super::settings::{Addition, Layout};

pub(super) const APPLICATIONS: &str = "Applications";
pub(super) const APPLICATIONS_PATH: &str = "/Applications";
/// The size of dmgbuild's `builtin-arrow`.
pub(super) const BUILTIN_ARROW_SIZE: (u32, u32) = (640, 240);

/// No screen shows more points than this, and drawing more would only take time and memory.
const LARGEST_DRAWING: (u32, u32) = (3008, 1692);
const LONGEST_ARROW: f32 = 68.0;
const SHORTEST_ARROW: f32 = 28.0;
/// The least room between an arrow and an icon.
const ARROW_MARGIN: f32 = 16.0;

/// The name of the link to Applications that the layout adds, if it adds one.
fn drop_link(layout: &Layout) -> Option<&str> {
    layout.additions.iter().find_map(|(name, addition)| match addition {
        Addition::Link(target) if target == APPLICATIONS_PATH => Some(name.as_str()),
        _ => None,
    })
}

/// `layout`, with the link to Applications if it is an installer's and has none yet.
pub(super) fn with_drop_link(layout: &Layout) -> Layout {
    if layout.app.is_some() && drop_link(layout).is_none() {
        return layout.clone().add_link(APPLICATIONS, APPLICATIONS_PATH);
    }
    layout.clone()
}

/// Where an installer's app and link go in a window of this size, unless they are given places.
pub(super) fn default_places(
    layout: &Layout,
    (width, height): (u32, u32),
) -> Vec<(String, (i32, i32))> {
    let (Some(app), Some(link)) = (&layout.app, drop_link(layout)) else { return Vec::new() };
    // A little above the middle, since the labels hang below.
    let y = (height.saturating_sub(TITLE_BAR) * 45 / 100) as i32;
    let x = (width * 27 / 100) as i32;
    vec![(app.clone(), (x, y)), (link.into(), (width as i32 - x, y))]
}

/// The background of an installer, whose arrow leads from its app to Applications.
pub(super) fn background(layout: &Layout, window: &Window, app: &str) -> InstallerBackground {
    let centre_of = |wanted: &str| {
        let found = window.icons.iter().find(|(name, _)| name == wanted);
        found.map(|&(_, (x, y))| (x as f32, y as f32))
    };
    let ends = centre_of(app).zip(drop_link(layout).and_then(centre_of));
    drawing(window, ends.and_then(|(from, to)| arrow_between(from, to, window)))
}

/// Our version of dmgbuild's `builtin-arrow`. Its users place their icons around an arrow that is
/// in the middle of that picture.
pub(super) fn builtin_arrow(window: &Window) -> InstallerBackground {
    let (x, y) = (BUILTIN_ARROW_SIZE.0 as f32 / 2.0, BUILTIN_ARROW_SIZE.1 as f32 / 2.0);
    drawing(window, Some(((x - LONGEST_ARROW / 2.0, y), (x + LONGEST_ARROW / 2.0, y))))
}

fn drawing(window: &Window, arrow: Option<(Point, Point)>) -> InstallerBackground {
    // As tall as the whole window, so that it covers the content whatever the title bar's height.
    let (width, height) = window.size.unwrap_or(BUILTIN_ARROW_SIZE);
    let visible = window.icons.iter().filter(|(name, _)| !name.starts_with('.'));
    let highest = visible.map(|(_, (_, y))| *y).min().unwrap_or_default();
    InstallerBackground {
        size: (width.min(LARGEST_DRAWING.0), height.min(LARGEST_DRAWING.1)),
        labels_top: highest as f32 + window.icon_size as f32 / 2.0,
        arrow,
    }
}

/// An arrow halfway between two icons, unless there is no room for one.
fn arrow_between(from: Point, to: Point, window: &Window) -> Option<(Point, Point)> {
    let (dx, dy) = (to.0 - from.0, to.1 - from.1);
    let distance = (dx * dx + dy * dy).sqrt();
    let side = window.icon_size as f32;
    // An arrow that runs up or down must also clear the upper icon's label.
    let label = if dy.abs() > dx.abs() { 2.0 * window.text_size as f32 } else { 0.0 };
    let length = (distance - side - label - 2.0 * ARROW_MARGIN).min(LONGEST_ARROW);
    let middle = (from.0 + dx / 2.0, from.1 + dy / 2.0 + label / 2.0);
    let is_in_the_way = |(_, (x, y)): &(String, (i32, i32))| {
        let centre = (*x as f32, *y as f32);
        let apart = (centre.0 - middle.0).abs().max((centre.1 - middle.1).abs());
        centre != from && centre != to && apart < side / 2.0 + ARROW_MARGIN
    };
    if length < SHORTEST_ARROW || window.icons.iter().any(is_in_the_way) {
        return None;
    }
    let (x, y) = (dx * length / distance / 2.0, dy * length / distance / 2.0);
    Some(((middle.0 - x, middle.1 - y), (middle.0 + x, middle.1 + y)))
}
