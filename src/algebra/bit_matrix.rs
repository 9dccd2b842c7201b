//! Matrices over GF(2), and their minimal polynomials.
//!
//! A step made of shifts and exclusive ors is a matrix `A` of bits. The powers of `A` cannot all be
//! independent, so some polynomial `m` has `m(A) = 0`; the least is the minimal polynomial. Then
//! `A^n = r(A)`, where `r` is x^n modulo `m`, and a power of any size is a short sum of low powers.
//!
//! The step `(a, b) ← (b, a ^ b)` has `A² = A + 1`, so `m = x² + x + 1`. Modulo that, x^100 = x: a
//! hundred steps do what one does.
//!
//! The polynomial is found from Krylov sequences. Elimination on `v, Av, A²v, …` gives the least
//! polynomial that takes `v` to zero, its annihilator, and `m` is the least common multiple of the
//! annihilators of the unit vectors. See Hoffman and Kunze, *Linear Algebra*, chapters 6 and 7.

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use super::BinaryPolynomial;
use super::binary::ones;

/// Bit `i` is element `i`.
pub type BitVector = UBig;

/// A linear map, by the image of each unit vector.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BitMatrix(pub Vec<BitVector>);

impl BitMatrix {
    pub fn apply(&self, vector: &BitVector) -> BitVector {
        ones(vector).fold(UBig::ZERO, |sum, index| sum ^ &self.0[index])
    }

    /// `polynomial(A)·vector`, by Horner's rule.
    pub fn apply_polynomial(&self, polynomial: &BinaryPolynomial, vector: &BitVector) -> BitVector {
        (0..=polynomial.degree()).rev().fold(UBig::ZERO, |sum, degree| {
            if polynomial.0.bit(degree) { self.apply(&sum) ^ vector } else { self.apply(&sum) }
        })
    }

    /// The least polynomial that takes all of `vectors` to zero. None has a degree above `limit`.
    pub fn annihilator(
        &self,
        vectors: impl IntoIterator<Item = BitVector>,
        limit: usize,
    ) -> BinaryPolynomial {
        let mut polynomial = BinaryPolynomial::ONE;
        for vector in vectors {
            if polynomial.degree() >= limit {
                break;
            }
            polynomial = &polynomial * &self.annihilator_of(self.apply_polynomial(&polynomial, &vector));
        }
        polynomial
    }

    /// `vector`, `A·vector`, `A²·vector`, …
    pub fn orbit(&self, vector: BitVector) -> impl Iterator<Item = BitVector> {
        std::iter::successors(Some(vector), |vector| Some(self.apply(vector)))
    }

    fn annihilator_of(&self, mut vector: BitVector) -> BinaryPolynomial {
        let mut span = Span::default();
        loop {
            if let Some(relation) = span.insert(&vector) {
                return BinaryPolynomial(relation);
            }
            vector = self.apply(&vector);
        }
    }
}

/// Gaussian elimination, a vector at a time.
#[derive(Default)]
pub struct Span {
    /// Vectors with different leading bits, each with the inserted vectors that it is the sum of.
    pivots: Vec<(BitVector, BitVector)>,
    inserted: usize,
}

impl Span {
    pub fn of<'a>(vectors: impl IntoIterator<Item = &'a BitVector>) -> Span {
        let mut span = Span::default();
        vectors.into_iter().for_each(|vector| drop(span.insert(vector)));
        span
    }

    /// Inserted vectors whose sum is `vector`. None of them depends on earlier ones.
    pub fn solve(&self, vector: &BitVector) -> Option<BitVector> {
        let (rest, combination) = self.reduce(vector);
        rest.is_zero().then_some(combination)
    }

    /// If `vector` depends on the earlier ones, gives those, itself among them, whose sum is zero.
    pub fn insert(&mut self, vector: &BitVector) -> Option<BitVector> {
        let (rest, mut combination) = self.reduce(vector);
        combination.set_bit(self.inserted);
        self.inserted += 1;
        if rest.is_zero() {
            return Some(combination);
        }
        self.pivots.push((rest, combination));
        None
    }

    fn reduce(&self, vector: &BitVector) -> (BitVector, BitVector) {
        let (mut rest, mut combination) = (vector.clone(), UBig::ZERO);
        for (pivot, made_of) in &self.pivots {
            if rest.bit(pivot.bit_len() - 1) {
                (rest, combination) = (rest ^ pivot, combination ^ made_of);
            }
        }
        (rest, combination)
    }
}
