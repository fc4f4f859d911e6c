//! Trying a request again after a failure that may pass.

use std::fmt::Display;
use std::sync::Mutex;
use std::time::{Duration, Instant, SystemTime};

use udif_core::support::lock;
use udif_core::{Error, ErrorKind, Monitor, Result, Warning, WarningKind};
use ureq::http::{HeaderMap, header};

const ATTEMPTS: u32 = 4;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
/// A server that asks for a longer pause than this fails the run.
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
/// How soon a pause notices that the work was cancelled.
const CANCEL_INTERVAL: Duration = Duration::from_millis(50);

pub(super) enum Failure {
    /// Another attempt may succeed.
    Transient(Error),
    Permanent(Error),
}

pub(super) fn network_error(cause: impl Display) -> Error {
    Error::new(ErrorKind::Io, cause)
}

/// Paces the attempts of all threads that read one URL.
pub(super) struct Retrier {
    name: String,
    monitor: Monitor,
    /// No request is made before this, because the server asked for a pause.
    resume_at: Mutex<Instant>,
}

impl Retrier {
    pub(super) fn new(name: &str, monitor: &Monitor) -> Self {
        Self { name: name.into(), monitor: monitor.clone(), resume_at: Mutex::new(Instant::now()) }
    }

    /// Calls `attempt` until it succeeds, fails for good, or has failed too often.
    pub(super) fn run<T>(&self, mut attempt: impl FnMut() -> Result<T, Failure>) -> Result<T> {
        let (mut failures, mut next_attempt) = (0, Instant::now());
        loop {
            self.wait_until(next_attempt)?;
            let error = match attempt() {
                Ok(value) => return Ok(value),
                Err(Failure::Permanent(error)) => return Err(error),
                Err(Failure::Transient(error)) => error,
            };
            failures += 1;
            if failures == ATTEMPTS {
                let cause = format!("{}; gave up after {ATTEMPTS} attempts", error.message());
                return Err(Error::new(error.kind(), cause).with_source(error));
            }
            next_attempt = Instant::now() + FIRST_PAUSE * (1 << (failures - 1));
        }
    }

    /// Holds back further requests for as long as a `Retry-After` header asks.
    pub(super) fn obey(&self, headers: &HeaderMap) -> Result<()> {
        let Some(pause) = requested_pause(headers) else { return Ok(()) };
        let request = format!("the server asks for a pause of {} seconds", pause.as_secs());
        if pause > LONGEST_PAUSE {
            return Err(network_error(request).with_hint("try again later"));
        }
        let (now, mut resume_at) = (Instant::now(), lock(&self.resume_at));
        if *resume_at <= now && !pause.is_zero() {
            self.monitor.report(
                Warning::new(WarningKind::Irregular, format!("{request}; waiting"))
                    .in_file(&self.name),
            );
        }
        *resume_at = (now + pause).max(*resume_at);
        Ok(())
    }

    fn wait_until(&self, earliest: Instant) -> Result<()> {
        loop {
            self.monitor.check_cancelled()?;
            let end = earliest.max(*lock(&self.resume_at));
            let left = end.saturating_duration_since(Instant::now());
            if left.is_zero() {
                return Ok(());
            }
            std::thread::sleep(left.min(CANCEL_INTERVAL));
        }
    }
}

/// `Retry-After` holds a number of seconds, or a date on the server's clock.
fn requested_pause(headers: &HeaderMap) -> Option<Duration> {
    let text = |name| Some(headers.get(name)?.to_str().ok()?.trim());
    let date = |name| httpdate::parse_http_date(text(name)?).ok();
    if let Ok(seconds) = text(header::RETRY_AFTER)?.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let now = date(header::DATE).unwrap_or_else(SystemTime::now);
    date(header::RETRY_AFTER)?.duration_since(now).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        let pause = |value: &str| {
            let mut headers = HeaderMap::new();
            headers.insert(header::DATE, "Sun, 06 Nov 1994 08:49:37 GMT".parse().unwrap());
            headers.insert(header::RETRY_AFTER, value.parse().unwrap());
            requested_pause(&headers).map(|pause| pause.as_secs())
        };
        assert_eq!(pause("7"), Some(7));
        assert_eq!(pause("Sun, 06 Nov 1994 08:50:00 GMT"), Some(23));
        assert_eq!(pause("Sat, 05 Nov 1994 08:50:00 GMT"), None);
        assert_eq!(pause("soon"), None);
    }
}
