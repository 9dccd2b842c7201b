//! What a loop looks like to the loops around it: no cycle, only its jumps and its last pass.
//!
//! Where that does not get through the loop, the summary just stops, and the outer loop has no path.

use std::collections::BTreeSet;

use super::Site;
use super::jump::Jump;
use crate::expr::{Assignment, Dag, Form, Op, VarId};
use crate::graph::{Arrival, BlockId, Exit, Graph, Liveness, Stop, flatten};
use crate::tally::Rewrite;

/// A loop with a constant trip count up to this is simply written out.
const MAX_WRITTEN_OUT: usize = 64;
/// Each jump multiplies the paths of the outer loop.
const MAX_JUMPS: usize = 3;

/// The arrival at `target` after one pass from the loop's header.
pub fn pass(dag: &mut Dag, summary: &Graph, site: &Site, target: BlockId) -> Option<Arrival> {
    flatten(dag, summary, site.header, target, |block| site.is_boundary(block))
}

/// The variables whose values before the last pass matter after it.
pub fn read_on_exit(dag: &mut Dag, summary: &Graph, site: &Site, liveness: &Liveness) -> BTreeSet<VarId> {
    let mut needed = Vec::new();
    for &exit in &site.exits {
        if let Some(Arrival { condition, state }) = pass(dag, summary, site, exit) {
            needed
                .extend(liveness.at(exit).map(|variable| dag.value_in(&state, variable)).chain([condition]));
        }
    }
    dag.variables_in(needed)
}

/// Replaces the loop at `site` by its summary.
pub fn close(dag: &mut Dag, summary: &mut Graph, site: &Site, round: Option<&Arrival>, jumps: &[Jump]) {
    let lines = summary[site.header].lines;
    let exits: Vec<_> =
        site.exits.iter().filter_map(|&exit| Some((exit, pass(dag, summary, site, exit)?))).collect();
    let mut next = summary.add_block(Exit::Stop(Stop::Finish), lines);
    for (exit, Arrival { condition, state }) in exits {
        next = summary.add_guarded(&[condition], state, exit, next, lines);
    }
    if let Some(state) = round.and_then(|round| written_out(dag, round, &site.entry)) {
        dag.tally.note(Rewrite::WriteOut);
        next = summary.add_guarded(&[], state, next, next, lines);
    } else {
        for jump in jumps
            .iter()
            .filter(|jump| jump.path.anchors.is_empty())
            .take(MAX_JUMPS)
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
        {
            // A test that fails only for a count of 0 need not split the outer loop's path.
            let is_not_empty = dag.with(Op::NotEqual, jump.count.steps, 0);
            let mut conditions = jump.conditions(dag, 0);
            conditions.retain(|&condition| {
                condition != is_not_empty || jump.leap.least_steps > 0 || !jump.leap.guards.is_empty()
            });
            next = summary.add_guarded(&conditions, jump.leap.assignment.clone(), next, next, lines);
        }
    }
    summary[site.header].statements.clear();
    summary[site.header].exit = Exit::Goto(next);
}

/// The state before the last pass, if constants alone decide when that is.
fn written_out(dag: &mut Dag, round: &Arrival, entry: &Assignment) -> Option<Assignment> {
    let mut state = entry.clone();
    for _ in 0..=MAX_WRITTEN_OUT {
        let goes_round = dag.substitute(round.condition, &state, Form::Normal);
        if !dag.as_boolean(goes_round)? {
            return Some(state);
        }
        dag.compose(&mut state, &round.state, Form::Normal);
    }
    None
}
