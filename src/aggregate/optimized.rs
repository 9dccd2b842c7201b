//! What the optimiser hands to proofs, code generation and reports.

use crate::ir::{Dag, Graph, Program};
use crate::jump::Acceleration;
use crate::stream::Folding;

/// A program in each of its forms.
#[derive(Clone)]
pub struct Optimized {
    pub dag: Dag,
    pub source: Graph,
    pub acceleration: Option<Acceleration>,
    /// For each loop that touches memory.
    pub foldings: Vec<Folding>,
    /// The graph that was aggregated. It keeps the blocks of the source under their ids.
    pub graph: Graph,
    pub program: Program,
    pub solver_ran_out: bool,
    /// For a program on exact integers, the most bits that one may have.
    pub exact_limit: Option<usize>,
}

impl Optimized {
    pub fn has_jumps(&self) -> bool {
        self.acceleration.iter().flat_map(|found| &found.findings).any(|finding| !finding.jumps.is_empty())
    }

    /// Whether every loop jumps as a whole, so that plain code serves only its short runs.
    pub fn takes_few_steps(&self) -> bool {
        let mut findings = self.acceleration.iter().flat_map(|found| &found.findings);
        self.has_jumps() && self.foldings.is_empty() && findings.all(|finding| finding.obstacle.is_none())
    }
}
