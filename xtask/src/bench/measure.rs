//! Timing shell lines, and printing rows.

use std::cell::RefCell;
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use super::figure::Figure;
use crate::process::{Run, command};

pub(super) const MIB: f64 = (1 << 20) as f64;

/// Runs shell lines in the working directory, with `$UDIF`, `$DISK` and `$TREE` set.
/// A measured line writes to names that start with `out`, which are removed before each run.
pub(super) struct Bencher {
    udif: PathBuf,
    pub(super) workload: PathBuf,
    pub(super) runs: usize,
    /// The targets that the current row has missed.
    missed: RefCell<Vec<String>>,
}

pub(super) struct Measurement {
    /// The time of each run.
    pub(super) runs: Vec<f64>,
    pub(super) peak_mib: f64,
    /// The size of the file named `out`, if the line made one.
    pub(super) size: Option<u64>,
}

/// A name, and the function that measures and prints that row.
pub(super) type Row = (&'static str, fn(&Bencher, &str) -> Result<()>);

/// One contestant: a label, the line to time, and a line that fails if its output is wrong.
pub(super) type Entrant<'a> = (&'a str, &'a str, &'a str);

impl Bencher {
    pub(super) fn new(udif: PathBuf, workload: PathBuf, runs: usize) -> Result<Self> {
        let cores = std::thread::available_parallelism()?;
        println!(
            "{cores} cores; median of {runs} runs in turn, and their range; files in the page cache\n"
        );
        Ok(Self { udif, workload, runs: runs.max(1), missed: RefCell::default() })
    }

    /// Measures one row. It is an error if an output is wrong or a target is missed.
    pub(super) fn run_row(&self, (name, measure): &Row) -> Result<()> {
        let result = measure(self, name);
        let missed = self.missed.take();
        result?;
        ensure!(missed.is_empty(), "missed: {}", missed.join("; "));
        Ok(())
    }

    fn with_variables(&self, mut command: Command) -> Command {
        command.env("UDIF", &self.udif);
        command.env("DISK", self.workload.join("disk.img")).env("TREE", self.workload.join("tree"));
        command
    }

    pub(super) fn shell(&self, line: &str) -> Result<String> {
        self.with_variables(command!("bash", "-o", "pipefail", "-ec", line)).text()
    }

    /// Times one run of `line`, and takes its peak memory.
    pub(super) fn once(&self, line: &str) -> Result<Measurement> {
        // A virtual machine is slow to hand back memory that has lain unused, so touch some first.
        // The writes are large, as udif's are, so that the page cache picks pages of the same size.
        self.shell(
            "rm -rf out*; sync; dd if=/dev/zero of=warm bs=1M count=700 status=none; rm warm",
        )?;
        let timed = command!("time", "-f", "%M", "-o", "peak", "bash", "-ec", line);
        let start = Instant::now();
        self.with_variables(timed).bytes()?;
        let seconds = start.elapsed().as_secs_f64();
        let peak_mib = fs::read_to_string("peak")?.trim().parse::<f64>()? / 1024.0;
        let size = fs::metadata("out").ok().filter(|out| out.is_file()).map(|out| out.len());
        Ok(Measurement { runs: vec![seconds], peak_mib, size })
    }

    /// Runs the entrants in turn, and prints a line for each.
    pub(super) fn race(&self, row: &str, entrants: &[Entrant<'_>]) -> Result<Vec<Measurement>> {
        println!("{row}");
        let mut times: Vec<Measurement> = Vec::new();
        for run in 0..self.runs {
            for (index, (label, line, check)) in entrants.iter().enumerate() {
                let measured = self.once(line)?;
                if run == 0 {
                    self.shell(check).with_context(|| format!("{label} gave a wrong result"))?;
                    times.push(measured);
                } else {
                    times[index].runs.extend(measured.runs);
                    times[index].peak_mib = times[index].peak_mib.max(measured.peak_mib);
                }
            }
        }
        for ((label, ..), measured) in entrants.iter().zip(&times) {
            measured.print(label);
        }
        Ok(times)
    }

    /// Runs a race in which udif, the first entrant, must be `target` times as fast as every other.
    pub(super) fn versus(
        &self,
        row: &str,
        target: f64,
        entrants: &[Entrant<'_>],
    ) -> Result<Vec<Measurement>> {
        let times = self.race(row, entrants)?;
        let peers = times[1..].iter().map(|peer| peer.over(&times[0]));
        let closest = peers.min_by(|a, b| a.median.total_cmp(&b.median)).context("no peer")?;
        self.at_least("times as fast", closest, target);
        Ok(times)
    }

    pub(super) fn at_least(&self, what: &str, value: impl Into<Figure>, target: f64) {
        let value = value.into();
        self.judge(format!("{value} {what} (target: at least {target})"), value.median >= target);
    }

    pub(super) fn at_most(&self, what: &str, value: impl Into<Figure>, target: f64) {
        let value = value.into();
        self.judge(format!("{value} {what} (target: at most {target})"), value.median <= target);
    }

    fn judge(&self, figure: String, is_met: bool) {
        println!("  => {figure}: {}", if is_met { "met" } else { "MISSED" });
        if !is_met {
            self.missed.borrow_mut().push(figure);
        }
    }
}

impl Measurement {
    pub(super) fn seconds(&self) -> f64 {
        Figure::from_iter(self.runs.iter().copied()).median
    }

    /// How many times as long as `other` this took. Each run is set beside that of the same turn,
    /// since the machine's speed drifts.
    pub(super) fn over(&self, other: &Measurement) -> Figure {
        self.runs.iter().zip(&other.runs).map(|(this, other)| this / other).collect()
    }
    pub(super) fn print(&self, label: &str) {
        let size = self.size.map(|size| format!("{size:>14} bytes")).unwrap_or_default();
        println!("  {label:24}{:8.3} s{:8.1} MiB peak{size}", self.seconds(), self.peak_mib);
    }

    pub(super) fn size_ratio(&self, other: &Measurement) -> Result<f64> {
        Ok(self.size.context("no output")? as f64 / other.size.context("no output")? as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missed_target_fails_its_row_and_no_other() {
        let slow: Row = ("slow", |bencher, _| {
            bencher.at_least("times as fast", 1.9, 2.0);
            Ok(())
        });
        let small: Row = ("small", |bencher, _| {
            bencher.at_most("MiB peak", 10.0, 10.0);
            Ok(())
        });
        let bencher = Bencher::new("udif".into(), "workload".into(), 1).unwrap();
        let error = bencher.run_row(&slow).unwrap_err();
        assert_eq!(error.to_string(), "missed: 1.900 times as fast (target: at least 2)");
        bencher.run_row(&small).unwrap();
    }
}
