//! Jumps: n iterations of a loop in about log n steps.
//!
//! Loops are taken from the inside out. For each, [`phases`] looks for paths that repeat, a
//! [`family`] composes their updates, and [`count`] says how far. [`weave`] adds the jumps to the
//! graph, and [`summary`] tells the loops around what this one does.

mod count;
mod family;
mod hoist;
mod hull;
mod jump;
mod path;
mod period;
mod phases;
mod power;
mod recurrence;
mod summary;
mod table;
mod weave;

use std::collections::BTreeSet;

use cranelift_entity::EntityRef;
use itertools::Itertools;

pub use family::{Family, Obstacle};
pub use jump::Jump;

use crate::expr::{Assignment, Dag, ExprId, Ranges, Type, VarId};
use crate::graph::{Block, BlockId, Bounds, Exit, Graph, Liveness, Loop, Shape};
use crate::profit;
use crate::solver::Solver;
use crate::tally::Rewrite;
use path::Path;
use phases::Search;
use weave::Weaver;

/// For a whole program, in new nodes of the DAG. Later loops stay as they are.
const WORK_BUDGET: usize = 400_000;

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
    pub site: Site,
    /// The header before its summary took its place.
    pub header: Block,
    pub live: Vec<VarId>,
    /// How many of those a pass round the loop may change.
    pub changing: usize,
    pub jumps: Vec<Jump>,
    /// Why it does not jump as a whole.
    pub obstacle: Option<Obstacle>,
    pub ran_out: bool,
    pub has_hoisted: bool,
}

/// A loop of the source, and what is known there.
#[derive(Clone)]
pub struct Site {
    pub header: BlockId,
    preheader: BlockId,
    pub blocks: BTreeSet<BlockId>,
    exits: Vec<BlockId>,
    /// Blocks from this one on were made for summaries or jumps.
    first_new: BlockId,
    /// The variables that are constant on entry.
    entry: Assignment,
    /// The ranges at the header.
    pub bounds: Vec<ExprId>,
}

impl Site {
    /// Whether a pass round the loop ends at `block`.
    pub fn is_boundary(&self, block: BlockId) -> bool {
        block == self.header || (block < self.first_new && !self.blocks.contains(&block))
    }
}

pub fn accelerate(dag: &mut Dag, solver: &mut Solver, source: &Graph, is_eager: bool) -> Acceleration {
    let mut graph = source.clone();
    let preheaders = add_preheaders(&mut graph);
    let shape = Shape::of(&graph);
    let liveness = Liveness::of(dag, &graph, &shape);
    let bounds = Bounds::of(dag, &graph, &shape, &liveness);
    let sites = shape
        .loops
        .iter()
        .map(|found| site(dag, &graph, &bounds, found, preheaders[&found.header]))
        .collect_vec();
    let budget = dag.len() + WORK_BUDGET;
    let mut result = Acceleration { summary: graph.clone(), graph, findings: Vec::new() };
    // The blocks that were made for each loop.
    let mut woven: Vec<(BlockId, std::ops::Range<usize>)> = Vec::new();
    for site in sites {
        let inner = woven
            .iter()
            .filter(|(header, _)| site.blocks.contains(header))
            .flat_map(|(_, made)| made.clone().map(BlockId::new));
        let (blocks, first_made) =
            (site.blocks.iter().copied().chain(inner).collect(), result.graph.blocks.len());
        let mut finding = Finding {
            header: result.summary[site.header].clone(),
            live: liveness.at(site.header).collect(),
            site,
            changing: 0,
            jumps: Vec::new(),
            obstacle: None,
            ran_out: dag.len() > budget,
            has_hoisted: false,
        };
        let site = &finding.site.clone();
        let mut round = summary::pass(dag, &result.summary, site, site.header).filter(|_| !finding.ran_out);
        if let Some(round) = &mut round {
            round.state.retain(|&variable, _| liveness.is_live(site.header, variable));
            finding.changing = round.state.len();
            let step_cycles = profit::cycles_of_step(dag, round.state.values().copied());
            let whole = Path {
                literals: dag.conjuncts(round.condition),
                update: round.state.clone(),
                facts: site.bounds.clone(),
                period: 1,
                ..Path::default()
            };
            let is_exact = whole.update.keys().any(|&variable| dag[variable].ty == Type::Unbounded);
            let read = is_exact.then(|| summary::read_on_exit(dag, &result.summary, site, &liveness));
            search(dag, solver, &whole, read, &mut finding);
            if finding.jumps.is_empty() {
                finding.has_hoisted = hoist::hoist(dag, &mut result.graph, site, &blocks);
            } else {
                let mut weaver =
                    Weaver { dag, graph: &mut result.graph, site, blocks, step_cycles, is_eager };
                weaver.weave(&whole, &finding.jumps, finding.obstacle.is_none());
            }
        }
        if shape.loops.iter().any(|outer| outer.header != site.header && outer.blocks.contains(&site.header))
        {
            summary::close(dag, &mut result.summary, site, round.as_ref(), &finding.jumps);
        }
        note(dag, &finding, &result.findings);
        woven.push((site.header, first_made..result.graph.blocks.len()));
        result.findings.push(finding);
    }
    result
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

fn site(dag: &mut Dag, graph: &Graph, bounds: &Bounds, found: &Loop, preheader: BlockId) -> Site {
    let successors = found.blocks.iter().flat_map(|&block| graph[block].exit.successors());
    let constants = bounds.at(preheader).filter_map(|(variable, range)| Some((variable, range.as_point()?)));
    Site {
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
    whole: &Path,
    read_on_exit: Option<BTreeSet<VarId>>,
    finding: &mut Finding,
) {
    let bounds = Ranges::assuming(dag, &finding.site.bounds);
    let mut search = Search::new(dag, solver, &bounds, &finding.site.entry, read_on_exit);
    search.explore(whole, true);
    (finding.jumps, finding.obstacle, finding.ran_out) = (search.jumps, search.obstacle, search.ran_out);
}

fn note(dag: &mut Dag, finding: &Finding, earlier: &[Finding]) {
    for family in finding.jumps.iter().flat_map(|jump| &jump.leap.families) {
        dag.tally.note(match family {
            Family::Linear => Rewrite::LinearJump,
            Family::Modular => Rewrite::ModularJump,
            Family::Bitwise => Rewrite::BitwiseJump,
            Family::Shift => Rewrite::ShiftJump,
            Family::Polynomial => Rewrite::PolynomialJump,
        });
    }
    if finding.obstacle.is_some() && finding.jumps.iter().any(|jump| jump.path.anchors.is_empty()) {
        dag.tally.note(Rewrite::Phase);
    }
    if !finding.jumps.is_empty()
        && earlier
            .iter()
            .any(|inner| finding.site.blocks.contains(&inner.site.header) && !inner.jumps.is_empty())
    {
        dag.tally.note(Rewrite::Nest);
    }
}
