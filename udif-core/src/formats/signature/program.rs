//! Telling programs by their first bytes.

/// How many bytes [`start_of`] needs.
pub const START_LEN: usize = 8;

/// What a file's first bytes say that it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// Mach-O code for one processor.
    Thin,
    /// A universal ("fat") file, with a slice for each of several processors.
    Universal,
    /// A script that names its interpreter.
    Script,
    /// Anything else.
    Other,
}

/// What a file that begins with `head` is.
pub fn start_of(head: &[u8]) -> Start {
    // A Java class has a universal file's magic, then a version where that has a small count.
    const LOWEST_JAVA_VERSION: u8 = 45;
    match head {
        // An inner attribute of Rust.
        [b'#', b'!', b'[', ..] => Start::Other,
        [b'#', b'!', ..] => Start::Script,
        [0xFE, 0xED, 0xFA, 0xCE | 0xCF, ..] | [0xCE | 0xCF, 0xFA, 0xED, 0xFE, ..] => Start::Thin,
        [0xCA, 0xFE, 0xBA, 0xBE | 0xBF, 0, 0, 0, 0..LOWEST_JAVA_VERSION, ..] => Start::Universal,
        _ => Start::Other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn java_classes_and_rust_sources_are_not_programs() {
        assert_eq!(start_of(b"#!/bin/sh"), Start::Script);
        assert_eq!(start_of(b"\xCF\xFA\xED\xFE"), Start::Thin);
        assert_eq!(start_of(b"\xCA\xFE\xBA\xBE\0\0\0\x02"), Start::Universal);
        for head in [&b""[..], b"# text", b"#![no_std]", b"\xCA\xFE\xBA\xBE\0\0\0\x34"] {
            assert_eq!(start_of(head), Start::Other);
        }
    }
}
