//! Identifiers that look random but follow from the input, so that output is reproducible.

use md5::{Digest, Md5};
use uuid::{Builder, Uuid};

/// Gathers facts about an input, and derives identifiers from them.
#[derive(Clone, Debug, Default)]
pub struct Fingerprint(Md5);

impl Fingerprint {
    /// Adds one fact.
    pub fn add(&mut self, fact: &[u8]) {
        self.0.update((fact.len() as u64).to_be_bytes());
        self.0.update(fact);
    }

    /// A UUID of version 4, as Apple's are. Each `purpose` gives another.
    pub fn uuid(&self, purpose: &str) -> Uuid {
        Builder::from_random_bytes(self.0.clone().chain_update(purpose).finalize().into())
            .into_uuid()
    }
}
