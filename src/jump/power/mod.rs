//! Applies a matrix to a state `n` times, in about log n operations.
//!
//! Powers of one matrix commute, so `A^n` is the product of a power for each digit of `n`: with
//! 13 = 8 + 4 + 1, `A^13·s = A^8·(A^4·(A·s))`. See Knuth, *The Art of Computer Programming*,
//! volume 2, section 4.6.3.
//!
//! | Matrix | Method | Work for order d |
//! | --- | --- | --- |
//! | constant | [`tables`] of its powers | d² for each digit of n, of up to 8 bits |
//! | small, known at run time | [`squaring`] | d³ for each bit, with short latency |
//! | any other | its [`characteristic`] polynomial | d² for each bit |
//! | of exact integers | the same, with few [`long`] products | |

mod arithmetic;
pub mod binary;
pub mod carry;
mod characteristic;
pub mod long;
mod squaring;
mod tables;
pub mod xor;

pub use arithmetic::Arithmetic;

use crate::base::{Sign, Type};
use crate::ir::{Dag, ExprId, Op};
use crate::target::Target;

pub type Matrix = Vec<Vec<ExprId>>;

pub struct Power {
    pub state: Vec<ExprId>,
    /// About what it costs for a small `n`.
    pub cycles: usize,
}

/// `matrix` to the power `steps`, times `state`.
pub fn apply(
    dag: &mut Dag,
    target: &Target,
    ring: &Arithmetic,
    matrix: &Matrix,
    state: &[ExprId],
    steps: ExprId,
) -> Power {
    if ring.element() == Type::Unbounded {
        return characteristic::apply(dag, ring, matrix, state, steps);
    }
    tables::apply(dag, target, ring, matrix, state, steps)
        .or_else(|| squaring::apply(dag, ring, matrix, state, steps))
        .unwrap_or_else(|| characteristic::apply(dag, ring, matrix, state, steps))
}

/// `row` times `vector`.
fn dot(dag: &mut Dag, ring: &Arithmetic, row: &[ExprId], vector: &[ExprId]) -> ExprId {
    ring.sum_of_products(dag, row.iter().copied().zip(vector.iter().copied()))
}

/// Walks through the digits of a count, lowest first, in a table that has `columns` entries for
/// each value of each digit.
struct Digits {
    bits: usize,
    positions: usize,
    columns: usize,
}

impl Digits {
    /// The longest digits whose table fits.
    fn fitting(dag: &Dag, target: &Target, steps: ExprId, columns: usize, entry: Type) -> Option<Digits> {
        let (width, entry_bytes) = (dag.ty(steps).width()?, entry.width()?.div_ceil(8).next_power_of_two());
        let choices = (1..=8).rev().map(|bits| Digits { bits, positions: width.div_ceil(bits), columns });
        choices
            .into_iter()
            .find(|digits| (digits.positions << digits.bits) * columns * entry_bytes <= target.table_bytes)
    }

    /// For each position and each digit, the power of `base` that the digit stands for.
    fn powers<T: Clone>(&self, one: &T, mut base: T, multiply: impl Fn(&T, &T) -> T) -> Vec<T> {
        let mut powers = Vec::new();
        for _ in 0..self.positions {
            let mut power = one.clone();
            for _ in 0..1 << self.bits {
                let next = multiply(&power, &base);
                powers.push(std::mem::replace(&mut power, next));
            }
            base = power;
        }
        powers
    }

    /// The two values that a walk starts from: the digits still to do, and their place in the table.
    fn start(&self, dag: &mut Dag, steps: ExprId) -> [ExprId; 2] {
        let wide = dag.ty(steps).max(Type::Bits(64));
        [dag.resize(Sign::Unsigned, steps, wide), dag.constant(Type::Bits(64), 0)]
    }

    /// The index of the current digit's first entry.
    fn index(&self, dag: &mut Dag, walk: &[ExprId]) -> ExprId {
        let digit = dag.with(Op::And, walk[0], (1 << self.bits) - 1);
        let digit = dag.resize(Sign::Unsigned, digit, Type::Bits(64));
        let offset = dag.with(Op::Multiply, digit, self.columns);
        dag.add(walk[1], offset)
    }

    /// Whether digits remain, and the walk after the current one.
    fn advance(&self, dag: &mut Dag, walk: &[ExprId]) -> (ExprId, [ExprId; 2]) {
        let next = [
            dag.with(Op::ShiftRight(Sign::Unsigned), walk[0], self.bits),
            dag.with(Op::Add, walk[1], self.columns << self.bits),
        ];
        (dag.with(Op::NotEqual, walk[0], 0), next)
    }
}
