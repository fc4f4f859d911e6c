//! DART's LZH: the LZHUF scheme of Yoshizaki and Okumura, with a window that starts as zeros.
//!
//! Literals and match lengths share one Huffman code, which adapts after every symbol. Distances
//! have a fixed code.

use super::bits::BitReader;

const LITERALS: usize = 256;
const SHORTEST_MATCH: usize = 3;
const LONGEST_MATCH: usize = 60;
const SYMBOLS: usize = LITERALS + LONGEST_MATCH - SHORTEST_MATCH + 1;
const NODES: usize = 2 * SYMBOLS - 1;
const ROOT: usize = NODES - 1;
/// LZHUF rebuilds its tree when the root's weight gets here. A DART chunk is too short for that.
const HEAVIEST_ROOT: usize = 0x8000;
/// For a distance's upper six bits: each length of code, and how many codes have it.
const DISTANCE_CODES: [(u32, u64); 6] = [(3, 1), (4, 3), (5, 8), (6, 12), (7, 24), (8, 16)];
const LOW_DISTANCE_BITS: u32 = 6;

/// Decodes exactly `len` bytes; nothing if the input does not hold that many.
pub(in crate::formats) fn decode(input: &[u8], len: usize) -> Option<Vec<u8>> {
    debug_assert!(SYMBOLS + len < HEAVIEST_ROOT);
    let (mut bits, mut tree) = (BitReader::new(input), AdaptiveTree::new());
    let mut output = Vec::with_capacity(len + LONGEST_MATCH);
    while output.len() < len {
        let symbol = tree.take_symbol(&mut bits);
        if symbol < LITERALS {
            output.push(symbol as u8);
            continue;
        }
        let distance = take_distance(&mut bits);
        for _ in 0..symbol - LITERALS + SHORTEST_MATCH {
            output.push(output.len().checked_sub(distance).map_or(0, |from| output[from]));
        }
    }
    (output.len() == len && !bits.overran()).then_some(output)
}

fn take_distance(bits: &mut BitReader<'_>) -> usize {
    // The code is canonical: codes of one length are consecutive numbers.
    let (mut first_code, mut upper) = (0, 0);
    for (code_len, count) in DISTANCE_CODES {
        let index = bits.peek(code_len) - first_code;
        if index < count {
            bits.skip(code_len);
            upper += index;
            break;
        }
        first_code = (first_code + count) * 2;
        upper += count;
    }
    (upper << LOW_DISTANCE_BITS | bits.take(LOW_DISTANCE_BITS)) as usize + 1
}

#[derive(Clone, Copy)]
enum Node {
    Leaf {
        symbol: usize,
    },
    /// Its children are at this position and the next.
    Branch {
        first_child: usize,
    },
}

/// A Huffman tree whose nodes are kept in order of rising weight, with the root last.
struct AdaptiveTree {
    nodes: Vec<Node>,
    weights: Vec<u32>,
    parents: Vec<usize>,
}

impl AdaptiveTree {
    /// A tree in which every symbol has been seen once.
    fn new() -> Self {
        let mut tree = Self {
            nodes: (0..SYMBOLS).map(|symbol| Node::Leaf { symbol }).collect(),
            weights: vec![1; SYMBOLS],
            parents: vec![ROOT; NODES],
        };
        for first_child in (0..ROOT).step_by(2) {
            tree.nodes.push(Node::Branch { first_child });
            tree.weights.push(tree.weights[first_child] + tree.weights[first_child + 1]);
            tree.adopt_children(tree.nodes.len() - 1);
        }
        tree
    }

    fn take_symbol(&mut self, bits: &mut BitReader<'_>) -> usize {
        let mut position = ROOT;
        loop {
            match self.nodes[position] {
                Node::Branch { first_child } => position = first_child + usize::from(bits.flag()),
                Node::Leaf { symbol } => {
                    self.add_weight(position);
                    return symbol;
                }
            }
        }
    }

    /// Adds one to the weight of a leaf and of each node above it.
    fn add_weight(&mut self, mut position: usize) {
        while position != ROOT {
            // Changing places with the last node of the same weight keeps the order.
            let weight = self.weights[position];
            let last = self.weights.partition_point(|&other| other <= weight) - 1;
            self.nodes.swap(position, last);
            self.adopt_children(position);
            self.adopt_children(last);
            self.weights[last] += 1;
            position = self.parents[last];
        }
        self.weights[ROOT] += 1;
    }

    fn adopt_children(&mut self, position: usize) {
        if let Node::Branch { first_child } = self.nodes[position] {
            self.parents[first_child..][..2].fill(position);
        }
    }
}
