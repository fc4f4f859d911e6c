//! Dates that are stored as year, month and day.

use std::time::{Duration, SystemTime};

use udif_core::formats::posix;

/// The time of a stored date in a zone that is `quarter_hours` east of Greenwich. A date that is
/// not set, makes no sense or lies before 1970 gives 1970.
pub(crate) fn time_of(
    [year, month, day, hour, minute, second]: [u32; 6],
    quarter_hours: i8,
) -> SystemTime {
    const DAYS_BEFORE_MONTH: [u32; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
    if year < 1970 || !(1..=12).contains(&month) || day == 0 {
        return SystemTime::UNIX_EPOCH;
    }
    let leap_days_through = |year: u32| year / 4 - year / 100 + year / 400;
    let leap_days =
        leap_days_through(if month > 2 { year } else { year - 1 }) - leap_days_through(1969);
    let days = (year - 1970) * 365 + leap_days + DAYS_BEFORE_MONTH[month as usize - 1] + day - 1;
    let local = u64::from(days) * 86_400 + u64::from(hour * 3600 + minute * 60 + second);
    let seconds = local.saturating_add_signed(-900 * i64::from(quarter_hours));
    posix::unix_time(Duration::from_secs(seconds))
}

/// The time of a FAT or exFAT timestamp, which has the date in its upper half.
pub(crate) fn dos_time(stamp: u32, quarter_hours: i8) -> SystemTime {
    let bits = |lowest: u32, count: u32| (stamp >> lowest) & ((1 << count) - 1);
    let fields =
        [1980 + bits(25, 7), bits(21, 4), bits(16, 5), bits(11, 5), bits(5, 6), 2 * bits(0, 5)];
    time_of(fields, quarter_hours)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_leap_days_and_zones() {
        let seconds = |fields, zone| posix::unix_seconds(time_of(fields, zone));
        assert_eq!(seconds([2000, 2, 29, 0, 0, 0], 0), 951_782_400);
        assert_eq!(seconds([2100, 3, 1, 1, 2, 3], 4), 4_107_542_523);
        assert_eq!(seconds([2000, 0, 0, 0, 0, 0], 0), 0);
    }
}
