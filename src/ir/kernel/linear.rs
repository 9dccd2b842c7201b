//! Folds whose step is `s ← A·s + B·u`, where `u` holds some *terms*: functions of the data alone.
//!
//! After `n` steps the state is `Aⁿ·s` plus the sum of `Aⁿ⁻¹⁻ⁱ·B·uᵢ`. So each term counts with a
//! *weight* that depends only on how far it is from the end. For `h ← 31h + c`, three steps give
//! `29791h + 961c₀ + 31c₁ + c₂`. Zeros in front add nothing to the sum, which is how a kernel
//! fills up an odd head.
//!
//! Vectors get the sum in one of two ways: as a [`Dot`] product with a table of weights, or by
//! [`Horner`]'s rule in each lane.

use crate::algebra::Matrix;
use crate::base::{Int, Type, exact_log2};
use crate::ir::{Dag, ExprId, Load, VarId};

/// A number for each row of the state.
pub type Column = Vec<Int>;

#[derive(Clone, Debug, PartialEq)]
pub struct LinearFold {
    pub sum: WeightedSum,
    pub method: Method,
    /// With fewer bytes in a register, vectors are no faster than plain steps.
    pub least_register: usize,
    /// The kernel takes plain steps until this holds of the state, as it does once that is reduced.
    pub guard: ExprId,
    /// The fewest steps that vectors can take.
    pub least_steps: usize,
    /// The state before the first step, as words that are less than the modulus unless it wraps.
    pub first: Vec<ExprId>,
    /// The words that hold the state after the last step.
    pub last: Vec<VarId>,
    /// The fold's results, from those and its inputs.
    pub results: Vec<ExprId>,
}

/// The recurrence. A window is read as `slots` words of one size, and each term is a function of one word.
#[derive(Clone, Debug, PartialEq)]
pub struct WeightedSum {
    /// `A`
    pub step: Matrix,
    pub word: VarId,
    pub slots: usize,
    pub terms: Vec<Term>,
    /// The width of every term, which is at least that of a word.
    pub bits: usize,
    /// Whether the recurrence goes from high addresses to low ones. The loop may go the other way.
    pub descends: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub value: ExprId,
    /// What the value reads from a table that is filled at run time.
    pub lookup: Option<Load>,
    /// It is unsigned, and no greater than this.
    pub high: Int,
    /// Its column of `B`, for the word in each slot.
    pub columns: Vec<Column>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Method {
    Dot(Dot),
    /// For each size of register.
    Horner(Vec<Horner>),
    Parametric(Parameters),
}

/// Words that stand in for the recurrence's matrix and modulus, where those are known only at run time.
/// The one term has one slot. The last state is the weighted sum, and the multiplier to the number of steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameters {
    pub multiplier: ExprId,
    /// Without it, the sum wraps.
    pub modulus: Option<ExprId>,
}

/// Multiplies the bytes of the terms by weights that are cut into signed 16-bit limbs.
#[derive(Clone, Debug, PartialEq)]
pub struct Dot {
    /// The steps that the weights cover. Their terms fill whole registers.
    pub block: usize,
    pub operands: Vec<Operand>,
    pub limbs: Vec<Limb>,
}

/// 16-bit numbers, each made of two neighbouring bytes of a term with these factors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Operand {
    pub term: usize,
    pub factors: [i8; 2],
}

/// A sum of products, which adds to `row` when it is shifted left. It fits 32-bit lanes, or may wrap there.
#[derive(Clone, Debug, PartialEq)]
pub struct Limb {
    pub row: usize,
    pub shift: usize,
    /// For some operands, their weights in the order of memory.
    pub weights: Vec<(usize, Vec<i16>)>,
}

/// Takes a chunk of `L` steps at a time. A lane that has met the values `xₖ`, each `k` chunks from the
/// end, holds the polynomial `Σ xₖ·(Aᴸ)ᵏ`, as its coefficients for the first few powers of a matrix `M`.
///
/// If `M = Aᴸ - 1` has a power that is zero, then multiplying by `Aᴸ = 1 + M` adds each coefficient to the
/// next: a cascade of sums. Otherwise `M` is `Aᴸ`, and the coefficients move up by one.
#[derive(Clone, Debug, PartialEq)]
pub struct Horner {
    /// In bytes.
    pub register: usize,
    /// In steps. Their terms fill whole registers.
    pub chunk: usize,
    /// The width of a lane.
    pub bits: usize,
    /// The first power of `M` that is not kept, as a sum of those that are. Empty for a cascade.
    pub feedback: Vec<Int>,
    /// If lanes must not overflow, the most chunks that they can take.
    pub run: Option<usize>,
    pub tracks: Vec<Track>,
}

/// The polynomials in the lanes of one register.
#[derive(Clone, Debug, PartialEq)]
pub struct Track {
    pub term: usize,
    /// Which of a chunk's registers feeds it, in the order of memory.
    pub register: usize,
    pub feed: Feed,
    /// For each coefficient and each lane, what it adds to the state.
    pub weights: Vec<Vec<Column>>,
}

/// How a register of terms becomes a value for each lane.
#[derive(Clone, Debug, PartialEq)]
pub enum Feed {
    /// The lane as it is, shifted right by so many bits.
    Shifted(usize),
    /// The products of bytes with these factors, added up in any lanes.
    Products(Vec<i8>),
}

impl WeightedSum {
    /// `w`, if the modulus is 2^w.
    pub fn wrapping_bits(&self) -> Option<usize> {
        exact_log2(&self.step.modulus)
    }

    /// How many terms a register of so many bytes holds.
    pub fn lanes(&self, register: usize) -> usize {
        register / Type::Bits(self.bits).bytes()
    }

    /// The fewest steps whose terms fill whole registers.
    pub fn steps_to_fill(&self, register: usize) -> usize {
        let lanes = self.lanes(register);
        lanes >> self.slots.trailing_zeros().min(lanes.trailing_zeros())
    }

    /// The weight of `term` for each word of so many steps, in the order of memory.
    pub fn weights(&self, term: &Term, steps: usize) -> Vec<Column> {
        let earlier =
            |window: &Vec<Column>| Some(window.iter().map(|column| self.step.apply(column)).collect());
        let mut windows: Vec<_> =
            std::iter::successors(Some(term.columns.clone()), earlier).take(steps).collect();
        if !self.descends {
            windows.reverse();
        }
        windows.concat()
    }
}

impl Parameters {
    /// The steps for which a kernel works out weights.
    pub fn block(sum: &WeightedSum) -> usize {
        if sum.bits == 8 { 64 } else { 32 }
    }
}

impl Term {
    /// Whether vectors can compute it.
    pub fn is_lanewise(&self, dag: &Dag) -> bool {
        self.lookup.is_none() && dag.is_lanewise([self.value])
    }
}
