//! Folds: a loop over data takes a block of it at a time.
//!
//! A checksum's pass is `state' = f(state, elements)`. Where `f` is in one of the families, a block of
//! passes is one step of that family too, and vectors can compute it.
//!
//! [`pass`] executes one pass round the loop, [`parts`] says what each of its variables, loads and exits
//! is, [`outputs`] which arrays it fills, [`plan`] finds a kernel for each group of the state, and [`weave`]
//! adds the shortcut to the graph.
//!
//! Invariant: a fold leaves the state and the memory that some number of plain passes would have left.

mod bitwise;
mod counters;
mod doubles;
mod elements;
mod lanes;
mod linear;
mod outputs;
mod parts;
mod pass;
mod plan;
mod scan;
mod weave;

use crate::base::Type;
use crate::ir::{BlockId, Dag, ExprId, Graph};
use crate::jump::{Acceleration, Finding};
use crate::recurrence::Obstacle;
use crate::target::{Target, Unit};
use parts::{Group, Parts};
use pass::Pass;
pub use plan::{Action, Plan, Problem};

/// What became of one loop that touches memory, or that folds without.
#[derive(Clone)]
pub struct Folding {
    pub header: BlockId,
    pub outcome: Result<Folded, Obstacle>,
}

#[derive(Clone)]
pub struct Folded {
    /// One for each group of the state, with the facts that its claim may use.
    pub plans: Vec<(Plan, Vec<ExprId>)>,
    /// The test on the data that ends the loop, if there is one.
    pub goes_on: Option<ExprId>,
    /// Whether it has state in memory, and checks that the data lies elsewhere.
    pub checks_overlap: bool,
    /// The blocks before and after its own.
    pub entry: BlockId,
    pub end: BlockId,
    /// The fewest passes that it takes at once.
    pub shortest: usize,
}

/// Adds the shortcuts to the graph that has the jumps, and to the findings.
pub fn fold_loops(
    dag: &mut Dag,
    target: &Target,
    source: &Graph,
    acceleration: &mut Acceleration,
    is_eager: bool,
) -> Vec<Folding> {
    let Acceleration { graph, findings, .. } = acceleration;
    let foldings = findings.iter_mut().filter_map(|finding| {
        let blocks = finding.source_loop.blocks.iter().filter(|&&block| source.blocks.is_valid(block));
        let touches_memory = source.has_effects(blocks);
        require!(finding.skipping.is_none() && (touches_memory || is_left_by_jumps(dag, finding)));
        let outcome = fold_loop(dag, target, source, graph, finding, is_eager);
        if outcome.is_ok() {
            finding.confine_orbit(graph);
        }
        // Why a loop does not jump, if that is known, says more than why it does not fold.
        (outcome.is_ok() || (touches_memory && finding.obstacle.is_none() && finding.orbit.is_none()))
            .then_some(Folding { header: finding.source_loop.header, outcome })
    });
    foldings.collect()
}

/// Whether a loop has no shortcut, and a state that lanes could hold.
fn is_left_by_jumps(dag: &Dag, finding: &Finding) -> bool {
    let is_bounded = finding.live.iter().all(|&variable| dag[variable].ty != Type::Unbounded);
    finding.jumps.is_empty() && !finding.has_hoisted && !finding.ran_out && is_bounded
}

fn fold_loop(
    dag: &mut Dag,
    target: &Target,
    source: &Graph,
    graph: &mut Graph,
    finding: &mut Finding,
    is_eager: bool,
) -> Result<Folded, Obstacle> {
    // The while language is optimised once for all processors, and so cannot tell.
    if *target != Target::PORTABLE && ![Unit::Sse2, Unit::Neon].iter().any(|&unit| target.units.has(unit)) {
        return Err(Obstacle::new("its function may use no vector registers"));
    }
    let pass = Pass::of(dag, source, finding)?;
    if !pass.stores.is_empty()
        && ![Unit::Avx2, Unit::Neon].iter().any(|&unit| target.possible_units.has(unit))
    {
        return Err(Obstacle::new("it writes to an array, which gains only with AVX2 or NEON"));
    }
    let reads_back = pass.reads_back(dag);
    let parts = Parts::of(dag, pass, &finding.source_loop)?;
    // To a fold, the indices of such a loop are a generator. What it needed was a jump on arrays.
    let groups = plan_groups(dag, source, &parts).map_err(|obstacle| {
        match reads_back && !parts.generators(dag).is_empty() {
            true => Obstacle::new(
                "it reads back what it writes, and its indices are not seen to come round in a short cycle",
            ),
            false => obstacle,
        }
    })?;
    let (shortcut, shortest) =
        weave::weave(dag, source, graph, &finding.source_loop, &parts, &groups, is_eager)?;
    let (entry, end) = (shortcut.entry, shortcut.ends[0]);
    finding.shortcuts.push(shortcut);
    Ok(Folded {
        plans: groups.into_iter().map(|(plan, group)| (plan, group.problem.facts)).collect(),
        goes_on: parts.goes_on,
        checks_overlap: parts.pass.cells.iter().any(|cell| cell.is_written),
        entry,
        end,
        shortest,
    })
}

fn plan_groups<'a>(
    dag: &mut Dag,
    source: &'a Graph,
    parts: &Parts,
) -> Result<Vec<(Plan, Group<'a>)>, Obstacle> {
    let together = |dag: &mut Dag| {
        let mut group = parts.whole(dag, &source.extents)?;
        Ok(vec![(doubles::plan(dag, &mut group)?, group)])
    };
    let draws = parts.draws_from_a_generator(dag);
    if !parts.pass.stores.is_empty() || draws && parts.pass.loads.is_empty() {
        return together(dag);
    }
    let apart = parts.groups(dag, &source.extents).and_then(|groups| {
        groups.into_iter().map(|group| Ok((plan::fold(dag, &group.problem)?, group))).collect()
    });
    match apart {
        Err(obstacle) if draws => together(dag).map_err(|_: Obstacle| obstacle),
        _ => apart,
    }
}
