//! A loop that writes, as a row of recurrences that each make a sequence from those before.

use crate::base::Sign;
use crate::ir::{Assignment, ExprId, Output, Stream, VarId};

#[derive(Clone, Debug, PartialEq)]
pub struct Scan {
    /// A pass of the loop is so many steps of the scan, as when its body is unrolled.
    pub steps_in_pass: usize,
    /// What one step reads and writes. The items may read the variables of every stage.
    pub streams: Vec<Stream>,
    pub outputs: Vec<Output>,
    /// What a step adds to each counter.
    pub counters: Assignment,
    pub stages: Vec<Stage>,
    pub gathered: Vec<Gathered>,
    /// The variables of the loop that are in no stage, as functions of those that are. Bits that no pass
    /// reads may be wrong, so a plain pass must follow.
    pub restored: Assignment,
    /// The address from which the output is read back, if the distance is known only at run time. Then there is one
    /// stage, a sum or an exclusive or, whose values are the items and whose tap stands for that distance.
    pub echo: Option<VarId>,
    /// The width of the widest stage that has taps.
    pub bits: usize,
    /// Whether registers of 16 bytes have enough lanes to gain.
    pub suits_short_vectors: bool,
}

/// A total that no step reads, so that each lane may have its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gathered {
    pub variable: VarId,
    /// It reads no state.
    pub term: ExprId,
    pub is_xor: bool,
}

/// The sequence `y[n] = term[n] ⊕ factor·y[n - distance] ⊕ …`, with one such part for each tap.
#[derive(Clone, Debug, PartialEq)]
pub struct Stage {
    /// The variable for `y[n]`.
    pub value: VarId,
    /// Those for `y[n - 1]`, `y[n - 2]` and so on, which are state. With taps, they end at the farthest.
    pub earlier: Vec<VarId>,
    /// It reads elements, counters and earlier stages.
    pub term: ExprId,
    pub operation: Operation,
    /// The nearest first. Only a sum or an exclusive or has more than one.
    pub taps: Vec<Tap>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tap {
    pub distance: usize,
    /// It is invariant, and 1 unless the stage is a sum.
    pub factor: ExprId,
}

/// Each is associative and commutative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Add,
    Xor,
    Or,
    And,
    Minimum(Sign),
    Maximum(Sign),
}

impl Stage {
    /// Whether it has one tap, which looks back by less than half of so many lanes.
    pub fn stays_in_halves(&self, lanes: usize) -> bool {
        matches!(self.taps[..], [tap] if tap.distance < lanes / 2)
    }
}

impl Scan {
    /// The steps in a register of so many bytes.
    pub fn lanes(&self, bytes: usize) -> usize {
        8 * bytes / self.bits
    }

    /// The fewest passes that fill such registers.
    pub fn block(&self, bytes: usize) -> usize {
        self.lanes(bytes) >> self.steps_in_pass.trailing_zeros().min(self.lanes(bytes).ilog2())
    }
}
