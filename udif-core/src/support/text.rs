//! Numbers and paths as text.

use crate::{Error, Result};

/// Lower-case hexadecimal.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The path of `name` within `folder`, where the root's path is empty.
pub fn join_path(folder: &str, name: &str) -> String {
    if folder.is_empty() { name.into() } else { [folder, name].join("/") }
}

/// Takes `4096`, `64k`, `1.5G` or `20MiB`. Every prefix is a power of 1024.
pub fn parse_size(text: &str) -> Result<u64> {
    const PREFIXES: [char; 6] = ['K', 'M', 'G', 'T', 'P', 'E'];
    let upper = text.trim().to_ascii_uppercase();
    let bare = upper.strip_suffix("IB").or(upper.strip_suffix('B')).unwrap_or(&upper);
    let power = PREFIXES.iter().position(|&prefix| bare.ends_with(prefix)).map_or(0, |at| at + 1);
    let number = bare[..bare.len() - power.min(1)].trim_end();
    let unit = 1u64 << (10 * power);
    let fraction = || {
        let bytes = number.parse::<f64>().ok()? * unit as f64;
        (power > 0 && (0.0..u64::MAX as f64).contains(&bytes)).then_some(bytes.ceil() as u64)
    };
    let size = number.parse::<u64>().map_or_else(|_| fraction(), |whole| whole.checked_mul(unit));
    size.ok_or_else(|| Error::invalid_input("write a size such as 4096, 64K, 20M or 1.5G"))
}
