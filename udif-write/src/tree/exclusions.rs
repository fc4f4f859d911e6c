//! Patterns for the items that are left out of an image.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use globset::{GlobBuilder, GlobMatcher};
use udif_core::formats::apple_double::PREFIX;
use udif_core::support::join_path;
use udif_core::{Error, Result};

/// A list of glob patterns. Clones share the record of which patterns have matched.
#[derive(Clone, Debug, Default)]
pub(super) struct Exclusions(Vec<Arc<Pattern>>);

#[derive(Debug)]
struct Pattern {
    /// As the user wrote it.
    #[cfg_attr(not(feature = "jobs"), expect(dead_code))]
    text: String,
    matcher: GlobMatcher,
    has_matched: AtomicBool,
}

/// `text` is the pattern as the user wrote it.
pub(crate) fn compile_glob(glob: &str, text: &str) -> Result<GlobMatcher> {
    let glob = GlobBuilder::new(glob).literal_separator(true).backslash_escape(true).build();
    let glob =
        glob.map_err(|error| Error::invalid_input(error.kind()).at(format!("pattern {text}")))?;
    Ok(glob.compile_matcher())
}

impl Exclusions {
    pub(super) fn add(&mut self, text: &str) -> Result<()> {
        let trimmed = text.trim_end_matches('/');
        let glob = if trimmed.contains('/') {
            trimmed.trim_start_matches("./").trim_start_matches('/').into()
        } else {
            format!("**/{trimmed}")
        };
        let (matcher, has_matched) = (compile_glob(&glob, text)?, AtomicBool::new(false));
        self.0.push(Arc::new(Pattern { text: text.into(), matcher, has_matched }));
        Ok(())
    }

    /// Whether the item called `name` is left out. `folder` is its folder's path from the source,
    /// and `base` is the source's path in the volume: a pattern may start from either. A `._` file
    /// is left out with its item.
    pub(super) fn matches(&self, base: &str, folder: &str, name: &str) -> bool {
        if self.0.is_empty() {
            return false;
        }
        let mut is_excluded = false;
        for name in [Some(name), name.strip_prefix(PREFIX)].into_iter().flatten() {
            let from_source = join_path(folder, name);
            let from_root = join_path(base, &from_source);
            for pattern in &self.0 {
                if pattern.matcher.is_match(&from_source) || pattern.matcher.is_match(&from_root) {
                    pattern.has_matched.store(true, Relaxed);
                    is_excluded = true;
                }
            }
        }
        is_excluded
    }

    /// The patterns that have a `/` in them and have matched nothing so far.
    #[cfg(feature = "jobs")]
    pub(super) fn unmatched_paths(&self) -> impl Iterator<Item = &str> {
        let unmatched = self.0.iter().filter(|pattern| !pattern.has_matched.load(Relaxed));
        unmatched.map(|pattern| pattern.text.as_str()).filter(|text| text.contains('/'))
    }
}
