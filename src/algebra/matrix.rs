//! Square matrices of integers modulo `m`.
//!
//! A linear step is a matrix, and steps in a row are its powers. An affine step becomes linear with
//! one more element of state that is always 1. So `x ← 5x + 3` modulo 16, twice over, is
//!
//! ```text
//! ⎛5 3⎞²   ⎛9 2⎞
//! ⎝0 1⎠  = ⎝0 1⎠        x ← 9x + 2
//! ```
//!
//! See Knuth, *The Art of Computer Programming*, volume 2, section 3.2.1.

use dashu_int::ops::RemEuclid;
use itertools::iproduct;

use crate::base::Int;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrix {
    pub order: usize,
    pub modulus: Int,
    /// Row by row, each from 0 to `modulus - 1`.
    pub entries: Vec<Int>,
}

impl Matrix {
    pub fn new(order: usize, modulus: &Int, entry: impl Fn(usize, usize) -> Int) -> Matrix {
        let entries =
            iproduct!(0..order, 0..order).map(|(row, column)| entry(row, column).rem_euclid(modulus));
        Matrix { order, modulus: modulus.clone(), entries: entries.map(Int::from).collect() }
    }

    pub fn identity(order: usize, modulus: &Int) -> Matrix {
        Matrix::new(order, modulus, |row, column| u8::from(row == column).into())
    }

    pub fn entry(&self, row: usize, column: usize) -> &Int {
        &self.entries[row * self.order + column]
    }

    pub fn times(&self, other: &Matrix) -> Matrix {
        Matrix::new(self.order, &self.modulus, |row, column| {
            let pairs = (0..self.order).map(|inner| (self.entry(row, inner), other.entry(inner, column)));
            pairs.filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a * b).sum()
        })
    }

    /// The product with a column.
    pub fn apply(&self, column: &[Int]) -> Vec<Int> {
        let dot = |row: &[Int]| row.iter().zip(column).map(|(a, b)| a * b).sum::<Int>();
        self.entries.chunks(self.order).map(|row| dot(row).rem_euclid(&self.modulus).into()).collect()
    }

    pub fn power(&self, exponent: usize) -> Matrix {
        let bits = (0..usize::BITS - exponent.leading_zeros()).rev();
        bits.fold(Matrix::identity(self.order, &self.modulus), |power, bit| {
            let square = power.times(&power);
            if exponent >> bit & 1 == 1 { square.times(self) } else { square }
        })
    }

    pub fn is_zero(&self) -> bool {
        self.entries.iter().all(Int::is_zero)
    }

    pub fn minus_identity(&self) -> Matrix {
        Matrix::new(self.order, &self.modulus, |row, column| {
            self.entry(row, column) - u8::from(row == column)
        })
    }

    /// Whether it is 1 plus a matrix whose powers soon come to zero, as for sums of sums.
    pub fn is_unipotent(&self) -> bool {
        self.minus_identity().power(self.order).is_zero()
    }

    /// The factors with which the powers below `order` add up to that one, by Cayley and Hamilton's theorem.
    /// Faddeev and LeVerrier's method divides, so it runs on true integers.
    pub fn recurrence(&self) -> Vec<Int> {
        let cells = || iproduct!(0..self.order, 0..self.order);
        let (mut product, mut factors) = (self.entries.clone(), Vec::new());
        for done in 1..=self.order {
            let factor = product.iter().step_by(self.order + 1).sum::<Int>() / done;
            product.iter_mut().step_by(self.order + 1).for_each(|entry| *entry -= &factor);
            let times = |(row, column): (usize, usize)| {
                (0..self.order)
                    .map(|inner| self.entry(row, inner) * &product[inner * self.order + column])
                    .sum()
            };
            product = cells().map(times).collect();
            factors.insert(0, factor.rem_euclid(&self.modulus).into());
        }
        factors
    }

    /// The identity, this matrix, its square, and so on.
    pub fn powers(&self) -> impl Iterator<Item = Matrix> {
        let identity = Matrix::identity(self.order, &self.modulus);
        std::iter::successors(Some(identity), |power| Some(power.times(self)))
    }
}
