//! URLs: parsing what people paste and servers send, and keeping their credentials to themselves.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};
use udif_core::{Error, Result};
use ureq::http::Uri;

/// What browsers and curl accept in a URL, but a request may not hold.
const MUST_ESCAPE: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

/// An `http` or `https` URL.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Url {
    /// The URL without its user name and password.
    pub(super) uri: Uri,
    /// The `Authorization` header that its user name and password stand for.
    pub(super) authorization: Option<String>,
}

impl Url {
    pub(super) fn parse(text: &str) -> Result<Self> {
        // The text is not repeated, as it may hold a password.
        let invalid = || {
            Error::invalid_input("it is not a valid http or https URL")
                .with_hint("in a password, write # as %23, / as %2F and ? as %3F")
        };
        let text = percent_encode(text.as_bytes(), MUST_ESCAPE).to_string();
        let (scheme, rest) = text.split_once("://").ok_or_else(invalid)?;
        let (authority, path) = split_authority(rest);
        let (user, host) = match authority.rsplit_once('@') {
            Some((user, host)) => (Some(user), host),
            None => (None, authority),
        };
        let scheme = scheme.to_ascii_lowercase();
        if !["http", "https"].contains(&scheme.as_str()) || !has_valid_port(host) {
            return Err(invalid());
        }
        let uri = format!("{scheme}://{host}{path}").parse().map_err(|_| invalid())?;
        Ok(Self { uri, authorization: user.map(basic_authorization) })
    }

    /// The URL that a `Location` header leads to from this one (RFC 3986, section 5.2).
    pub(super) fn join(&self, location: &[u8]) -> Result<Self> {
        let location = percent_encode(location.trim_ascii(), MUST_ESCAPE).to_string();
        let scheme = self.uri.scheme_str().unwrap_or_default();
        if location.split(['/', '?', '#']).next().is_some_and(|start| start.contains(':')) {
            return Self::parse(&location);
        }
        if location.starts_with("//") {
            return Self::parse(&format!("{scheme}:{location}"));
        }
        let (path, query) = location.split_at(location.find(['?', '#']).unwrap_or(location.len()));
        let base = self.uri.path();
        let path = match path {
            "" => base.into(),
            _ if path.starts_with('/') => without_dot_segments(path),
            _ => {
                let folder = base.rsplit_once('/').map_or("", |(folder, _)| folder);
                without_dot_segments(&format!("{folder}/{path}"))
            }
        };
        let host = self.uri.authority().map_or("", |authority| authority.as_str());
        Self::parse(&format!("{scheme}://{host}{path}{query}"))
    }

    pub(super) fn is_secure(&self) -> bool {
        self.uri.scheme_str() == Some("https")
    }

    /// Takes over the credentials of `other`, if it has the same scheme, host and port.
    pub(super) fn inherit_credentials(&mut self, other: &Url) {
        if self.authorization.is_none() && self.origin() == other.origin() {
            self.authorization.clone_from(&other.authorization);
        }
    }

    fn origin(&self) -> (bool, String, u16) {
        let host = self.uri.host().unwrap_or_default().to_ascii_lowercase();
        let usual_port = if self.is_secure() { 443 } else { 80 };
        (self.is_secure(), host, self.uri.port_u16().unwrap_or(usual_port))
    }
}

/// The URL without its user name, password and query, which often hold credentials.
pub(crate) fn without_secrets(url: &str) -> String {
    let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
    let (authority, _) = split_authority(rest);
    let mut host_start = authority.rfind('@').map_or(0, |at| at + 1);
    if !has_valid_port(&authority[host_start..]) {
        // What looks like a port is the start of a password that holds `/`, `?` or `#`.
        host_start = rest.rfind('@').map_or(0, |at| at + 1);
    }
    let shown = rest[host_start..].split(['?', '#']).next().unwrap_or_default();
    if scheme.is_empty() { shown.into() } else { format!("{scheme}://{shown}") }
}

/// Splits what follows `://` into `user:password@host:port` and the rest.
fn split_authority(text: &str) -> (&str, &str) {
    text.split_at(text.find(['/', '?', '#']).unwrap_or(text.len()))
}

fn has_valid_port(host: &str) -> bool {
    let after_ipv6_address = host.rsplit(']').next().unwrap_or(host);
    let port = after_ipv6_address.split_once(':').map_or("", |(_, port)| port);
    port.is_empty() || port.parse::<u16>().is_ok()
}

fn basic_authorization(user_and_password: &str) -> String {
    let mut credentials: Vec<u8> = percent_decode_str(user_and_password).collect();
    if !user_and_password.contains(':') {
        credentials.push(b':');
    }
    format!("Basic {}", BASE64.encode(credentials))
}

/// Resolves `.` and `..` in a path that starts with `/`.
fn without_dot_segments(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    format!("/{}", kept.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locations_are_resolved_and_escaped() {
        let base = Url::parse("http://a.test/b/c/d.dmg?q").unwrap();
        let cases = [
            ("My App.dmg", "http://a.test/b/c/My%20App.dmg"),
            ("../é?t=a:b/../c", "http://a.test/b/%C3%A9?t=a:b/../c"),
            ("/x/./y%20z#part", "http://a.test/x/y%20z"),
            ("?r", "http://a.test/b/c/d.dmg?r"),
            ("//e.test:81/f", "http://e.test:81/f"),
            ("HTTPS://me:word@e.test/f g", "https://e.test/f%20g"),
        ];
        for (location, expected) in cases {
            assert_eq!(base.join(location.as_bytes()).unwrap().uri.to_string(), expected);
        }
        assert!(base.join(b"file:///x").is_err());
    }

    #[test]
    fn credentials_stay_within_one_origin() {
        let first = Url::parse("http://me:a%23b@a.test/").unwrap();
        let inherited = |text| {
            let mut url = Url::parse(text).unwrap();
            url.inherit_credentials(&first);
            url.authorization
        };
        assert_eq!(inherited("http://A.test:80/x").as_deref(), Some("Basic bWU6YSNi"));
        for other in ["https://a.test/", "http://a.test:81/", "http://b.a.test/"] {
            assert_eq!(inherited(other), None, "{other}");
        }
    }

    #[test]
    fn no_form_of_password_is_shown() {
        for password in ["word", "w@rd", "wo#rd", "wo/rd", "wo?rd"] {
            let url = format!("http://me:{password}@a.test:81/b.dmg?token=x");
            assert_eq!(without_secrets(&url), "http://a.test:81/b.dmg");
        }
        assert_eq!(without_secrets("http://[::1]:81/a@2x.dmg"), "http://[::1]:81/a@2x.dmg");
    }
}
