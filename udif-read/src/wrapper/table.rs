//! The wrappers that their own header tells from any image.
//!
//! gzip, bzip2 and xz are not among them: a UDIF image can start with the same bytes, so
//! they are tried only after every container.

use udif_core::{Limit, Result};

use super::{apple_single, binhex, encrypted, mac_binary};
use crate::options::Opening;
use crate::source::Source;

/// Gives the file inside, or nothing if the source does not have this wrapper.
type Unwrap = fn(&Source, &Opening) -> Result<Option<Source>>;

/// In the order of trying.
const WRAPPERS: &[Unwrap] = &[encrypted::open, apple_single::open, mac_binary::open, binhex::open];

/// Removes every such wrapper.
pub(crate) fn unwrap_all(mut source: Source, opening: &Opening) -> Result<Source> {
    let mut depth = source.wrappers.len() as u64;
    while let Some(inner) = WRAPPERS.iter().find_map(|open| open(&source, opening).transpose()) {
        depth += 1;
        opening.limits.check(Limit::ContainerDepth, depth)?;
        source = inner?;
    }
    Ok(source)
}
