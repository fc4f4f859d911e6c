//! The `.DS_Store` that a tree brings with it.

use udif_core::formats::finder::ds_store::{self, Record};
use udif_core::formats::finder::window::Window;
use udif_core::formats::finder::{STORE_FILE, icon};
use udif_core::{Limits, Result, Tree};

const DEFAULT_POSITION: (i32, i32) = (200, 200);
const DEFAULT_ICON_SIZE: u32 = 128;
const DEFAULT_TEXT_SIZE: u32 = 13;

/// What a layout starts from.
pub(super) struct Store {
    /// The records of the tree's own `.DS_Store`, if it has one.
    pub(super) records: Vec<Record>,
    /// The window that they describe, with a layout's defaults for the rest.
    pub(super) window: Window,
}

impl Store {
    /// What a layout starts from in a tree that has no `.DS_Store`.
    pub(super) fn empty() -> Self {
        let window = Window {
            position: DEFAULT_POSITION,
            icon_size: DEFAULT_ICON_SIZE,
            text_size: DEFAULT_TEXT_SIZE,
            ..Window::default()
        };
        Self { records: Vec::new(), window }
    }

    /// Reads the tree's own `.DS_Store`, if it has one.
    pub(super) fn read(tree: &dyn Tree, limits: &Limits) -> Result<Option<Self>> {
        let Some(file) = icon::read_if_present(tree, STORE_FILE, limits)? else { return Ok(None) };
        let records = ds_store::parse(&file)?;
        let window = Window::from_records(&records, Self::empty().window, limits)?;
        Ok(Some(Self { records, window }))
    }
}
