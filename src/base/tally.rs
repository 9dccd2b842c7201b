//! Counts the rewrites that fire, so that tests can tell that they reach each one.

use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum Rewrite {
    Expand,
    Narrow,
    Restate,
    PruneByRanges,
    PruneByZ3,
    DeadAssignment,
    Unroll,
    Reorder,
    ExtraCutPoint,
    Selects,
    LinearJump,
    ModularJump,
    BitwiseJump,
    ShiftJump,
    PolynomialJump,
    PowerByTables,
    PowerBySquaring,
    PowerByRemainder,
    PowerOfBits,
    CountBySearch,
    CountByCongruence,
    Phase,
    MoveBoundary,
    Period,
    Odometer,
    Nest,
    WriteOut,
    Hoist,
    Table,
    Dispatcher,
    JumpInEveryStep,
    Outline,
    XorOfCounters,
    NarrowExit,
    Orbit,
}

#[derive(Clone, Debug, Default)]
pub struct Tally(BTreeMap<Rewrite, usize>);

impl Tally {
    pub fn note(&mut self, rewrite: Rewrite) {
        *self.0.entry(rewrite).or_default() += 1;
    }

    #[cfg(test)]
    pub fn count(&self, rewrite: Rewrite) -> usize {
        self.0.get(&rewrite).copied().unwrap_or(0)
    }
}
