//! JSON values that several commands print.

use serde_json::{Value, json};
use udif_core::Checksum;

pub(crate) fn checksum_json(checksum: Checksum) -> Value {
    json!({ "algorithm": checksum.algorithm(), "value": checksum.to_hex() })
}
