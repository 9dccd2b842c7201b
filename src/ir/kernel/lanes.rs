//! A loop that writes, with a pass in each lane.

use crate::ir::{Assignment, ExprId, VarId};

#[derive(Clone, Debug, PartialEq)]
pub struct Lanes {
    /// Entry `k` is what 2^k passes do to the variables that read no data. The last is for a whole block.
    pub leaps: Vec<Assignment>,
    /// The other variables. The term of each reads only those before it.
    pub totals: Vec<Total>,
    /// The width of the widest variable, element or item.
    pub bits: usize,
}

/// A variable that gains a term in each pass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Total {
    pub variable: VarId,
    pub term: ExprId,
    /// Otherwise the term is added.
    pub is_xor: bool,
}

impl Lanes {
    /// The passes in a block.
    pub fn block(&self) -> usize {
        1 << (self.leaps.len() - 1)
    }
}
