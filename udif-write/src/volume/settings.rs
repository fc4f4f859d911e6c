//! The choices that every volume format follows.

use std::time::SystemTime;

use udif_core::{Limits, Monitor};

/// What the caller asked of the volume, apart from its format and its size.
#[derive(Clone, Debug, Default)]
pub(super) struct Settings {
    pub(super) name: String,
    pub(super) is_case_sensitive: bool,
    /// Later dates are brought back to this one.
    pub(super) latest_date: Option<SystemTime>,
    /// Whether macOS is asked to open the root's window on mounting.
    pub(super) opens_window: bool,
    pub(super) limits: Limits,
    pub(super) monitor: Monitor,
}
