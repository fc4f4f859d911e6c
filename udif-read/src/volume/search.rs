//! Searching among a volume's records.

use udif_core::{Result, Tree};

/// Attributes whose names start so are the kernel's, and macOS does not list them.
pub(super) const SYSTEM_ATTRIBUTES: &str = "com.apple.system.";

/// Finds `name` among `items` by the tree's rules for case and Unicode form. An item that is spelt
/// exactly so wins over the others.
pub(super) fn best_match<T>(
    tree: &dyn Tree,
    items: Vec<(String, T)>,
    name: &str,
) -> Option<(String, T)> {
    let key = tree.name_key(name);
    items
        .into_iter()
        .filter(|(found, _)| tree.name_key(found) == key)
        .min_by_key(|(found, _)| found != name)
}

/// `slice::partition_point`, for records that must be parsed before they can be compared.
pub(super) fn partition_point(
    len: usize,
    is_before: impl Fn(usize) -> Result<bool>,
) -> Result<usize> {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low.midpoint(high);
        if is_before(middle)? { low = middle + 1 } else { high = middle }
    }
    Ok(low)
}
