//! Sizes, as people read and type them.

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

/// Takes `4096`, `64k`, `1.5G` or `20MiB`. Every prefix is a power of 1024.
pub(crate) fn parse_size(text: &str) -> Result<u64, String> {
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
    size.ok_or_else(|| "write a size such as 4096, 64K, 20M or 1.5G".into())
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
