//! Jumps along an orbit: where no algebra covers a step, but its state repeats.
//!
//! A state of few values must come back, and from then on the loop goes round a cycle. Take
//!
//! ```text
//! while i < n { x := (x * x + 1) % 255; total := total + x; i := i + 1 }
//! ```
//!
//! From `x = 3` the values are 10, 101, 2, 5, 26, 167, 95, 101: after two passes, a cycle of six. The *core* `x`
//! decides all that happens. `total` and `i` only *drift*: each cycle adds 396 and 6. So once the core has been
//! seen twice, any number of cycles is one multiplication for each.
//!
//! | Step | Where |
//! | --- | --- |
//! | read one pass, with its loads and inner loops as unknowns | [`pass`] |
//! | tell what ends the loop | [`length`] |
//! | tell what must repeat, and what may drift | [`drift`], [`snapshot`] |
//! | leave alone what is unlikely to repeat | [`prospect`] |
//! | look for the repeat at run time, and take the cycles | [`search`] |
//!
//! The search is from Brent, "An improved Monte Carlo factorization algorithm", BIT 20, 1980.

mod drift;
mod length;
mod pass;
mod prospect;
mod search;
mod snapshot;

use itertools::Itertools;

use super::{Finding, Jump, SourceLoop};
use crate::analysis::{Liveness, Ranges, reverse_postorder};
use crate::base::limits::{
    FIRST_ORBIT_CREDIT, MAX_ORBIT_BLOCKS, NEST_SLOWDOWN, ORBIT_SHARE, SHORTEST_ORBIT_SEARCH, TRY_CREDIT,
};
use crate::base::{Rewrite, Sign, Type};
use crate::ir::{
    ADDRESS, Assignment, BlockId, Dag, Effect, Exit, ExprId, Form, Graph, Manner, Op, Shortcut, Statement,
    VarId,
};
use crate::recurrence::Family;
use crate::target::cost::Pace;
use drift::Drift;
use length::Length;
use pass::Pass;
use search::Search;
use snapshot::Snapshot;

/// A search for a repeated state, in the graph.
#[derive(Clone)]
pub struct Orbit {
    /// The fewest passes for which it is tried.
    pub shortest: usize,
    /// For remarks: what must repeat.
    pub description: String,
    pub core: Vec<VarId>,
    pub drifting: Vec<VarId>,
    /// Its first block, and the one from which the loop goes on.
    pub entry: BlockId,
    pub end: BlockId,
    /// A gate for the runs that are so long that the search must succeed, if the core's size is known.
    certain: Option<Vec<ExprId>>,
}

/// What a search must know of a loop.
struct Plan {
    pass: Pass,
    length: Length,
    drift: Drift,
    snapshot: Snapshot,
    /// It may take one pass in so many.
    share: usize,
    shortest: usize,
    gate: Vec<ExprId>,
    /// A bound on the states that it tells apart.
    states: Option<usize>,
}

impl Plan {
    fn of(
        dag: &mut Dag,
        source: &Graph,
        liveness: &Liveness,
        source_loop: &SourceLoop,
        is_eager: bool,
    ) -> Option<Plan> {
        require!(source_loop.blocks.len() <= MAX_ORBIT_BLOCKS);
        require!(liveness.at(source_loop.header).all(|variable| dag[variable].ty != Type::Unbounded));
        let pass = Pass::of(dag, source, liveness, source_loop)?;
        let mut length = Length::of(dag, &pass)?;
        let drift = Drift::of(dag, &pass, &length.checks, &length.limits, Default::default());
        length.estimate(dag, &pass, &drift)?;
        let ranges = &mut Ranges::assuming(dag, &source_loop.bounds);
        require!(prospect::may_repeat(dag, &pass, &drift, ranges));
        let snapshot = Snapshot::of(dag, source, &pass)?;

        let slowdown = if pass.inner.is_empty() { Pace::of(dag, &pass.update).lanes } else { NEST_SLOWDOWN };
        let share = if is_eager { 1 } else { ORBIT_SHARE * slowdown };
        let shortest = if is_eager { 2 } else { share * (SHORTEST_ORBIT_SEARCH + 4 * snapshot.words()) };
        let gate = length.allows(dag, shortest);
        require!(gate.iter().all(|&test| {
            let on_entry = dag.substitute(test, &source_loop.entry, Form::Normal);
            ranges.decide(dag, on_entry) != Some(false)
        }));
        let states = prospect::states(dag, &pass, &drift, ranges);
        Some(Plan { pass, length, drift, snapshot, share, shortest, gate, states })
    }

    /// Whether the loop's own jumps take every run to its end: by a period that waits for nothing else, or by
    /// phases that do not come again.
    fn is_needless(&self, dag: &mut Dag, finding: &Finding) -> bool {
        let ending = dag.variables_in(self.length.tests());
        let is_sure_period = |jump: &Jump| {
            let cycling = dag.variables_in(jump.path.entry_conditions.iter().copied());
            !cycling.is_empty()
                && dag.variables_in(jump.tests.iter().copied()).is_subset(&(&cycling | &ending))
        };
        !finding.has_plain_path
            && !finding.jumps.is_empty()
            && (finding.jumps.iter().any(is_sure_period)
                || !prospect::may_turn_back(dag, &self.pass, &self.drift))
    }
}

/// Drops the jumps that would stand in the way of a search, and apply only at a few points of an orbit: those that
/// count its bits, and those along the path on which an inner loop has nothing to do.
pub fn make_room(
    dag: &mut Dag,
    source: &Graph,
    liveness: &Liveness,
    finding: &mut Finding,
    earlier: &[Finding],
    is_eager: bool,
) {
    let counts_bits = finding.obstacle.is_some() && finding.jumps.iter().all(Jump::is_instant);
    if (counts_bits || inner_loops(finding, earlier).any(|inner| inner.jumps.is_empty()))
        && !finding.jumps.is_empty()
        && let Some(Plan { drift, .. }) = Plan::of(dag, source, liveness, &finding.source_loop, is_eager)
        && finding.jumps.iter().all(|jump| jump.tests.iter().any(|&test| dag.reads_any(test, &drift.core)))
    {
        (finding.jumps, finding.has_plain_path) = (Vec::new(), true);
    }
}

/// Adds a search to the loop of `finding`, if it has a use for one.
pub fn add(
    dag: &mut Dag,
    (source, graph): (&Graph, &mut Graph),
    liveness: &Liveness,
    finding: &mut Finding,
    earlier: &[Finding],
    is_eager: bool,
) -> Option<Orbit> {
    require!(is_left_over(finding) && !inner_loops(finding, earlier).any(is_wide_generator));
    let source_loop = &finding.source_loop;
    let blocks = reverse_postorder(graph, source_loop.header, |block| source_loop.exits.contains(&block));
    let is_plain = |effect: &Effect| matches!(effect, Effect::Load(_) | Effect::Store { .. });
    require!(
        blocks.len() <= MAX_ORBIT_BLOCKS
            && blocks.iter().flat_map(|&block| &graph[block].effect).all(is_plain)
    );
    // A loop that was too large to copy for its pauses leads back into its shortcut.
    require!(finding.shortcuts.iter().all(|shortcut| !blocks.contains(&shortcut.entry)));
    require!(finding.shortcuts.iter().flat_map(|shortcut| &shortcut.gate).all(|&test| !dag.is_false(test)));
    let plan = Plan::of(dag, source, liveness, source_loop, is_eager)?;
    require!(!plan.is_needless(dag, finding));
    let Plan { pass, length, drift, snapshot, share, shortest, gate, states } = plan;

    let (header, lines, fuel) =
        (source_loop.header, graph[source_loop.header].lines, dag.declare("fuel", ADDRESS));
    let end = graph.add_block(Exit::Goto(header), lines);
    let search =
        Search { pass: &pass, drift: &drift, length: &length, snapshot: &snapshot, share, fuel, end, lines };
    let first = search.weave(dag, graph, &blocks);
    let entry = graph.add_block(Exit::Goto(first), lines);
    // Brent's method takes at most three times as many passes as there are states.
    let certain = states.and_then(|states| states.checked_mul(3 * share));
    let certain = certain.map(|passes| length.allows(dag, passes.max(shortest)));
    let (core, drifting) = pass.update.keys().partition(|variable| drift.core.contains(variable));
    let orbit =
        Orbit { shortest, description: describe(&drift, &snapshot), core, drifting, entry, end, certain };

    if finding.jumps.is_empty() {
        let plenty = Assignment::from([(fuel, dag.constant(ADDRESS, -1))]);
        graph[entry].exit = Exit::Goto(graph.add_guarded(&[], plenty, first, first, lines));
        graph[source_loop.preheader].exit =
            Exit::Goto(graph.add_guarded(&gate, Assignment::new(), entry, header, lines));
        finding.shortcuts.push(Shortcut { gate, entry, ends: vec![end], manner: Manner::Advances });
    } else {
        orbit.between_tries(dag, graph, finding, fuel, gate, is_eager)?;
    }
    dag.tally.note(Rewrite::Orbit);
    Some(orbit)
}

/// Whether algebra has given the loop no shortcut, or only one through phases.
fn is_left_over(finding: &Finding) -> bool {
    let has_phases = finding.jumps.iter().any(|jump| jump.path.entry_conditions.is_empty());
    let may_be_slow = match finding.shortcuts.last().map(|shortcut| shortcut.manner) {
        None => !finding.has_hoisted,
        Some(Manner::Retries { .. }) => finding.obstacle.is_some() && (finding.has_plain_path || has_phases),
        Some(_) => false,
    };
    may_be_slow && finding.skipping.is_none()
}

fn inner_loops<'a>(outer: &'a Finding, earlier: &'a [Finding]) -> impl Iterator<Item = &'a Finding> {
    earlier.iter().filter(|inner| outer.source_loop.blocks.contains(&inner.source_loop.header))
}

/// What such a loop leaves is unlikely to come back.
fn is_wide_generator(finding: &Finding) -> bool {
    let mut families = finding.jumps.iter().flat_map(|jump| &jump.closed_form.families);
    finding.obstacle.is_none() && families.any(|family| matches!(family, Family::Linear | Family::Bitwise))
}

impl Orbit {
    /// Long phases beat any search, so that must be earned: each try at a jump and each pause is credited, and
    /// whenever the credit has grown fourfold, a search may take as many passes.
    fn between_tries(
        &self,
        dag: &mut Dag,
        graph: &mut Graph,
        finding: &mut Finding,
        fuel: VarId,
        gate: Vec<ExprId>,
        is_eager: bool,
    ) -> Option<()> {
        let shortcut = finding.shortcuts.last_mut()?;
        let Manner::Retries { pause, .. } = shortcut.manner else {
            return None;
        };
        let goes_on = |block: &BlockId| graph[*block].exit.successors().into_iter().exactly_one().ok();
        let (dispatcher, tests) =
            std::iter::successors(Some(shortcut.entry), goes_on).tuple_windows().last()?;
        let (lines, [credit, granted]) =
            (graph[dispatcher].lines, ["credit", "granted"].map(|name| dag.declare(name, ADDRESS)));
        let [so_far, last_grant, pause] = [credit, granted, pause].map(|variable| dag.read(variable));
        let (earned, due) = (dag.add(so_far, pause), dag.with(Op::Multiply, last_grant, 4));
        let due = dag.with(Op::Add, due, if is_eager { 0 } else { FIRST_ORBIT_CREDIT });

        let search = graph.add_guarded(&gate, [(fuel, so_far)].into(), self.entry, tests, lines);
        let is_due = dag.less(Sign::Unsigned, due, so_far);
        let check = graph.add_guarded(&[is_due], [(granted, so_far)].into(), search, tests, lines);
        let earn = Assignment::from([(credit, dag.with(Op::Add, earned, TRY_CREDIT))]);
        graph[dispatcher].exit = Exit::Goto(graph.add_guarded(&[], earn, check, check, lines));
        graph[self.end].exit = Exit::Goto(tests);
        let assignment = [credit, granted].map(|variable| (variable, dag.constant(ADDRESS, 0))).into();
        graph[finding.source_loop.preheader].statements.push(Statement { assignment, lines });
        // The credit must outlast the pauses, so the shortcut takes those itself, and ends only where it gives up.
        shortcut.ends = vec![*shortcut.ends.last()?];
        Some(())
    }
}

impl Finding {
    /// Another shortcut has been put in the place of the search, and has a sure gain. The search keeps only the
    /// runs on which it cannot fail.
    pub fn confine_orbit(&mut self, graph: &mut Graph) {
        let Some(orbit) = self.orbit.take() else {
            return;
        };
        let (preheader, search) = (self.source_loop.preheader, self.shortcuts.remove(0));
        if let (Some(gate), Exit::Goto(other)) = (orbit.certain.clone(), graph[preheader].exit) {
            let lines = graph[orbit.entry].lines;
            graph[preheader].exit =
                Exit::Goto(graph.add_guarded(&gate, Assignment::new(), orbit.entry, other, lines));
            self.shortcuts.insert(0, Shortcut { gate, ..search });
            self.orbit = Some(orbit);
        }
    }
}

fn describe(drift: &Drift, snapshot: &Snapshot) -> String {
    let counts = [
        (drift.core.len(), "variable", ""),
        (drift.keys.iter().filter(|key| key.modulus.is_some()).count(), "remainder", ""),
        (drift.keys.iter().filter(|key| key.modulus.is_none()).count(), "difference", ""),
        (snapshot.bytes(), "byte", " of memory"),
    ];
    let mut parts = counts.into_iter().filter(|&(count, ..)| count > 0).peekable();
    if parts.peek().is_none() {
        return "its step".into();
    }
    parts
        .map(|(count, noun, rest)| format!("{count} {noun}{}{rest}", if count > 1 { "s" } else { "" }))
        .join(", ")
}
