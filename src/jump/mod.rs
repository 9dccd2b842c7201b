//! Jumps: n iterations of a loop in about log n steps.
//!
//! Loops are taken from the inside out. For each, [`phases`] looks for paths that repeat,
//! [`compose`] takes their steps many times over, and [`count`] says how many. [`weave`] adds the
//! jumps to the graph, and [`summary`] tells the loops around what this one does.
//!
//! Invariant: a jump leaves the state that some number of plain steps would have left.

mod along;
mod array;
mod bound;
mod compose;
mod count;
mod hoist;
mod hull;
mod odometer;
mod orbit;
mod outline;
mod period;
mod phases;
mod power;
mod summary;
mod table;
mod weave;

#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use cranelift_entity::EntityRef;
use itertools::Itertools;

use crate::analysis::solver::Solver;
use crate::analysis::{Arrival, Bounds, Liveness, Loop, Ranges, Shape};
use crate::base::limits::{
    JUMP_BUDGET, MAX_PROGRAM_TABLE_BYTES, NEST_CODE_SIZE, NEST_WORK, PROGRAM_WORK, SHALLOW_NEST,
};
use crate::base::{Rewrite, Type};
use crate::ir::{Assignment, Block, BlockId, Claim, Dag, Effect, Exit, ExprId, Graph, Shortcut, VarId};
use crate::recurrence::{Family, Obstacle, Path};
use crate::target::Target;
use crate::target::cost::Pace;
use bound::TripBound;
use outline::{Outline, Sketch};
use phases::Search;
use weave::Weaver;

pub use along::Jump;
pub use compose::{ClosedForm, closed_form};
pub use count::{Count, count_all};
pub use orbit::Orbit;
pub use weave::counted_copy;

/// The graph with its jumps, and how they were found.
#[derive(Clone)]
pub struct Acceleration {
    pub graph: Graph,
    /// Each loop replaced by its summary.
    pub summary: Graph,
    /// Inner loops first.
    pub findings: Vec<Finding>,
}

/// What became of one loop.
#[derive(Clone)]
pub struct Finding {
    pub source_loop: SourceLoop,
    /// The header before its summary took its place.
    pub header: Block,
    pub live: Vec<VarId>,
    /// How many of those a pass round the loop may change.
    pub changing: usize,
    pub jumps: Vec<Jump>,
    /// Why it does not jump as a whole.
    pub obstacle: Option<Obstacle>,
    /// Whether some path round it has no jump.
    pub has_plain_path: bool,
    /// In the order of their gates.
    pub shortcuts: Vec<Shortcut>,
    /// From about so many passes on, its jumps pay.
    pub shortest: Option<usize>,
    pub ran_out: bool,
    /// What it took, without its inner loops.
    pub work: usize,
    pub has_hoisted: bool,
    pub skipping: Option<Skipping>,
    /// What its jumps take some of its inner loops for.
    pub outlines: Vec<Outline>,
    /// Variables that its jumps leave to the round that follows them. They are not in `live`.
    pub forgotten: BTreeSet<VarId>,
    pub orbit: Option<Orbit>,
}

/// A jump that is no closed form, but the work of a kernel or of a search at run time.
#[derive(Clone)]
pub struct Skipping {
    pub families: Vec<Family>,
    /// The fewest passes for which it is tried.
    pub shortest: usize,
    /// For remarks, as in "its arrays hold a recurrence of order 31".
    pub description: String,
    pub claim: Claim,
    /// Its first block, and the one from which the user's loop takes over for good.
    pub entry: BlockId,
    pub end: BlockId,
}

/// A loop of the source, and what is known there.
#[derive(Clone)]
pub struct SourceLoop {
    pub header: BlockId,
    pub preheader: BlockId,
    pub blocks: BTreeSet<BlockId>,
    pub exits: Vec<BlockId>,
    /// Blocks from this one on were made for summaries or jumps.
    first_new: BlockId,
    /// The variables that are constant on entry.
    pub entry: Assignment,
    /// The ranges at the header.
    pub bounds: Vec<ExprId>,
}

impl SourceLoop {
    /// That of the loop alone, in the source.
    pub fn shape(&self, source: &Graph) -> Shape {
        Shape::of_region(source, self.header, |block| self.blocks.contains(&block))
    }

    /// Whether a pass round the loop ends at `block`.
    pub fn is_boundary(&self, block: BlockId) -> bool {
        block == self.header || (block < self.first_new && !self.blocks.contains(&block))
    }
}

pub fn accelerate(
    dag: &mut Dag,
    solver: &mut Solver,
    target: &Target,
    source: &Graph,
    is_eager: bool,
) -> Acceleration {
    let mut graph = source.clone();
    let preheaders = add_preheaders(&mut graph);
    let shape = Shape::of(&graph);
    let liveness = Liveness::of(dag, &graph, &shape);
    let bounds = Bounds::of(dag, &graph, &shape, &liveness);
    let source_loops = shape
        .loops
        .iter()
        .map(|found| source_loop(dag, &graph, &bounds, found, preheaders[&found.header]))
        .collect_vec();
    let table_bytes = target.table_bytes.min(MAX_PROGRAM_TABLE_BYTES / shape.loops.len().max(1));
    let target = &Target { table_bytes, ..*target };
    let (budget, last_work) = (dag.len() + JUMP_BUDGET, dag.work() + PROGRAM_WORK);
    let mut result = Acceleration { summary: graph.clone(), graph, findings: Vec::new() };
    // The blocks that were made for each loop.
    let mut woven: Vec<(BlockId, std::ops::Range<usize>)> = Vec::new();
    for (source_loop, height) in source_loops.into_iter().zip(shape.heights()) {
        let first_work = dag.work();
        let is_beyond_budget = dag.len() > budget
            || first_work > last_work
            || (height > SHALLOW_NEST && is_full(dag, &source_loop, &result.findings));
        let inner = woven
            .iter()
            .filter(|(header, _)| source_loop.blocks.contains(header))
            .flat_map(|(_, made)| made.clone().map(BlockId::new));
        let (blocks, first_made) =
            (source_loop.blocks.iter().copied().chain(inner).collect(), result.graph.blocks.len());
        let mut finding = Finding {
            header: result.summary[source_loop.header].clone(),
            live: liveness.at(source_loop.header).collect(),
            source_loop,
            changing: 0,
            jumps: Vec::new(),
            obstacle: None,
            has_plain_path: true,
            shortcuts: Vec::new(),
            shortest: None,
            ran_out: is_beyond_budget,
            work: 0,
            has_hoisted: false,
            skipping: None,
            outlines: Vec::new(),
            forgotten: BTreeSet::new(),
            orbit: None,
        };
        let source_loop = &finding.source_loop.clone();
        let is_hopeless = finding.ran_out || result.graph.has_effects(&source_loop.blocks);
        let mut round = (!is_hopeless)
            .then(|| summary::pass(dag, &result.summary, source_loop, source_loop.header))
            .flatten();
        let mut whole = round.as_mut().map(|round| {
            round.state.retain(|&variable, _| liveness.is_live(source_loop.header, variable));
            finding.changing = round.state.len();
            let whole = whole_path(dag, source_loop, round);
            let is_exact = whole.update.keys().any(|&variable| dag[variable].ty == Type::Unbounded);
            let read = is_exact.then(|| summary::read_on_exit(dag, &result.summary, source_loop, &liveness));
            search(dag, solver, target, &whole, read, &mut finding);
            whole
        });
        let for_summary = finding.jumps.clone();
        if !is_hopeless && is_partial(&finding, &result.findings) {
            let graphs = (source, &mut result.summary);
            let sketch = outline::sketch(dag, solver, graphs, &liveness, source_loop, &result.findings);
            whole =
                sketch.and_then(|sketch| search_sketch(dag, solver, target, sketch, &mut finding)).or(whole);
        }
        if let Some(whole) = whole {
            if !is_eager {
                drop_short_jumps(dag, &mut finding);
                drop_unreached_phases(dag, &whole, &mut finding);
            }
            orbit::make_room(dag, source, &liveness, &mut finding, &result.findings, is_eager);
            if finding.jumps.is_empty() {
                finding.has_hoisted =
                    finding.outlines.is_empty() && hoist::hoist(dag, &mut result.graph, source_loop, &blocks);
                if finding.has_hoisted {
                    finding.shortcuts.extend(hoist::shortcut(
                        dag,
                        source_loop,
                        &whole,
                        &finding.live,
                        &result.findings,
                    ));
                }
            } else {
                let pace = pace(dag, &whole, source_loop, &result.findings);
                let graph = &mut result.graph;
                let mut weaver = Weaver {
                    dag,
                    graph,
                    source_loop,
                    blocks,
                    whole: &whole,
                    pace,
                    has_plain_path: finding.has_plain_path,
                    is_eager,
                };
                finding.shortcuts = weaver.weave(&finding.jumps, finding.obstacle.is_none());
                finding.shortest =
                    weaver.break_even(&finding.jumps, finding.obstacle.is_none(), &finding.shortcuts);
            }
        }
        if !finding.ran_out && stores(source, source_loop) {
            match array::skip(dag, solver, (source, &mut result.graph), &liveness, &mut finding, is_eager) {
                Ok(skipping) => finding.skipping = Some(skipping),
                Err(obstacle) => finding.obstacle = obstacle,
            }
        }
        if !is_beyond_budget && dag.len() <= budget {
            finding.orbit = orbit::add(
                dag,
                (source, &mut result.graph),
                &liveness,
                &mut finding,
                &result.findings,
                is_eager,
            );
        }
        if !is_beyond_budget
            && shape
                .loops
                .iter()
                .any(|outer| outer.header != source_loop.header && outer.blocks.contains(&source_loop.header))
        {
            summary::close(dag, &mut result.summary, source_loop, round.as_ref(), &for_summary);
        }
        note(dag, &finding, &result.findings);
        woven.push((source_loop.header, first_made..result.graph.blocks.len()));
        result.findings.push(Finding { work: dag.work() - first_work, ..finding });
    }
    result
}

/// Whether the loops inside have used up the work or the code that a nest may have.
fn is_full(dag: &Dag, outer: &SourceLoop, earlier: &[Finding]) -> bool {
    let inner = || earlier.iter().filter(|inner| outer.blocks.contains(&inner.source_loop.header));
    inner().map(|inner| inner.work).sum::<usize>() > NEST_WORK
        || inner().flat_map(|inner| &inner.jumps).map(|jump| jump.code_size(dag)).sum::<usize>()
            > NEST_CODE_SIZE
}

fn stores(source: &Graph, source_loop: &SourceLoop) -> bool {
    let mut blocks = source_loop.blocks.iter().filter_map(|&block| source.blocks.get(block));
    blocks.any(|block| matches!(block.effect, Some(Effect::Store { .. })))
}

/// Gives each loop a block of its own through which it is entered.
fn add_preheaders(graph: &mut Graph) -> rustc_hash::FxHashMap<BlockId, BlockId> {
    let shape = Shape::of(graph);
    let added = shape.loops.iter().map(|&Loop { header, .. }| {
        let preheader = graph.add_block(Exit::Goto(header), graph[header].lines);
        for &from in shape.predecessors[header].iter().filter(|&&from| !shape.is_back_edge(from, header)) {
            graph[from].exit.redirect(|target| if target == header { preheader } else { target });
        }
        (header, preheader)
    });
    added.collect()
}

fn source_loop(
    dag: &mut Dag,
    graph: &Graph,
    bounds: &Bounds,
    found: &Loop,
    preheader: BlockId,
) -> SourceLoop {
    let successors = found.blocks.iter().flat_map(|&block| graph[block].exit.successors());
    let constants = bounds.at(preheader).filter_map(|(variable, range)| Some((variable, range.as_point()?)));
    SourceLoop {
        header: found.header,
        preheader,
        blocks: found.blocks.clone(),
        exits: successors.filter(|block| !found.blocks.contains(block)).unique().collect(),
        first_new: graph.blocks.next_key(),
        entry: constants
            .map(|(variable, value)| (variable, dag.constant(dag[variable].ty, value.clone())))
            .collect(),
        bounds: bounds.conditions(dag, found.header),
    }
}

fn search(
    dag: &mut Dag,
    solver: &mut Solver,
    target: &Target,
    whole: &Path,
    read_on_exit: Option<BTreeSet<VarId>>,
    finding: &mut Finding,
) {
    let bounds = Ranges::assuming(dag, &finding.source_loop.bounds);
    let mut search = Search::new(dag, solver, target, &bounds, &finding.source_loop.entry, read_on_exit);
    search.explore(whole, true);
    finding.has_plain_path = search.has_plain_path || search.ran_out;
    (finding.jumps, finding.obstacle, finding.ran_out) = (search.jumps, search.obstacle, search.ran_out);
}

fn whole_path(dag: &mut Dag, source_loop: &SourceLoop, round: &Arrival) -> Path {
    Path {
        literals: dag.conjuncts(round.condition),
        update: round.state.clone(),
        facts: source_loop.bounds.clone(),
        period: 1,
        ..Path::default()
    }
}

/// Whether the loop, or one inside it, may be left with many plain steps.
fn is_partial(finding: &Finding, earlier: &[Finding]) -> bool {
    let inner = earlier.iter().filter(|inner| finding.source_loop.blocks.contains(&inner.source_loop.header));
    inner.chain([finding]).any(|finding| finding.jumps.is_empty() || finding.obstacle.is_some())
}

/// Takes the jumps of `sketch` for those of the loop, if every path of it has one. Gives its round then.
fn search_sketch(
    dag: &mut Dag,
    solver: &mut Solver,
    target: &Target,
    sketch: Sketch,
    finding: &mut Finding,
) -> Option<Path> {
    let source_loop = &finding.source_loop;
    let (whole, bounds) =
        (whole_path(dag, source_loop, &sketch.round), Ranges::assuming(dag, &source_loop.bounds));
    let mut search = Search::new(dag, solver, target, &bounds, &source_loop.entry, None);
    search.explore(&whole, true);
    require!(!search.jumps.is_empty() && !search.has_plain_path && !search.ran_out);
    (finding.jumps, finding.obstacle) = (search.jumps, search.obstacle);
    dag.tally.note(Rewrite::Outline);
    (finding.has_plain_path, finding.ran_out, finding.changing) = (false, false, whole.update.len());
    finding.live.retain(|variable| !sketch.forgotten.contains(variable));
    (finding.outlines, finding.forgotten) = (sketch.outlines, sketch.forgotten);
    Some(whole)
}

fn drop_short_jumps(dag: &mut Dag, finding: &mut Finding) {
    if finding.jumps.extract_if(.., |jump| bound::is_always_short(dag, jump)).count() > 0 {
        finding.has_plain_path = true;
        if finding.jumps.is_empty() {
            finding.obstacle = Some(Obstacle::new("it never repeats one path for long enough to gain"));
        }
    }
}

/// A nest has phases for inner loops that are empty, which a start from constants may rule out.
fn drop_unreached_phases(dag: &mut Dag, whole: &Path, finding: &mut Finding) {
    if finding.obstacle.is_none() || finding.jumps.is_empty() {
        return;
    }
    let (bounds, source_loop) = (TripBound::all(dag, whole), &finding.source_loop);
    let covers_it = |jump: &Jump| bounds.iter().any(|bound| bound.is_covered_by(dag, jump, source_loop));
    if let Some(index) = finding.jumps.iter().position(covers_it) {
        finding.jumps = vec![finding.jumps.swap_remove(index)];
        (finding.obstacle, finding.has_plain_path) = (None, false);
    }
}

/// An inner loop with phases is likely to stay a loop, and then the outer one is not vectorised.
fn pace(dag: &Dag, whole: &Path, source_loop: &SourceLoop, earlier: &[Finding]) -> Pace {
    let mut pace = Pace::of(dag, &whole.update);
    let mut inner = earlier.iter().filter(|inner| source_loop.blocks.contains(&inner.source_loop.header));
    if inner.any(|inner| inner.obstacle.is_some()) {
        pace.lanes = 1;
    }
    pace
}

fn note(dag: &mut Dag, finding: &Finding, earlier: &[Finding]) {
    for family in finding.jumps.iter().flat_map(|jump| &jump.closed_form.families) {
        dag.tally.note(match family {
            Family::Linear => Rewrite::LinearJump,
            Family::Modular | Family::Carry => Rewrite::ModularJump,
            Family::Bitwise => Rewrite::BitwiseJump,
            Family::Shift => Rewrite::ShiftJump,
            Family::Polynomial => Rewrite::PolynomialJump,
        });
    }
    if finding.obstacle.is_some() && finding.jumps.iter().any(|jump| jump.path.entry_conditions.is_empty()) {
        dag.tally.note(Rewrite::Phase);
    }
    if !finding.jumps.is_empty()
        && earlier.iter().any(|inner| {
            finding.source_loop.blocks.contains(&inner.source_loop.header) && !inner.jumps.is_empty()
        })
    {
        dag.tally.note(Rewrite::Nest);
    }
}
