//! A figure that was measured several times.

use std::fmt::{self, Display};

/// The median of some values, with the lowest and the highest.
#[derive(Clone, Copy)]
pub(super) struct Figure {
    pub(super) median: f64,
    low: f64,
    high: f64,
}

impl FromIterator<f64> for Figure {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut values = Vec::from_iter(values);
        values.sort_by(f64::total_cmp);
        let last = values.len() - 1;
        let median = values[last / 2].midpoint(values[last.div_ceil(2)]);
        Self { median, low: values[0], high: values[last] }
    }
}

impl From<f64> for Figure {
    fn from(value: f64) -> Self {
        Self::from_iter([value])
    }
}

impl Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3}", self.median)?;
        if self.low < self.high {
            write!(f, " ({:.2} to {:.2})", self.low, self.high)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_slow_run_shows_in_the_spread_alone() {
        assert_eq!(Figure::from_iter([9.0, 1.0, 2.0]).to_string(), "2.000 (1.00 to 9.00)");
        assert_eq!(Figure::from_iter([9.0, 1.0, 2.0, 3.0]).median, 2.5);
    }
}
