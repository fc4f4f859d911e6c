//! HFS+ and HFSX, after Apple's Technical Note 1150.

pub mod btree;
pub mod catalog;
pub mod names;
pub mod volume;

use std::time::{Duration, SystemTime};

use super::posix;

/// Seconds from 1904 to 1970.
const UNIX_EPOCH_IN_1904_TIME: u32 = 2_082_844_800;

/// A stored date. Like macOS, this shows anything before 1970 as 1970.
pub fn from_date(date: u32) -> SystemTime {
    posix::unix_time(Duration::from_secs(date.saturating_sub(UNIX_EPOCH_IN_1904_TIME).into()))
}

/// The date to store. Dates end in February 2040.
pub fn to_date(time: SystemTime) -> u32 {
    let seconds = posix::unix_seconds(time).saturating_add(UNIX_EPOCH_IN_1904_TIME.into());
    seconds.try_into().unwrap_or(u32::MAX)
}
