//! Many rows at once: the program in a form that SIMD lanes can run side by side.
//!
//! Each lane holds one row, and one more variable, its [`Place`]. A cut point's diagram becomes one
//! assignment of selects, which changes only the lanes that are there:
//!
//! ```text
//! n     := place = 1 ? (n & 1 = 0 ? n / 2 : 3 * n + 1) : n
//! place := place = 1 && n <= 1 ? finished : place
//! ```

mod masks;
mod prices;
mod write_out;

use crate::analysis::{Division, cheapen};
pub use prices::Group;

use super::{Optimized, aggregate};
use crate::analysis::solver::Solver;
use crate::analysis::{CutPoints, Shape, branches_to_selects};
use crate::base::limits::MAX_BATCH_OPERATIONS;
use crate::base::{Options, Strategy, Type};
use crate::ir::{
    Assignment, BlockId, Dag, Destination, Exit, ExprId, Graph, Op, Program, Role, Stop, VarId, expressions,
};
use crate::target::Simd;

/// Every variable of a lane is kept in one of these.
pub const WORD: Type = Type::Bits(64);

pub struct Lockstep {
    pub dag: Dag,
    pub graph: Graph,
    pub program: Program,
    pub group: Group,
    pub place: VarId,
    /// One for each cut point, in order.
    pub stages: Vec<Stage>,
}

pub struct Stage {
    pub cut: BlockId,
    /// What one pass does to every lane. `None` for a diagram with a jump that vectors cannot make,
    /// which runs as scalar code for one lane after another.
    pub assignment: Option<Assignment>,
    /// Whether a lane can stay here for another pass.
    pub repeats: bool,
    /// In instructions for one vector.
    pub price: usize,
}

/// Where a lane is. As numbers, the cut points come first.
#[derive(Clone, Copy)]
pub enum Place {
    At(Destination),
    /// Without a row.
    Idle,
}

impl Place {
    pub const FINISHED: Place = Place::At(Destination::Stop(Stop::Finish));
    pub const FAILED: Place = Place::At(Destination::Stop(Stop::DivisionByZero));

    pub fn number(self, program: &Program) -> usize {
        match self {
            Place::At(Destination::Cut(block)) => program.cuts.get_index_of(&block).unwrap_or_default(),
            Place::At(Destination::Stop(stop)) => program.cuts.len() + usize::from(stop != Stop::Finish),
            Place::Idle => program.cuts.len() + 2,
        }
    }
}

/// The fastest way to run rows side by side on `simd`, unless a plain loop over them is faster.
pub fn plan(optimized: &Optimized, options: &Options, simd: Simd) -> Option<Lockstep> {
    let Optimized { dag, graph, program: scalar, .. } = optimized;
    if options.strategy != Strategy::Auto
        || optimized.exact_limit.is_some()
        || dag.is_larger_than(scalar.expressions(), MAX_BATCH_OPERATIONS)
    {
        return None;
    }
    let (mut dag, mut graph) = (dag.clone(), graph.clone());
    // The lanes are taken by rows, so none are left for a fold.
    for folded in optimized.foldings.iter().flat_map(|folding| &folding.outcome) {
        graph[folded.entry].exit = Exit::Goto(folded.end);
    }
    let program = aggregate_for_lanes(&mut dag, &mut graph, options);
    require!(!graph.has_effects(program.cuts.keys()));
    if program.cuts.values().flat_map(|cut| &cut.live).any(|&variable| dag[variable].ty > WORD) {
        return None;
    }
    let place = dag.declare("place", WORD);
    let mut stages_on = |simd: Simd| -> Vec<Stage> {
        program.cuts.keys().map(|&cut| stage(&mut dag, &program, place, cut, simd)).collect()
    };
    let candidates = [simd, Simd::None].map(|simd| (simd, stages_on(simd)));
    let (simd, stages) = if options.forces_lanes {
        candidates.into_iter().next()?
    } else {
        prices::cheapest(&dag, &graph, &program, candidates)?
    };
    Some(Lockstep { group: Group::for_stages(simd, &stages), dag, graph, program, place, stages })
}

/// Lanes compute both sides of every branch, and all of a diagram in each pass. So branches become
/// selects whatever they cost, and what follows a loop gets a diagram of its own.
fn aggregate_for_lanes(dag: &mut Dag, graph: &mut Graph, options: &Options) -> Program {
    let shape = Shape::of(graph);
    branches_to_selects(dag, graph, &shape, |_, graph, diamond| {
        diamond.sides.iter().chain([&diamond.head]).all(|&block| graph[block].role != Role::Shortcut)
    });
    let options = Options { unroll: Some(0), ..options.clone() };
    let mut program = aggregate(dag, &mut Solver::with_budget(0), graph, &options, |_, graph, shape, _| {
        CutPoints::around_loops(graph, shape)
    });
    write_out::write_out(dag, &mut program);
    program
}

fn stage(dag: &mut Dag, program: &Program, place: VarId, cut: BlockId, simd: Simd) -> Stage {
    let diagram = &program.cuts[&cut].diagram;
    let assignment = fits_lanes(dag, expressions(diagram)).then(|| {
        let (is_here, mut assignment) = masks::assignment(dag, program, place, cut);
        cheapen(dag, assignment.values_mut(), is_here, &program.cuts[&cut].invariants, simd, Division::All);
        assignment
    });
    Stage {
        cut,
        repeats: diagram.leaves().any(|step| step.target == Destination::Cut(cut)),
        price: match &assignment {
            Some(assignment) => simd.price_of_pass(dag, assignment),
            None => simd.price_lane_by_lane(dag, diagram),
        },
        assignment,
    }
}

fn fits_lanes(dag: &Dag, roots: impl Iterator<Item = ExprId>) -> bool {
    dag.reachable(roots).into_iter().all(|expr| {
        dag.ty(expr) <= WORD
            && !matches!(
                dag[expr].op,
                Op::Repeat(_) | Op::Lookup(_) | Op::Binomial(_) | Op::HasCarrylessMultiply
            )
    })
}

impl Lockstep {
    /// Whether rows may finish at different times.
    pub fn has_loops(&self) -> bool {
        self.program.revisited().next().is_some()
    }

    pub fn can_fail(&self) -> bool {
        let mut leaves = self.program.cuts.values().flat_map(|cut| cut.diagram.leaves());
        leaves.any(|step| step.target == Destination::Stop(Stop::DivisionByZero))
    }
}
