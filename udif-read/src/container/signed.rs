//! The bytes of a UDIF file that a code signature concerns.

use std::sync::Arc;

use udif_core::Disk;
use udif_core::formats::udif::trailer::Trailer;

/// What is needed to check the code signature of a UDIF file; of a split image, the first segment.
///
/// Wrappers and foreign bytes round the image are left out, so offsets are those in the trailer.
#[derive(Clone)]
#[cfg_attr(not(feature = "check"), allow(dead_code))]
pub(crate) struct SignedBytes {
    /// The trailer, exactly as stored.
    pub(crate) trailer: Trailer,
    /// Where the trailer starts.
    pub(crate) trailer_offset: u64,
    /// The super blob that the trailer points to, if its magic is right. Its size is the one
    /// that the trailer states, which may be a lie.
    pub(crate) super_blob: Option<Arc<dyn Disk>>,
    /// Every stored byte before the super blob, or before the trailer if there is none.
    pub(crate) covered: Arc<dyn Disk>,
}
