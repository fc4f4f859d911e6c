//! Spotting chunks that no codec will shrink, at a fraction of the cost of trying.

/// Small enough that a short compressible stretch stands out, large enough for fair statistics.
const BLOCK: usize = 8192;
/// Samples start at this byte value, so that repeats are sampled alike wherever they lie.
const ANCHOR: u8 = 0xA7;
const TABLE_BITS: u32 = 13;
/// One repeated sample stands for about 256 repeated bytes.
const REPEATS_ALLOWED: usize = 2;

/// Whether `bytes` look like noise: evenly spread values, and no repeated strings.
pub(super) fn is_noise(bytes: &[u8]) -> bool {
    bytes.len() >= BLOCK
        && bytes.chunks_exact(BLOCK).all(is_even)
        && is_even(&bytes[bytes.len() - BLOCK..])
        && !has_repeats(bytes)
}

fn is_even(block: &[u8]) -> bool {
    // Separate counts keep neighbouring increments from waiting on each other.
    let mut counts = [[0u16; 256]; 4];
    for group in block.chunks_exact(4) {
        for (lane, &byte) in counts.iter_mut().zip(group) {
            lane[usize::from(byte)] += 1;
        }
    }
    let total = |value: usize| counts.iter().map(|lane| usize::from(lane[value])).sum::<usize>();
    let squares: usize = (0..256).map(|value| total(value).pow(2)).sum();
    // Noise scores 3% above a perfectly even spread. At 6%, entropy coding could save 0.5%.
    let even = BLOCK * BLOCK / 256;
    squares <= even + even / 16
}

fn has_repeats(bytes: &[u8]) -> bool {
    const MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
    let mut seen = vec![0u64; 1 << TABLE_BITS];
    let mut samples = 0;
    let mut repeats = 0;
    for at in memchr::memchr_iter(ANCHOR, bytes) {
        let Some(&sample) = bytes[at..].first_chunk() else { break };
        let sample = u64::from_le_bytes(sample);
        let slot =
            &mut seen[(sample.wrapping_mul(MULTIPLIER) >> (u64::BITS - TABLE_BITS)) as usize];
        samples += 1;
        repeats += usize::from(std::mem::replace(slot, sample) == sample);
    }
    // Too few samples prove nothing.
    repeats > REPEATS_ALLOWED || samples < bytes.len() / 1024
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noise(len: usize) -> Vec<u8> {
        let mut bytes = vec![0; len];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        bytes
    }

    #[test]
    fn random_bytes_are_noise() {
        assert!(is_noise(&noise(1 << 20)));
    }

    #[test]
    fn evenly_spread_bytes_that_repeat_are_not() {
        assert!(!is_noise(&noise(20_000).repeat(50)));
        assert!(!is_noise(&(0..=255).cycle().take(1 << 20).collect::<Vec<u8>>()));
    }

    #[test]
    fn one_empty_sector_is_noticed() {
        let mut bytes = noise((1 << 20) - 512);
        bytes.extend([0; 512]);
        assert!(!is_noise(&bytes));
    }
}
