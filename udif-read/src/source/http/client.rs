//! Making requests, and following their redirects.

use std::io;
use std::ops::Range;
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use udif_core::support::lock;
use udif_core::{Error, ErrorKind, Monitor, Result};
use ureq::http::{Response, header};
use ureq::{Agent, Body};

use super::agent::agent;
use super::retry::{Failure, Retrier, network_error};
use super::url::{Url, without_secrets};

const MAX_REDIRECTS: usize = 10;
/// For all of one attempt to post, however slowly the reply trickles in.
const POST_TIME_LIMIT: Duration = Duration::from_secs(20);
const LONGEST_REPLY: u64 = 256 << 10;

/// Makes the requests for one URL.
pub(super) struct Client {
    /// The URL as messages show it.
    pub(super) name: String,
    url: Url,
    /// Where redirects last led. Requests go straight there until one fails.
    target: Mutex<Option<Url>>,
    /// For `http` and for `https`, which can have different proxies.
    agents: [OnceLock<Agent>; 2],
    retrier: Retrier,
}

impl Client {
    pub(super) fn new(url: &str, monitor: &Monitor) -> Result<Self> {
        let name = without_secrets(url);
        Ok(Self {
            url: Url::parse(url)?,
            target: Mutex::default(),
            agents: Default::default(),
            retrier: Retrier::new(&name, monitor),
            name,
        })
    }

    /// Calls `attempt` until it succeeds. After a failure, requests start again from the first
    /// URL: a mirror may be down, or a signed address may have expired.
    pub(super) fn retry<T>(&self, mut attempt: impl FnMut() -> Result<T, Failure>) -> Result<T> {
        self.retrier.run(|| attempt().inspect_err(|_| *lock(&self.target) = None))
    }

    /// Asks for `range`, or for the whole file. The answer's status is 200, 206 or 416.
    pub(super) fn get(&self, range: Option<Range<u64>>) -> Result<Response<Body>, Failure> {
        let mut url = lock(&self.target).clone().unwrap_or_else(|| self.url.clone());
        for _ in 0..=MAX_REDIRECTS {
            let response = self.request(&url, range.as_ref()).map_err(|failure| match failure {
                Failure::Permanent(error) if url != self.url && is_the_servers_fault(&error) => {
                    Failure::Transient(error)
                }
                failure => failure,
            })?;
            if !response.status().is_redirection() {
                *lock(&self.target) = Some(url);
                return Ok(response);
            }
            url = self.follow(&url, &response).map_err(Failure::Permanent)?;
        }
        Err(Failure::Permanent(network_error("the server redirects too many times")))
    }

    fn follow(&self, from: &Url, redirect: &Response<Body>) -> Result<Url> {
        let location = redirect.headers().get(header::LOCATION);
        let mut next = location.and_then(|to| from.join(to.as_bytes()).ok()).ok_or_else(|| {
            network_error("the server redirects to something that is not an http or https URL")
        })?;
        if from.is_secure() && !next.is_secure() {
            return Err(network_error("the server redirects from https to http, which is unsafe"));
        }
        next.inherit_credentials(from);
        next.inherit_credentials(&self.url);
        Ok(next)
    }

    fn request(&self, url: &Url, range: Option<&Range<u64>>) -> Result<Response<Body>, Failure> {
        let agent = self.agent_for(url).map_err(Failure::Permanent)?;
        let mut request = agent.get(&url.uri).header(header::ACCEPT_ENCODING, "identity");
        if let Some(authorization) = &url.authorization {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        if let Some(Range { start, end }) = range {
            request = request.header(header::RANGE, format!("bytes={start}-{}", end - 1));
        }
        let response = request.call().map_err(connection_failure)?;
        match response.status().as_u16() {
            301..=303 | 307 | 308 => return Ok(response),
            200 => {}
            206 | 416 if range.is_some() => {}
            _ => return Err(self.refusal(&response)),
        }
        let encoding = response.headers().get(header::CONTENT_ENCODING);
        if encoding.is_some_and(|encoding| encoding != "identity") {
            let error = Error::unsupported("the server sends the file with a content encoding");
            return Err(Failure::Permanent(error.with_hint("download it first")));
        }
        Ok(response)
    }

    /// Posts `body`, and gives the reply. A redirect is not followed.
    pub(super) fn post(&self, content_type: &str, body: &[u8]) -> Result<Vec<u8>, Failure> {
        let agent = self.agent_for(&self.url).map_err(Failure::Permanent)?;
        let request = agent.post(&self.url.uri).content_type(content_type);
        let mut request = request.config().timeout_global(Some(POST_TIME_LIMIT)).build();
        if let Some(authorization) = &self.url.authorization {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        let mut response = request.send(body).map_err(connection_failure)?;
        if !response.status().is_success() {
            return Err(self.refusal(&response));
        }
        response
            .body_mut()
            .with_config()
            .limit(LONGEST_REPLY)
            .read_to_vec()
            .map_err(connection_failure)
    }

    fn refusal(&self, response: &Response<Body>) -> Failure {
        let error = |kind| Error::new(kind, format!("the server answered {}", response.status()));
        match response.status().as_u16() {
            408 | 429 | 500.. => match self.retrier.obey(response.headers()) {
                Ok(()) => Failure::Transient(error(ErrorKind::Io)),
                Err(error) => Failure::Permanent(error),
            },
            404 | 410 => Failure::Permanent(error(ErrorKind::NotFound)),
            _ => Failure::Permanent(error(ErrorKind::Io)),
        }
    }

    fn agent_for(&self, url: &Url) -> Result<&Agent> {
        let slot = &self.agents[usize::from(url.is_secure())];
        match slot.get() {
            Some(agent) => Ok(agent),
            None => agent(url).map(|agent| slot.get_or_init(|| agent)),
        }
    }
}

/// Whether another server might do better. It would not mend a wrong proxy setting.
fn is_the_servers_fault(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Io | ErrorKind::NotFound)
}

fn connection_failure(error: ureq::Error) -> Failure {
    match error {
        // rustls reports a bad certificate as invalid data.
        ureq::Error::Io(error) if error.kind() != io::ErrorKind::InvalidData => {
            Failure::Transient(error.into())
        }
        ureq::Error::Timeout(_) | ureq::Error::ConnectionFailed | ureq::Error::Protocol(_) => {
            Failure::Transient(network_error(error))
        }
        // ureq's own message would repeat the URL, query and all.
        ureq::Error::BadUri(_) => Failure::Permanent(network_error("the URL is not valid")),
        _ => Failure::Permanent(network_error(error)),
    }
}
