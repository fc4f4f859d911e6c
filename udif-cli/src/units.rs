//! Sizes and other numbers, as people read and type them.

const PREFIXES: [char; 6] = ['K', 'M', 'G', 'T', 'P', 'E'];

/// Such as `1.5 MiB`.
pub(crate) fn show_size(bytes: u64) -> String {
    let power = bytes.checked_ilog(1024).unwrap_or(0);
    match power.checked_sub(1) {
        None => count(bytes, "byte"),
        Some(index) => {
            let value = bytes as f64 / 1024f64.powi(power as i32);
            format!("{value:.1} {}iB", PREFIXES[index as usize])
        }
    }
}

/// Such as `1 file` or `2 files`.
pub(crate) fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub(crate) fn upper_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

pub(crate) fn parse_size(text: &str) -> Result<u64, String> {
    udif_core::parse_size(text).map_err(|error| error.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_parse() {
        for (text, size) in [("7", 7), ("64k", 65536), ("1.5G", 3 << 29), ("20 MiB", 20 << 20)] {
            assert_eq!(parse_size(text), Ok(size));
        }
        for text in ["", "M", "-1k", "1.5", "16E", "1x", "NaNk", "é"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_show() {
        assert_eq!(
            [0, 1, 1536, u64::MAX].map(show_size),
            ["0 bytes", "1 byte", "1.5 KiB", "16.0 EiB"]
        );
    }
}
