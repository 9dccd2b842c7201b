//! Linear maps from one word to another, in the shapes that a processor can apply.
//!
//! The bits that move by the same distance are a *diagonal* of the matrix, and take one mask and one
//! shift together. `x ^ (x << 3)` has two diagonals. A map with many is better applied by tables: it
//! is the sum of its images of each digit of `x`.

use std::collections::BTreeMap;

/// By the image of each bit. The bits past the last are ignored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WordMap(pub Vec<u64>);

impl WordMap {
    pub fn apply(&self, word: u64) -> u64 {
        self.0
            .iter()
            .enumerate()
            .filter(|(bit, _)| word >> bit & 1 == 1)
            .fold(0, |sum, (_, image)| sum ^ image)
    }

    /// The map that applies `first`, and then this one.
    pub fn after(&self, first: impl Fn(u64) -> u64) -> WordMap {
        WordMap((0..64).map(|bit| self.apply(first(1 << bit))).collect())
    }

    /// For each distance to the left, the bits that move so far.
    pub fn diagonals(&self) -> BTreeMap<isize, u64> {
        let mut diagonals = BTreeMap::new();
        for (from, image) in self.0.iter().enumerate() {
            for to in (0..64).filter(|to| image >> to & 1 == 1) {
                *diagonals.entry(to - from.cast_signed()).or_default() |= 1 << from;
            }
        }
        diagonals
    }
}
