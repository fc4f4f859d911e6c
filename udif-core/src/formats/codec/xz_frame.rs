//! Apple's frame around LZMA2 data: an xz stream with no check, and one block that states its sizes.

/// The magic number, the flags that mean "no check", and their CRC-32.
pub(super) const STREAM_HEADER: [u8; 12] = *b"\xFD7zXZ\0\0\0\xFF\x12\xD9\x41";
const NO_CHECK: [u8; 2] = [0, 0];
/// Block flags: one filter, and both sizes present.
const BOTH_SIZES: u8 = 0xC0;
/// The LZMA2 filter with one property byte, which gives [`DICTIONARY_LEN`].
const LZMA2_FILTER: [u8; 3] = [0x21, 0x01, 0x16];
pub(super) const DICTIONARY_LEN: usize = 8 << 20;
/// A number has seven bits in each byte, and this one says that more follow.
const MORE: u8 = 0x80;

/// The stream that holds `data`, which decodes to `decoded_len` bytes.
pub(super) fn frame(data: &[u8], decoded_len: usize) -> Vec<u8> {
    let (head, tail) = head_and_tail(data.len(), decoded_len);
    [&head, data, &tail].concat()
}

/// The LZMA2 data of the stream at the front of `input`, if its frame is just what [`frame`] writes.
#[cfg(feature = "fast-lzma")]
pub(super) fn unframe(input: &[u8], decoded_len: usize) -> Option<&[u8]> {
    const LONGEST_NUMBER: usize = 4;
    let [_header_len, _flags, sizes @ ..] = input.strip_prefix(&STREAM_HEADER)? else {
        return None;
    };
    let mut data_len = 0;
    for (index, byte) in sizes.iter().take(LONGEST_NUMBER).enumerate() {
        data_len |= usize::from(byte & !MORE) << (7 * index);
        if byte & MORE == 0 {
            break;
        }
    }
    let (head, tail) = head_and_tail(data_len, decoded_len);
    let (data, rest) = input.strip_prefix(&head[..])?.split_at_checked(data_len)?;
    rest.starts_with(&tail).then_some(data)
}

/// The stream and block headers; and the block's padding, the index and the footer.
fn head_and_tail(data_len: usize, decoded_len: usize) -> (Vec<u8>, Vec<u8>) {
    let mut block_header = vec![0, BOTH_SIZES];
    push_number(&mut block_header, data_len);
    push_number(&mut block_header, decoded_len);
    block_header.extend(LZMA2_FILTER);
    block_header[0] = block_header.len().div_ceil(4) as u8;
    append_crc(&mut block_header);

    let mut index = vec![0, 1];
    push_number(&mut index, block_header.len() + data_len);
    push_number(&mut index, decoded_len);
    append_crc(&mut index);

    let mut footer = (index.len() as u32 / 4 - 1).to_le_bytes().to_vec();
    footer.extend(NO_CHECK);

    let padding = vec![0; data_len.next_multiple_of(4) - data_len];
    let tail = [&padding[..], &index, &crc32fast::hash(&footer).to_le_bytes(), &footer, b"YZ"];
    ([&STREAM_HEADER[..], &block_header].concat(), tail.concat())
}

fn push_number(bytes: &mut Vec<u8>, mut number: usize) {
    while number >= MORE.into() {
        bytes.push(number as u8 | MORE);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// Pads to four bytes and appends the CRC-32.
fn append_crc(bytes: &mut Vec<u8>) {
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes.extend(crc32fast::hash(bytes).to_le_bytes());
}
