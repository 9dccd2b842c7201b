//! Leaps of a step that is a matrix.
//!
//! Two steps of `x := 5*x + 3` are `x := 25*x + 18`, four are `x := 625*x + 468`, and so on: squaring the
//! matrix gives a *leap* of any length, which costs what a step does.
//!
//! Modulo `m`, a leap multiplies by a fixed `a`, so it needs no division. With `a' = ⌊a·2^32 / m⌋`, the
//! quotient of `a·x` is `⌊a'·x / 2^32⌋` or one more, and one comparison puts the remainder right. This is
//! Shoup's product; see Harvey, "Faster Arithmetic for Number-Theoretic Transforms", 2014.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::Constants;
use crate::base::{Int, Sign, Type};
use crate::ir::{Dag, ExprId, Op, VarId};
use crate::recurrence::{Ring, System};

const WORD: Type = Type::Bits(64);
const HALF_WORD: Type = Type::Bits(32);

/// A step, or a leap, on tracks.
pub struct Leap {
    matrix: Vec<Vec<ExprId>>,
    /// The tracks, and then what else the matrix takes.
    basis: Vec<ExprId>,
    tracks: usize,
    /// A word. The matrix and the rest of the basis are residues in words.
    modulus: Option<ExprId>,
}

/// The type of the tracks for variables of type `ty`, and the guard under which they hold the state.
pub fn track_type(dag: &mut Dag, ring: Ring, ty: Type) -> (Type, ExprId) {
    let Ring::Modulo(modulus) = ring else {
        return (ty, dag.boolean(true));
    };
    // Twice the modulus must fit a track, and a residue half a word.
    let is_wide = dag.as_constant(modulus).is_some_and(|modulus| *modulus > Int::ONE << 31);
    let fits = dag.with(Op::LessOrEqual(Sign::Signed), modulus, Int::ONE << (31 + usize::from(is_wide)));
    (if is_wide { WORD } else { HALF_WORD }, dag.bounded(fits))
}

impl Leap {
    /// `None` if more of the basis than the tracks is among the `changing` variables, and would not leap.
    pub fn of(
        dag: &mut Dag,
        constants: &mut Constants,
        (ring, system): (Ring, &System),
        tracks: &[ExprId],
        changing: &BTreeSet<VarId>,
    ) -> Option<Leap> {
        let others = &system.basis[tracks.len()..];
        require!(others.iter().all(|&other| !dag.reads_any(other, changing)));
        let as_word = |dag: &mut Dag, integer: ExprId| {
            let word = dag.resize(Sign::Unsigned, integer, WORD);
            dag.bounded(word)
        };
        let mut embed = |&entry: &ExprId| {
            let Ring::Modulo(modulus) = ring else {
                return constants.name(dag, entry);
            };
            let residue = dag.least_residue(entry, modulus);
            let residue = as_word(dag, residue);
            constants.name(dag, residue)
        };
        let matrix = system.matrix.iter().map(|row| row.iter().map(&mut embed).collect()).collect();
        let basis = tracks.iter().copied().chain(others.iter().map(embed)).collect();
        let modulus = if let Ring::Modulo(modulus) = ring { Some(as_word(dag, modulus)) } else { None };
        Some(Leap { matrix, basis, tracks: tracks.len(), modulus })
    }

    pub fn double(&mut self, dag: &mut Dag, constants: &mut Constants) {
        let mut entry = |row: &[ExprId], column: usize| {
            let terms =
                row.iter().zip(&self.matrix).map(|(&left, below)| (left, below[column])).collect_vec();
            let sum = self.invariant_sum(dag, &terms);
            constants.name(dag, sum)
        };
        let squared = self.matrix.iter().map(|row| (0..row.len()).map(|column| entry(row, column)).collect());
        self.matrix = squared.collect();
    }

    /// The next value of each track.
    pub fn apply(&self, dag: &mut Dag, constants: &mut Constants) -> Vec<ExprId> {
        let next = |row: &Vec<ExprId>| {
            let mut terms = row.iter().copied().zip(self.basis.iter().copied()).collect_vec();
            let addend = match terms.split_off(self.tracks)[..] {
                [] => dag.like(row[0], 0),
                ref fixed => self.invariant_sum(dag, fixed),
            };
            let addend = constants.name(dag, addend);
            let Some(modulus) = self.modulus else {
                let sum = dag.sum_of_products(&terms);
                return dag.add(sum, addend);
            };
            let ty = dag.ty(self.basis[0]);
            let [addend, divisor] = [addend, modulus].map(|word| dag.resize(Sign::Unsigned, word, ty));
            terms.retain(|&(factor, _)| !dag.is(factor, 0));
            terms.into_iter().fold(addend, |sum, (factor, track)| {
                let product = shoup_product(dag, constants, factor, track, modulus);
                if dag.is(sum, 0) {
                    return product;
                }
                let sum = dag.verbatim(Op::Add, &[sum, product]);
                reduced_once(dag, sum, divisor)
            })
        };
        self.matrix[..self.tracks].iter().map(next).collect()
    }

    fn invariant_sum(&self, dag: &mut Dag, terms: &[(ExprId, ExprId)]) -> ExprId {
        let Some(modulus) = self.modulus else {
            return dag.sum_of_products(terms);
        };
        terms.iter().fold(dag.constant(WORD, 0), |sum, &(a, b)| {
            let product = dag.multiply(a, b);
            if dag.is(product, 0) {
                return sum;
            }
            let sum = dag.add(sum, product);
            dag.make(Op::Remainder(Sign::Unsigned), &[sum, modulus])
        })
    }
}

fn shoup_product(
    dag: &mut Dag,
    constants: &mut Constants,
    factor: ExprId,
    track: ExprId,
    modulus: ExprId,
) -> ExprId {
    let (ty, thirty_two) = (dag.ty(track), dag.constant(WORD, 32));
    let raised = dag.make(Op::ShiftLeft, &[factor, thirty_two]);
    let scaled = dag.make(Op::Divide(Sign::Unsigned), &[raised, modulus]);
    let scaled = constants.name(dag, scaled);
    // LLVM must see which factors are half words.
    let half = |dag: &mut Dag, value: ExprId, ty: Type| {
        let low = dag.resize(Sign::Unsigned, value, HALF_WORD);
        dag.resize(Sign::Unsigned, low, ty)
    };
    let estimate = [track, scaled].map(|value| half(dag, value, WORD));
    let estimate = dag.verbatim(Op::Multiply, &estimate);
    let quotient = dag.verbatim(Op::ShiftRight(Sign::Unsigned), &[estimate, thirty_two]);
    let [track, factor, quotient] = [track, factor, quotient].map(|value| half(dag, value, ty));
    let modulus = dag.resize(Sign::Unsigned, modulus, ty);
    let products = [[track, factor], [quotient, modulus]].map(|factors| dag.verbatim(Op::Multiply, &factors));
    let remainder = dag.verbatim(Op::Subtract, &products);
    reduced_once(dag, remainder, modulus)
}

/// For a value below twice the modulus. If it is below the modulus, their difference wraps and is larger.
fn reduced_once(dag: &mut Dag, value: ExprId, modulus: ExprId) -> ExprId {
    let less = dag.verbatim(Op::Subtract, &[value, modulus]);
    let is_reduced = dag.verbatim(Op::Less(Sign::Unsigned), &[value, less]);
    dag.verbatim(Op::Select, &[is_reduced, value, less])
}
