//! Downloading a file or a range of it, through broken connections and unexpected answers.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use udif_core::support::ReadWatch;
use udif_core::support::{Context, lock};
use udif_core::{Disk, DiskReader, Result, Slice};
use ureq::http::{Response, StatusCode};
use ureq::{Body, BodyReader};

use super::client::Client;
use super::retry::{Failure, network_error};
use super::version::{Version, content_range};
use crate::options::OpenOptions;
use crate::source::spool::spool;

/// How many times in a row a server may ignore `Range` before the whole file is downloaded.
const MAX_IGNORED_RANGES: u32 = 2;

/// A file on a server that takes range requests.
pub(crate) struct RemoteFile {
    pub(super) client: Client,
    pub(super) size: u64,
    version: Version,
    options: OpenOptions,
    ignored_ranges: AtomicU32,
    /// The whole file, once the server has stopped taking range requests.
    copy: Mutex<Option<Arc<dyn Disk>>>,
}

impl RemoteFile {
    pub(super) fn new(client: Client, size: u64, version: Version, options: &OpenOptions) -> Self {
        let (ignored_ranges, copy) = (AtomicU32::new(0), Mutex::default());
        Self { client, size, version, options: options.clone(), ignored_ranges, copy }
    }

    /// The bytes in `range`, from a single request if all goes well.
    pub(crate) fn download(&self, range: Range<u64>) -> impl Read + '_ {
        Download { file: self, wanted: range, body: None }
    }

    /// Requests `wanted`, and returns a reader of as much of its start as the server sends.
    fn request(&self, wanted: Range<u64>) -> Result<Box<dyn Read>, Failure> {
        let from_copy = |copy| Box::new(DiskReader::new(Slice::new(copy, wanted.clone())));
        if let Some(copy) = lock(&self.copy).clone() {
            return Ok(from_copy(copy));
        }
        let response = self.client.get(Some(wanted.clone()))?;
        if response.status() == StatusCode::RANGE_NOT_SATISFIABLE
            || !self.version.matches(&Version::of(&response))
        {
            return Err(changed());
        }
        if response.status() == StatusCode::OK {
            return Ok(from_copy(self.take_whole_file(response)?));
        }
        self.ignored_ranges.store(0, Relaxed);
        // A server may send more than was asked for, or less.
        let sent = content_range(&response).map(|(sent, _)| sent);
        let Some(sent) = sent.filter(|sent| sent.contains(&wanted.start)) else {
            let cause = format!("the server did not send the range from {}", wanted.start);
            return Err(Failure::Permanent(network_error(cause)));
        };
        let mut body = response.into_body().into_reader();
        io::copy(&mut body.by_ref().take(wanted.start - sent.start), &mut io::sink())
            .map_err(|error| Failure::Transient(error.into()))?;
        Ok(Box::new(RangeBody(body.take(sent.end - wanted.start))))
    }

    /// Deals with an answer that holds the whole file, which a server may send at any time.
    fn take_whole_file(&self, response: Response<Body>) -> Result<Arc<dyn Disk>, Failure> {
        if self.ignored_ranges.fetch_add(1, Relaxed) < MAX_IGNORED_RANGES {
            return Err(Failure::Transient(network_error("the server ignored a range request")));
        }
        let mut copy = lock(&self.copy);
        let whole = match &*copy {
            Some(whole) => Arc::clone(whole),
            None => save(response, &self.client.name, &self.options)?,
        };
        if whole.size() != self.size {
            return Err(changed());
        }
        Ok(Arc::clone(copy.insert(whole)))
    }
}

/// Copies the body of `response` to a temporary file.
pub(super) fn save(
    response: Response<Body>,
    name: &str,
    options: &OpenOptions,
) -> Result<Arc<dyn Disk>, Failure> {
    let body = response.into_body().into_reader();
    let saved = ReadWatch::run(body, |mut body| spool(&mut body, name, options));
    saved.map_err(|error| Failure::Transient(error.in_file(name)))?.map_err(Failure::Permanent)
}

fn changed() -> Failure {
    let cause = "the file changed on the server while it was being read (its ETag, date or size)";
    Failure::Permanent(network_error(cause).with_hint("try again"))
}

/// The body of an answer, up to the end of the range that it claims to hold.
struct RangeBody(io::Take<BodyReader<'static>>);

impl Read for RangeBody {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        if len > 0 && self.0.limit() == 0 {
            // Only a read that meets the body's end frees the connection for the next request.
            let _ = self.0.get_mut().read(&mut [0]);
        }
        Ok(len)
    }
}

struct Download<'a> {
    file: &'a RemoteFile,
    /// What has not been read yet.
    wanted: Range<u64>,
    body: Option<Box<dyn Read>>,
}

impl Download<'_> {
    /// Reads at least one byte. Attempts are counted for each call, so only those that bring
    /// nothing count against the limit.
    fn receive(&mut self, buffer: &mut [u8]) -> Result<usize> {
        if let Some(body) = &mut self.body
            && let Ok(len @ 1..) = body.read(buffer)
        {
            return Ok(len);
        }
        let file = self.file;
        file.client.retry(|| {
            self.body = None;
            match self.body.insert(file.request(self.wanted.clone())?).read(buffer) {
                Ok(0) => Err(network_error("the server closed the connection early")),
                result => result.map_err(Into::into),
            }
            .map_err(Failure::Transient)
        })
    }
}

impl Read for Download<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let room = (self.wanted.end - self.wanted.start).min(buffer.len() as u64) as usize;
        if room == 0 {
            return Ok(0);
        }
        let len = self.receive(&mut buffer[..room]).in_file(&self.file.client.name)?;
        self.wanted.start += len as u64;
        Ok(len)
    }
}
