//! Polynomials for shift registers whose state is too large for a matrix.
//!
//! The bits `0 1 1 0 1 1 0 1 …` obey `s[k+2] = s[k+1] ^ s[k]`, so x² + x + 1 *annihilates* them. If the least such
//! polynomial has degree `d`, the Berlekamp-Massey algorithm finds it from `2d` bits, in `d²/64` operations on words.
//!
//! One bit of a register, from one start, may show only a factor of the register's polynomial. So the factors found so
//! far are tried on further random starts, and whatever they leave of a sequence is annihilated in turn. A polynomial
//! that lacks a factor passes such a trial at most half of the time.
//!
//! See Massey, "Shift-Register Synthesis and BCH Decoding", 1969, and Wiedemann, "Solving Sparse Linear Equations over
//! Finite Fields", 1986.

use dashu_int::UBig;
use dashu_int::ops::BitTest;
use fastrand::Rng;
use itertools::Itertools;

use super::{BinaryPolynomial, WordMap};
use crate::base::limits::ANNIHILATOR_TRIALS;

/// Some sequences of words. Each new word is a sum of images of earlier ones.
pub struct ShiftRegister {
    /// For each sequence, how many words it remembers, and how many bits those have.
    pub shapes: Vec<(usize, usize)>,
    pub feedback: Vec<Feedback>,
}

/// Adds the image of the word that sequence `from` had `lag` steps ago to the new word of `to`.
pub struct Feedback {
    pub from: usize,
    pub lag: usize,
    pub to: usize,
    pub map: WordMap,
}

impl ShiftRegister {
    /// Almost surely the minimal polynomial of its step. `None` if that has a degree above `limit`.
    pub fn annihilator(&self, limit: usize) -> Option<BinaryPolynomial> {
        let state_bits: usize = self.shapes.iter().map(|(depth, bits)| depth * bits).sum();
        let tables = self.feedback.iter().map(|feedback| byte_tables(&feedback.map)).collect_vec();
        let (mut polynomial, mut terms, mut passed) = (BinaryPolynomial::ONE, vec![0], 0);
        for seed in 0.. {
            if passed == ANNIHILATOR_TRIALS {
                break;
            }
            // What a polynomial leaves of the state shows sooner or later in the oldest words, so those are enough.
            let left = |words: &Vec<u64>| terms.iter().fold(0, |sum, &term| sum ^ words[term]);
            let lefts = self.run(&tables, seed, polynomial.degree()).iter().map(left).collect_vec();
            let Some((sequence, left)) = lefts.into_iter().find_position(|&left| left != 0) else {
                passed += 1;
                continue;
            };
            // With a word to spare, a degree that is too high shows as such.
            let length = 2 * (state_bits.min(limit) - polynomial.degree()) + 64;
            let words = &self.run(&tables, seed, polynomial.degree() + length)[sequence];
            let bits = pack(words.iter().map(|word| word >> left.trailing_zeros() & 1));
            let rest = terms.iter().fold(UBig::ZERO, |sum, &term| sum ^ (&bits >> term));
            polynomial = &berlekamp_massey(&rest, length) * &polynomial;
            (terms, passed) = (polynomial.terms().collect(), 0);
            if polynomial.degree() > limit {
                return None;
            }
        }
        Some(polynomial)
    }

    /// Each sequence from a random state, with its oldest word first.
    fn run(&self, tables: &[Vec<[u64; 256]>], seed: u64, steps: usize) -> Vec<Vec<u64>> {
        let mut random = Rng::with_seed(seed);
        let start = |&(depth, bits): &(usize, usize)| {
            (0..depth).map(|_| random.u64(..) >> (64 - bits)).chain(vec![0; steps]).collect_vec()
        };
        let mut sequences = self.shapes.iter().map(start).collect_vec();
        for step in 0..steps {
            for (&Feedback { from, lag, to, .. }, tables) in self.feedback.iter().zip(tables) {
                let (mut word, mut image) = (sequences[from][step + self.shapes[from].0 - lag], 0);
                for table in tables {
                    image ^= table[word as usize & 255];
                    word >>= 8;
                }
                sequences[to][step + self.shapes[to].0] ^= image;
            }
        }
        sequences
    }
}

/// The images of all values of each byte.
fn byte_tables(map: &WordMap) -> Vec<[u64; 256]> {
    let table = |images: &[u64]| {
        let map = WordMap(images.to_vec());
        std::array::from_fn(|byte| map.apply(byte as u64))
    };
    map.0.chunks(8).map(table).collect()
}

fn pack(bits: impl Iterator<Item = u64>) -> UBig {
    let byte = |bits: &[u64]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | bit as u8);
    UBig::from_le_bytes(&bits.collect_vec().chunks(8).map(byte).collect_vec())
}

/// The least polynomial that annihilates the first `length` bits of `sequence`.
///
/// A guess is kept reversed, and beside its product with the sequence, whose bits tell where it is wrong.
fn berlekamp_massey(sequence: &UBig, length: usize) -> BinaryPolynomial {
    // `errors` starts at the bit in hand. `earlier` is the last guess of a lower degree, which went wrong at `then`.
    let (mut guess, mut errors, mut degree) = (UBig::ONE, sequence.clone(), 0);
    errors.clear_high_bits(length);
    let (mut earlier, mut earlier_errors, mut then) = (UBig::ONE, (&errors << 1) | UBig::ONE, 0);
    let mut seen = 0;
    while let Some(right) = errors.trailing_zeros().filter(|right| seen + right < length) {
        errors >>= right;
        seen += right;
        let (better, fewer) = (&guess ^ (&earlier << (seen + 1 - then)), &errors ^ &earlier_errors);
        if 2 * degree <= seen {
            (earlier, earlier_errors, then, degree) = (guess, errors, seen + 1, seen + 1 - degree);
        }
        (guess, errors) = (better, fewer);
        errors.clear_high_bits(length - seen);
    }
    BinaryPolynomial(pack((0..=degree).rev().map(|place| u64::from(guess.bit(place)))))
}
