//! Requests: redirects, retries, and making sure that each answer is the one asked for.

use std::io::Read;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use udif_core::support::lock;
use udif_core::{Disk, Error, ErrorKind, Monitor, Result};
use ureq::http::{Response, Uri, header};
use ureq::{Agent, Body, ResponseExt};

use super::agent::{agent, is_secure};
use crate::OpenOptions;
use crate::source::spool::spool;

const ATTEMPTS: u32 = 4;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
const PARTIAL_CONTENT: u16 = 206;
const RANGE_NOT_SATISFIABLE: u16 = 416;

pub(super) struct Client {
    url: Uri,
    /// Where redirects last led.
    direct: Mutex<Uri>,
    /// For `http` and for `https`, which can have different proxies.
    agents: [OnceLock<Agent>; 2],
    monitor: Monitor,
}

/// What must stay the same from one answer to the next.
pub(super) struct Version {
    pub(super) size: u64,
    /// The ETag, or else the date.
    tag: Option<Vec<u8>>,
}

pub(super) enum Opened {
    Ranges(Version),
    Downloaded(Arc<dyn Disk>),
}

enum Failure {
    Passing(Error),
    Final(Error),
}

fn network(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Io, cause)
}

/// The URL without password and query, which often hold credentials.
pub(super) fn without_secrets(url: &str) -> String {
    let url = url.split(['?', '#']).next().unwrap_or(url);
    let Some((scheme, rest)) = url.split_once("://") else { return url.into() };
    let host_start = rest.split('/').next().and_then(|host| host.rfind('@')).map_or(0, |at| at + 1);
    format!("{scheme}://{}", &rest[host_start..])
}

impl Client {
    pub(super) fn new(url: &str, monitor: &Monitor) -> Result<Self> {
        // People paste URLs as browsers show them.
        let escape = |byte: u8| {
            if byte.is_ascii_graphic() { char::from(byte).into() } else { format!("%{byte:02X}") }
        };
        let url: Uri =
            url.bytes().map(escape).collect::<String>().parse().map_err(Error::invalid_input)?;
        let direct = Mutex::new(url.clone());
        Ok(Self { url, direct, agents: Default::default(), monitor: monitor.clone() })
    }

    /// Asks for one byte, to learn whether the server has ranges.
    pub(super) fn open(&self, name: &str, options: &OpenOptions) -> Result<Opened> {
        self.retry(|| {
            let mut response = self.get(Some(0..1))?;
            if [PARTIAL_CONTENT, RANGE_NOT_SATISFIABLE].contains(&response.status().as_u16()) {
                if let Some((_, size)) = content_range(&response) {
                    let version = Version { size, tag: tag_of(&response) };
                    // A connection is used again only once its answer has been read.
                    let _ = response.body_mut().as_reader().take(2).read_to_end(&mut Vec::new());
                    return Ok(Opened::Ranges(version));
                }
                response = self.get(None)?;
            }
            match spool(&mut response.body_mut().as_reader(), name, options) {
                Err(error) if error.file() == Some(name) => Err(Failure::Passing(error)),
                result => result.map(Opened::Downloaded).map_err(Failure::Final),
            }
        })
    }

    pub(super) fn fetch(&self, range: Range<u64>, version: &Version) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity((range.end - range.start) as usize);
        // A server may send less than was asked for, and a broken answer is taken up where it broke.
        while range.start + (bytes.len() as u64) < range.end {
            self.retry(|| {
                self.fetch_more(range.start + bytes.len() as u64..range.end, version, &mut bytes)
            })?;
        }
        Ok(bytes)
    }

    fn fetch_more(
        &self,
        wanted: Range<u64>,
        version: &Version,
        bytes: &mut Vec<u8>,
    ) -> Result<(), Failure> {
        let mut response = self.get(Some(wanted.clone()))?;
        let answer = content_range(&response).filter(|_| response.status() == PARTIAL_CONTENT);
        let is_same =
            tag_of(&response) == version.tag && answer.as_ref().is_none_or(|a| a.1 == version.size);
        if !is_same || response.status() == RANGE_NOT_SATISFIABLE {
            let error = network(
                "the file changed on the server while it was being read (its ETag, date or size)",
            );
            return Err(Failure::Final(error.with_hint("try again")));
        }
        let Some((sent, _)) = answer.filter(|(sent, _)| sent.contains(&wanted.start)) else {
            return Err(Failure::Final(network(format!(
                "the server did not send the range from {}",
                wanted.start
            ))));
        };
        let mut body = response.body_mut().as_reader();
        let (before, len) = (bytes.len(), sent.end.min(wanted.end) - wanted.start);
        std::io::copy(&mut body.by_ref().take(wanted.start - sent.start), &mut std::io::sink())
            .and_then(|_| body.by_ref().take(len).read_to_end(bytes))
            .map_err(|error| Failure::Passing(error.into()))?;
        if ((bytes.len() - before) as u64) < len {
            return Err(Failure::Passing(network("the server closed the connection early")));
        }
        // Reaching the end frees the connection for the next request.
        let _ = body.read(&mut [0]);
        Ok(())
    }

    fn retry<T>(&self, mut attempt: impl FnMut() -> Result<T, Failure>) -> Result<T> {
        let mut number = 1;
        loop {
            self.monitor.check_cancelled()?;
            match attempt() {
                Ok(value) => return Ok(value),
                Err(Failure::Final(error)) => return Err(error),
                Err(Failure::Passing(error)) if number == ATTEMPTS => {
                    return Err(network(format!(
                        "{}; gave up after {ATTEMPTS} attempts",
                        error.message()
                    )));
                }
                Err(Failure::Passing(_)) => std::thread::sleep(FIRST_PAUSE * (1 << (number - 1))),
            }
            number += 1;
        }
    }

    fn agent_for(&self, uri: &Uri) -> Result<&Agent> {
        let slot = &self.agents[usize::from(is_secure(uri))];
        match slot.get() {
            Some(agent) => Ok(agent),
            None => agent(uri).map(|agent| slot.get_or_init(|| agent)),
        }
    }

    fn get(&self, range: Option<Range<u64>>) -> Result<Response<Body>, Failure> {
        let uri = lock(&self.direct).clone();
        let agent = self.agent_for(&uri).map_err(Failure::Final)?;
        let mut request = agent.get(&uri).header(header::ACCEPT_ENCODING, "identity");
        if let Some(range) = &range {
            request =
                request.header(header::RANGE, format!("bytes={}-{}", range.start, range.end - 1));
        }
        let response = request.call().map_err(|error| match error {
            ureq::Error::Io(error) if error.kind() != std::io::ErrorKind::InvalidData => {
                Failure::Passing(error.into())
            }
            ureq::Error::Timeout(_) | ureq::Error::ConnectionFailed | ureq::Error::Protocol(_) => {
                Failure::Passing(network(error))
            }
            _ => Failure::Final(network(error)),
        })?;
        let refusal = || network(format!("the server answered {}", response.status()));
        match response.status().as_u16() {
            200 => {}
            PARTIAL_CONTENT | RANGE_NOT_SATISFIABLE if range.is_some() => {}
            408 | 429 | 500.. => return Err(Failure::Passing(refusal())),
            // Redirects often lead to signed addresses, which expire.
            _ if uri != self.url => {
                *lock(&self.direct) = self.url.clone();
                return Err(Failure::Passing(refusal()));
            }
            404 | 410 => return Err(Failure::Final(Error::new(ErrorKind::NotFound, refusal()))),
            _ => return Err(Failure::Final(refusal())),
        }
        if response
            .headers()
            .get(header::CONTENT_ENCODING)
            .is_some_and(|coding| coding != "identity")
        {
            let error = network("the server sends the file with a content encoding");
            return Err(Failure::Final(error.with_hint("download it first")));
        }
        *lock(&self.direct) = response.get_uri().clone();
        Ok(response)
    }
}

fn tag_of(response: &Response<Body>) -> Option<Vec<u8>> {
    let headers = response.headers();
    headers
        .get(header::ETAG)
        .or(headers.get(header::LAST_MODIFIED))
        .map(|tag| tag.as_bytes().into())
}

/// The bytes sent, and the size of the whole file, if both are stated.
fn content_range(response: &Response<Body>) -> Option<(Range<u64>, u64)> {
    let text = response.headers().get(header::CONTENT_RANGE)?.to_str().ok()?.to_ascii_lowercase();
    let (range, size) = text.strip_prefix("bytes")?.trim().split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let size = size.parse::<i64>().ok()?.try_into().ok()?;
    Some((first.parse().ok()?..last.parse::<u64>().ok()?.checked_add(1)?, size))
}
