//! What a family is asked about a loop over data, and what it answers.
//!
//! A new kind of fold is one [`Planner`], an entry in [`PLANNERS`], and the code of its kernel.

use std::collections::{BTreeMap, BTreeSet};

pub use crate::ir::{Action, Claim};
use crate::ir::{Assignment, Dag, ExprId, Kernel, Load, Output, Stream, VarId};
use crate::recurrence::{Family, Obstacle};

/// The error is an obstacle if the family came close enough to name one.
type Planner = fn(&mut Dag, &Problem) -> Result<Plan, Option<Obstacle>>;

const PLANNERS: [Planner; 2] = [super::bitwise::plan, super::linear::plan];

/// One pass of a loop, for a group of variables that read one another. A variable that is neither
/// updated, nor an element, nor looked up, is invariant.
#[derive(Clone)]
pub struct Problem<'a> {
    /// Its `address` and `steps` have their values before a plan's preparation.
    pub stream: Stream,
    /// Further arrays that a pass which writes reads. Elements of one type fill their windows.
    pub side_streams: Vec<Stream>,
    /// Whether the last of those is the one output, by a few items earlier.
    pub has_echo: bool,
    /// Loads whose addresses depend on the data or the state: tables that are filled at run time.
    pub lookups: Vec<Load>,
    /// Beside these, the stream has no elements, or its windows are filled by elements of one type.
    pub outputs: Vec<Output>,
    pub update: Assignment,
    /// The variables of the update that are no counters, and that no data reaches.
    pub generators: BTreeSet<VarId>,
    /// What holds in every pass that is folded: ranges, and the tests that its elements have passed.
    pub facts: Vec<ExprId>,
    /// How many bytes are known to be readable from the addresses in some variables.
    pub extents: &'a BTreeMap<VarId, usize>,
    /// Whether LLVM is likely to vectorise the loop by itself.
    pub is_vectorised: bool,
}

impl Problem<'_> {
    pub fn streams(&self) -> impl Iterator<Item = &Stream> {
        std::iter::once(&self.stream).chain(&self.side_streams)
    }

    /// All that a pass writes.
    pub fn items(&self) -> impl Iterator<Item = ExprId> {
        self.outputs.iter().flat_map(|output| output.items.iter().copied())
    }

    /// The variables that differ from pass to pass.
    pub fn varying(&self) -> BTreeSet<VarId> {
        let elements = self.streams().flat_map(|stream| &stream.elements).map(|element| element.variable);
        let looked_up = self.lookups.iter().map(|load| load.target);
        self.update.keys().copied().chain(elements).chain(looked_up).collect()
    }
}

/// How to fold a group.
#[derive(Clone)]
pub struct Plan {
    /// It comes before the kernel, and changes no variable of the loop.
    pub preparation: Vec<Action>,
    pub kernel: Kernel,
    /// The variables that the kernel reads, other than those that the pass reads.
    pub inputs: Vec<VarId>,
    /// The kernel is right for a number of steps that is a multiple of `granule`, from `least_steps`
    /// up to `limits::MAX_FOLDED_BYTES` of data. The user's loop takes what is left over.
    pub granule: usize,
    pub least_steps: usize,
    /// From so many steps on, it beats the user's loop on every unit.
    pub break_even: usize,
    pub family: Family,
    /// For remarks: its ring, its width and its guards, as in "modulo 65521, on 2 sums of 32 bits".
    pub description: String,
    /// For proofs: what the kernel takes for granted of one pass.
    pub claim: Claim,
}

/// For the whole state of a loop that writes, or that has a generator.
pub fn plan(dag: &mut Dag, problem: &Problem) -> Result<Plan, Obstacle> {
    if problem.generators.is_empty() && !problem.outputs.is_empty() {
        return super::scan::plan(dag, problem);
    }
    let in_lanes = if problem.stream.stride > 0 && problem.side_streams.is_empty() {
        super::lanes::plan(dag, problem)
    } else {
        Err(Obstacle::new("it has a generator, and goes backwards or reads several arrays"))
    };
    // To a scan, a congruential generator is one more filter.
    let may_scan = !problem.outputs.is_empty() && !problem.stream.elements.is_empty();
    in_lanes
        .or_else(|obstacle| may_scan.then(|| super::scan::plan(dag, problem).ok()).flatten().ok_or(obstacle))
}

/// For one group of the state of a loop that only reads.
pub fn fold(dag: &mut Dag, problem: &Problem) -> Result<Plan, Obstacle> {
    let mut closest = None;
    for planner in PLANNERS {
        match planner(dag, problem) {
            Ok(plan) => return Ok(plan),
            Err(obstacle) => closest = closest.or(obstacle),
        }
    }
    Err(closest.unwrap_or_else(|| Obstacle::new("its step is not linear, modular or bitwise in its state")))
}
