//! Small files of a window, as fuzzing seeds and for the command's tests.

/// An uncompressed TIFF of 4-bit indices into a palette, all of them red.
pub(crate) fn palette_tiff(width: u32, height: u32, dpi: u32) -> Vec<u8> {
    let len = width.div_ceil(2) * height;
    #[rustfmt::skip]
    let tags: [(u16, u16, u32, u32); 10] = [
        (256, 4, 1, width), (257, 4, 1, height), (258, 3, 1, 4), (259, 3, 1, 1), (262, 3, 1, 3),
        (273, 4, 1, 304), (278, 4, 1, height), (279, 4, 1, len), (282, 5, 1, 200), (320, 3, 48, 208),
    ];
    let mut file = b"II*\0\x08\0\0\0\x0A\0".to_vec();
    for (tag, kind, count, value) in tags {
        file.extend([tag, kind].map(u16::to_le_bytes).concat());
        file.extend([count, value].map(u32::to_le_bytes).concat());
    }
    file.resize(200, 0);
    file.extend([dpi, 1].map(u32::to_le_bytes).concat());
    file.extend([0, 0, 0xFF, 0xFF]);
    file.resize(304, 0);
    file.resize(304 + len as usize, 0x11);
    file
}

/// An alias file whose target is `/Applications`.
pub(crate) fn alias_file() -> Vec<u8> {
    let words = |words: &[u32]| Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
    // The header; the table's offset; a name; an array of it; and a table with that as the path.
    let parts = [
        b"book\0\0\0\0mark\0\0\0\0".to_vec(),
        words(&[20, 36, 12, 0x101]),
        b"Applications".to_vec(),
        words(&[4, 0x601, 4, 0, 0, 0, 0, 1, 0x1004, 24, 0]),
    ];
    parts.concat()
}
