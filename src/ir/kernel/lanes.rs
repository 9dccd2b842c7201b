//! A loop that uses each value of a generator, with several of its passes under way at once.
//!
//! What a lane carries from pass to pass is its *tracks*: the generator's state, in the form that suits it.

use std::ops::RangeInclusive;

use crate::algebra::BinaryPolynomial;
use crate::base::Sign;
use crate::ir::{Assignment, ExprId, VarId};

#[derive(Clone, Debug, PartialEq)]
pub struct Lanes {
    /// With the bytes of the narrowest register in which it gains.
    pub vectors: Option<(Scheme, usize)>,
    /// For other processors: each lane is a chain of ordinary registers.
    pub chains: Option<Scheme>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scheme {
    /// Invariants, which are computed first and in order.
    pub constants: Vec<(VarId, ExprId)>,
    /// The tracks of a pass, from the loop's state before it.
    pub seeds: Assignment,
    /// The loop's state after a pass, from its tracks.
    pub after: Assignment,
    pub order: Order,
    /// The term of each reads only those before it.
    pub totals: Vec<Total>,
    /// Those of each output, from the tracks.
    pub items: Vec<Vec<ExprId>>,
    /// The width of a lane.
    pub bits: usize,
}

/// Which passes a lane takes.
#[derive(Clone, Debug, PartialEq)]
pub enum Order {
    Neighbours(Neighbours),
    Stretches(Stretches),
}

/// Lane `j` takes pass `j` of each block.
#[derive(Clone, Debug, PartialEq)]
pub struct Neighbours {
    /// Entry `k` is what 2^k passes do to the tracks. The last is for a whole block.
    pub leaps: Vec<Assignment>,
    pub history: Option<History>,
}

/// Tracks whose block is an exclusive or of earlier blocks.
#[derive(Clone, Debug, PartialEq)]
pub struct History {
    pub register: Register,
    /// Each as a function of the register.
    pub tracks: Assignment,
    /// The register after all of the passes.
    pub jump: Assignment,
}

/// In each round, a lane takes as many passes as each other lane, and those are in a row.
#[derive(Clone, Debug, PartialEq)]
pub struct Stretches {
    /// What a pass does to the tracks.
    pub step: Assignment,
    /// Their variables are their own tracks.
    pub registers: Vec<Register>,
    /// What `stretch` passes do to the other variables.
    pub jump: Assignment,
    pub stretch: VarId,
    /// A round has a tile less than 2^k passes, for a `k` among these. So it fits the common lengths, of which
    /// the last pass is never a kernel's, and its stretches fall in different sets of the cache.
    pub rounds: RangeInclusive<usize>,
}

/// Variables whose step is affine over GF(2).
#[derive(Clone, Debug, PartialEq)]
pub struct Register {
    pub step: Assignment,
    /// It takes the step to zero.
    pub polynomial: BinaryPolynomial,
}

/// A variable that takes in a term in each pass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Total {
    pub variable: VarId,
    /// If it is narrower than the variable, so is the sum of all terms.
    pub term: ExprId,
    pub reduction: Reduction,
    /// Whether a pass needs its value. Otherwise each lane keeps a total of its own.
    pub is_running: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reduction {
    Add,
    Xor,
    Or,
    And,
    Minimum(Sign),
    Maximum(Sign),
}

impl Scheme {
    /// The fewest passes that it can take.
    pub fn shortest(&self) -> usize {
        match &self.order {
            Order::Neighbours(neighbours) => neighbours.block(),
            Order::Stretches(stretches) => 1 << stretches.rounds.start(),
        }
    }

    /// The number of passes must be a multiple of this. Stretches, and a history alone, end with single passes.
    pub fn granule(&self) -> usize {
        match &self.order {
            Order::Neighbours(neighbours) if !self.seeds.is_empty() || neighbours.history.is_none() => {
                neighbours.block()
            }
            _ => 1,
        }
    }

    /// What each lane computes in each of its passes.
    pub fn work(&self) -> Vec<ExprId> {
        let onwards = match &self.order {
            Order::Neighbours(neighbours) => neighbours.leaps.last(),
            Order::Stretches(stretches) => Some(&stretches.step),
        };
        let results = self.items.iter().flatten().copied().chain(self.totals.iter().map(|total| total.term));
        results.chain(onwards.into_iter().flat_map(|onwards| onwards.values().copied())).collect()
    }
}

impl Neighbours {
    /// The passes in a block.
    pub fn block(&self) -> usize {
        1 << (self.leaps.len() - 1)
    }
}
