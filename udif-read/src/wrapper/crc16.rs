//! CRC-16/XMODEM, which both MacBinary and BinHex use.

const POLYNOMIAL: u16 = 0x1021;

pub(super) fn crc16(bytes: &[u8]) -> u16 {
    let table: [u16; 256] = std::array::from_fn(|byte| {
        (0..8).fold((byte as u16) << 8, |crc, _| (crc << 1) ^ ((crc >> 15) * POLYNOMIAL))
    });
    bytes.iter().fold(0, |crc, &byte| (crc << 8) ^ table[usize::from((crc >> 8) as u8 ^ byte)])
}
