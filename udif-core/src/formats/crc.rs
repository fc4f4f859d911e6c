//! CRC-32s of pieces, which join without a second look at the bytes.

use crc32fast::Hasher;

/// The CRC-32 of a run of bytes, with its length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Crc {
    /// The checksum.
    pub value: u32,
    /// How many bytes it covers.
    pub len: u64,
}

impl Crc {
    /// The CRC of `bytes`.
    pub fn of(bytes: &[u8]) -> Self {
        Self { value: crc32fast::hash(bytes), len: bytes.len() as u64 }
    }

    /// The CRC of `len` zeros, in time that grows with the logarithm of `len`.
    pub fn of_zeros(len: u64) -> Self {
        // Zeros only shift the register, which starts and ends inverted.
        let mut register = Self { value: !0, len: 0 };
        register.append(Self { value: 0, len });
        Self { value: !register.value, len }
    }

    /// Makes this the CRC of its bytes followed by those of `next`.
    pub fn append(&mut self, next: Crc) {
        let mut joined = Hasher::new_with_initial(self.value);
        joined.combine(&Hasher::new_with_initial_len(next.value, next.len));
        *self = Self { value: joined.finalize(), len: self.len.wrapping_add(next.len) };
    }
}

/// CRC-16/XMODEM, which both MacBinary and BinHex use.
pub fn crc16(bytes: &[u8]) -> u16 {
    const POLYNOMIAL: u16 = 0x1021;
    let table: [u16; 256] = std::array::from_fn(|byte| {
        (0..8).fold((byte as u16) << 8, |crc, _| (crc << 1) ^ ((crc >> 15) * POLYNOMIAL))
    });
    bytes.iter().fold(0, |crc, &byte| (crc << 8) ^ table[usize::from((crc >> 8) as u8 ^ byte)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zeros_by_arithmetic_equal_zeros_by_reading() {
        for len in [0, 1, 511, 512, 1 << 20] {
            assert_eq!(Crc::of_zeros(len), Crc::of(&vec![0; len as usize]));
        }
        // From Python's zlib.crc32.
        assert_eq!(Crc::of_zeros(5 << 30).value, 0x193838C3);
    }

    #[test]
    fn pieces_join_to_the_check_value() {
        let mut crc = Crc::of(b"1234");
        crc.append(Crc::of(b""));
        crc.append(Crc::of(b"56789"));
        assert_eq!(crc.value, 0xCBF43926);
    }
}
