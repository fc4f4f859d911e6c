//! Move-to-front coding, for the encoder.
//!
//! In a sorted block, neither a byte's rank nor the length of its run can be predicted. So these
//! loops do a little more work in order to have almost no branches.

/// How many bytes are searched for runs at a time.
const BATCH: usize = 4096;
/// How many digits of a run's length are written at once.
const DIGITS: usize = 4;

#[derive(Default)]
pub(super) struct Ranker {
    symbols: Vec<u16>,
}

impl Ranker {
    /// The symbols of `block`, which holds the bytes in `used`: each rank plus one, runs of rank 0
    /// spelt in the symbols 0 and 1, and the symbol that ends the block.
    pub(super) fn rank(&mut self, block: &[u8], used: &[u8]) -> &[u16] {
        // Each byte's rank, less 128: SSE2 compares only signed bytes.
        let mut ranks = [i8::MAX; 256];
        for (rank, &byte) in (i8::MIN..=i8::MAX).zip(used) {
            ranks[usize::from(byte)] = rank;
        }
        self.symbols.resize(self.symbols.len().max(block.len() + DIGITS + 1), 0);
        let symbols = &mut self.symbols[..];
        let (mut count, mut run_start, mut previous) = (0, 0, used[0]);
        let mut changes = [0u16; BATCH];
        for (batch, base) in block.chunks(BATCH).zip((0..).step_by(BATCH)) {
            let mut change_count = 0;
            for (at, &byte) in batch.iter().enumerate() {
                changes[change_count % BATCH] = at as u16;
                change_count += usize::from(byte != previous);
                previous = byte;
            }
            for at in changes[..change_count].iter().map(|&at| usize::from(at)) {
                count += spell_run(base + at - run_start, &mut symbols[count..]);
                run_start = base + at + 1;
                let rank = move_to_front(&mut ranks, batch[at]);
                symbols[count] = u16::from(rank.abs_diff(i8::MIN)) + 1;
                count += 1;
            }
        }
        count += spell_run(block.len() - run_start, &mut symbols[count..]);
        symbols[count] = used.len() as u16 + 1;
        &symbols[..=count]
    }
}

/// Gives `byte` the lowest rank, and returns the one that it had.
#[inline]
fn move_to_front(ranks: &mut [i8; 256], byte: u8) -> i8 {
    const LANES: usize = 16;
    /// For each lane, a vector that is zero only there.
    static ALL_BUT: [[i8; LANES]; LANES] = {
        let mut vectors = [[-1; LANES]; LANES];
        let mut lane = 0;
        while lane < LANES {
            vectors[lane][lane] = 0;
            lane += 1;
        }
        vectors
    };
    let byte = usize::from(byte);
    let rank = ranks[byte];
    ranks.iter_mut().for_each(|other| *other = other.wrapping_add(i8::from(*other < rank)));
    // Storing the one byte alone would stall the next load of its vector.
    let (vector, kept) =
        (&mut ranks.as_chunks_mut::<LANES>().0[byte / LANES], &ALL_BUT[byte % LANES]);
    *vector = std::array::from_fn(|lane| ((vector[lane] ^ i8::MIN) & kept[lane]) ^ i8::MIN);
    rank
}

/// Writes the binary digits of `len + 1` but the highest, the lowest first. Returns how many.
#[inline]
fn spell_run(len: usize, symbols: &mut [u16]) -> usize {
    let number = len + 1;
    let digit = |place: usize| (number >> place & 1) as u16;
    symbols[..DIGITS].copy_from_slice(&std::array::from_fn::<_, DIGITS, _>(digit));
    let count = number.ilog2() as usize;
    for (place, symbol) in symbols.iter_mut().enumerate().take(count).skip(DIGITS) {
        *symbol = digit(place);
    }
    count
}
