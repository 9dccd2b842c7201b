//! A step as data: what every recogniser gives, and all that a user of steps may know.

use dashu_int::ops::BitTest;
use itertools::Itertools;

use super::carry::CarryMap;
use super::{Shift, bits};
use crate::algebra::{BinaryPolynomial, BitMatrix, BitVector};
use crate::base::{Int, Sign};
use crate::ir::{Assignment, Claim, Dag, ExprId, Form, Op, VarId};

/// The name that users know a kind of step by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    Linear,
    Modular,
    Carry,
    Bitwise,
    Shift,
    Polynomial,
}

/// What one pass does to some variables.
#[derive(Clone, Debug)]
pub struct Step {
    pub family: Family,
    pub variables: Vec<VarId>,
    pub map: Map,
    /// Conditions on the first state, under which every later step is the map too.
    pub guards: Vec<ExprId>,
}

/// A function from one state to the next, of a kind that is closed under composition.
#[derive(Clone, Debug)]
pub enum Map {
    /// The variable and its forward differences: each grows by the next, and the last is constant.
    Differences(Vec<ExprId>),
    /// The variables are the first elements of the system's basis.
    Matrix(Ring, System),
    Bitwise(BitwiseMap),
    /// With the step as the source computes it.
    Carry(CarryMap, Assignment),
    /// The variable is only added to. The map's other inputs are counters, with these strides.
    XorOfCounters(BitwiseMap, Vec<ExprId>),
    Shift(Shift),
    /// `x := x & (x - 1)`
    ClearLowestBit,
    /// Adds the lowest bit of this value, which moves right by one.
    AddLowestBitOf(ExprId),
}

/// The arithmetic of a matrix.
#[derive(Clone, Copy, Debug)]
pub enum Ring {
    /// That of the variables' type.
    Plain,
    /// The same, cut down to the low bits that this mask keeps.
    Masked(ExprId),
    /// True integers modulo this one. The matrix and its basis are unbounded.
    Modulo(ExprId),
}

/// The next value of `basis[row]` is the sum of `matrix[row][column] * basis[column]`.
#[derive(Clone, Debug)]
pub struct System {
    pub basis: Vec<ExprId>,
    /// Its entries are invariant.
    pub matrix: Vec<Vec<ExprId>>,
}

/// An affine map over GF(2). Bit 0 of its input is the constant 1; the bits of `inputs` follow.
#[derive(Clone, Debug)]
pub struct BitwiseMap {
    /// The variables, and then the invariants that are mixed in.
    pub inputs: Vec<ExprId>,
    /// Each of them has only this many low bits.
    pub used_bits: usize,
    /// For each bit of each variable, the input bits whose exclusive or is its next value.
    pub words: Vec<Vec<BitVector>>,
    /// The same values as the source computes them, which is quicker than any matrix.
    pub next: Vec<ExprId>,
}

impl Step {
    pub fn new(family: Family, variables: &[VarId], map: Map) -> Step {
        Step { family, variables: variables.to_vec(), map, guards: Vec::new() }
    }

    /// Each quantity with its value one step later, as the map has it. Proofs compare that with the source.
    pub fn equations(&self, dag: &mut Dag) -> Vec<(ExprId, ExprId)> {
        match &self.map {
            Map::Differences(differences) => {
                let equations = differences.iter().enumerate().map(|(order, &difference)| {
                    let higher = differences.get(order + 1);
                    (difference, higher.map_or(difference, |&higher| dag.add(difference, higher)))
                });
                equations.collect()
            }
            Map::Matrix(Ring::Plain, system) => {
                (0..system.basis.len()).map(|row| (system.basis[row], system.next(dag, row))).collect()
            }
            Map::Matrix(Ring::Masked(mask), system) => self.each(dag, |dag, row| {
                let sum = system.next(dag, row);
                dag.and(sum, *mask)
            }),
            Map::Matrix(Ring::Modulo(modulus), system) => self.each(dag, |dag, row| {
                let sum = system.next(dag, row);
                let residue = dag.least_residue(sum, *modulus);
                dag.resize(Sign::Unsigned, residue, dag[self.variables[row]].ty)
            }),
            Map::Bitwise(map) => self.each(dag, |dag, row| map.spelled_out(dag, row)),
            Map::Carry(map, _) => {
                let held = map.roles.digits.values().map(|&digit| dag.read(digit)).collect_vec();
                let carry = dag.read(map.roles.carry);
                let latest = map.equations(dag, held[0], carry);
                let digits = held.into_iter().rev().map(|value| map.digit(dag, value));
                digits.tuple_windows().chain(latest).collect()
            }
            Map::XorOfCounters(map, strides) => {
                let mut next = vec![map.spelled_out(dag, 0)];
                next.extend(
                    map.inputs[1..].iter().zip(strides).map(|(&value, &stride)| dag.add(value, stride)),
                );
                map.inputs.iter().copied().zip(next).collect()
            }
            // These are recognised by the very expression that they stand for.
            Map::Shift(_) | Map::ClearLowestBit | Map::AddLowestBitOf(_) => Vec::new(),
        }
    }

    /// That where the guards hold, `update` is this step.
    pub fn claim(&self, dag: &mut Dag, update: &Assignment) -> Claim {
        let conclusions = self.equations(dag).into_iter().map(|(quantity, next)| {
            let actual = dag.substitute(quantity, update, Form::Verbatim);
            dag.verbatim(Op::Equal, &[actual, next])
        });
        Claim { premises: self.guards.clone(), conclusions: conclusions.collect() }
    }

    fn each(&self, dag: &mut Dag, next: impl Fn(&mut Dag, usize) -> ExprId) -> Vec<(ExprId, ExprId)> {
        self.variables
            .iter()
            .enumerate()
            .map(|(row, &variable)| (dag.read(variable), next(dag, row)))
            .collect()
    }
}

impl System {
    /// The next value of `basis[row]`, as the matrix has it.
    pub fn next(&self, dag: &mut Dag, row: usize) -> ExprId {
        let terms: Vec<_> = self.matrix[row].iter().copied().zip(self.basis.iter().copied()).collect();
        dag.sum_of_products(&terms)
    }
}

impl BitwiseMap {
    /// Of the matrix in which the constant 1 and the invariants are elements that stay as they are.
    pub fn minimal_polynomial(&self, dag: &Dag) -> BinaryPolynomial {
        let (widths, unit) = (self.widths(dag), |index: usize| BitVector::ONE << index);
        let mut rows = vec![unit(0)];
        rows.extend(self.words.iter().zip(&widths).flat_map(|(word, &bits)| &word[..bits]).cloned());
        let is_affine = rows[1..].iter().any(|row| row.bit(0));
        let elements = usize::from(!is_affine)..1 + widths.iter().sum::<usize>();
        rows.extend((rows.len()..elements.end).map(unit));
        // This is the transpose, which has the same polynomial.
        BitMatrix(rows).annihilator(elements.clone().map(unit), elements.len())
    }

    /// Whether each bit of `expr` is an exclusive or of bits of the inputs, with no constant.
    pub fn is_linear(&self, dag: &Dag, expr: ExprId) -> bool {
        let words = bits::of_inputs(dag, &self.inputs, &[expr], self.used_bits);
        words.is_ok_and(|words| words[0].iter().all(|bit| !bit.bit(0)))
    }

    /// `next[row]`, as the matrix has it.
    pub fn spelled_out(&self, dag: &mut Dag, row: usize) -> ExprId {
        spell_out(dag, self.next[row], &self.words[row], &self.inputs, self.used_bits)
    }

    /// How many bits each input has.
    pub fn widths(&self, dag: &Dag) -> Vec<usize> {
        self.inputs.iter().map(|&input| dag.ty(input).width().unwrap_or(0).min(self.used_bits)).collect()
    }
}

/// The matrix as an expression, by diagonals: each is one input, shifted and masked.
fn spell_out(dag: &mut Dag, like: ExprId, word: &[BitVector], inputs: &[ExprId], used: usize) -> ExprId {
    let ty = dag.ty(like);
    let mask_of = |has: &dyn Fn(usize, &BitVector) -> bool| -> Int {
        word.iter()
            .enumerate()
            .filter(|&(index, bit)| has(index, bit))
            .map(|(index, _)| Int::ONE << index)
            .sum()
    };
    let mut sum = dag.like(like, mask_of(&|_, bit| bit.bit(0)));
    let mut first = 1;
    for &input in inputs {
        let bits = dag.ty(input).width().unwrap_or(0).min(used);
        let wide = dag.resize(Sign::Unsigned, input, ty.max(dag.ty(input)));
        for offset in 1 - word.len().cast_signed()..bits.cast_signed() {
            let mask = mask_of(&|index, bit| {
                index
                    .checked_add_signed(offset)
                    .is_some_and(|source| source < bits && bit.bit(first + source))
            });
            if !mask.is_zero() {
                let distance = dag.like(wide, offset.unsigned_abs());
                let moved = dag.verbatim(
                    if offset < 0 { Op::ShiftLeft } else { Op::ShiftRight(Sign::Unsigned) },
                    &[wide, distance],
                );
                let moved = dag.resize(Sign::Unsigned, moved, ty);
                let diagonal = dag.with(Op::And, moved, mask);
                sum = dag.make(Op::Xor, &[sum, diagonal]);
            }
        }
        first += bits;
    }
    sum
}
