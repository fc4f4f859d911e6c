//! Telling whether two answers come from the same file.

use std::ops::Range;

use ureq::http::{HeaderName, Response, StatusCode, Uri, header};
use ureq::{Body, ResponseExt};

/// What one answer says about the file as a whole.
pub(super) struct Version {
    pub(super) size: Option<u64>,
    /// The ETag, without the `W/` that marks its weak form.
    tag: Option<Vec<u8>>,
    last_modified: Option<Vec<u8>>,
    /// The address that answered, after any redirects.
    source: Uri,
}

impl Version {
    pub(super) fn of(response: &Response<Body>) -> Self {
        let value = |name: HeaderName| Some(response.headers().get(name)?.as_bytes());
        let size = match response.status() {
            StatusCode::OK => response.body().content_length(),
            _ => content_range(response).map(|(_, size)| size),
        };
        Self {
            size,
            tag: value(header::ETAG).map(|tag| tag.strip_prefix(b"W/").unwrap_or(tag).into()),
            last_modified: value(header::LAST_MODIFIED).map(Vec::from),
            source: response.get_uri().clone(),
        }
    }

    /// Whether `later` describes the same file.
    pub(super) fn matches(&self, later: &Self) -> bool {
        if later.size.is_some() && later.size != self.size {
            return false;
        }
        let is_same_date = self.last_modified == later.last_modified;
        if self.tag.is_none() {
            return is_same_date;
        }
        // Each mirror makes up its own ETags, but mirrors keep a file's date.
        let is_mirror = (self.source.authority(), self.source.path())
            != (later.source.authority(), later.source.path());
        self.tag == later.tag || (is_mirror && is_same_date && self.last_modified.is_some())
    }
}

/// The bytes that an answer holds, and the size of the whole file, if it states both.
pub(super) fn content_range(response: &Response<Body>) -> Option<(Range<u64>, u64)> {
    let text = response.headers().get(header::CONTENT_RANGE)?.to_str().ok()?.to_ascii_lowercase();
    let (range, size) = text.strip_prefix("bytes")?.trim().split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let size = size.parse::<i64>().ok()?.try_into().ok()?;
    Some((first.parse().ok()?..last.parse::<u64>().ok()?.checked_add(1)?, size))
}
