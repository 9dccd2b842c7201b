//! What a loop looks like to the loops around it: no cycle, only its jumps and its last pass.
//!
//! Loops are solved from the inside out. With each inner loop replaced by its *summary*, the body of
//! the outer one has no cycle, so it has paths and can jump in its turn.
//!
//! ```text
//! while i < n { j := 0; while j < i { s := s + j; j := j + 1 }; i := i + 1 }
//! ```
//!
//! The inner loop's jump is `s := s + i(i-1)/2; j := i`, after which its last pass finds `j < i` false and
//! leaves. The outer loop then only sums a polynomial: from `i = 0` with `n = 5`, `0 + 0 + 1 + 3 + 6 = 10`.
//!
//! A summary is exact but partial. Where its jumps and one pass do not get through the loop, it just
//! stops, and the outer loop has no path there.
//!
//! Compare Godefroid and Luchaup, "Automatic Partial Loop Summarization in Dynamic Test Generation",
//! ISSTA 2011.

use std::collections::BTreeSet;

use super::SourceLoop;
use super::along::Jump;
use crate::analysis::{Arrival, Liveness, flatten};
use crate::base::Rewrite;
use crate::base::limits::{MAX_SUMMARY_JUMPS, MAX_WRITTEN_OUT};
use crate::ir::{Assignment, BlockId, Dag, Exit, Form, Graph, Op, Stop, VarId};

/// The arrival at `target` after one pass from the loop's header.
pub fn pass(dag: &mut Dag, summary: &Graph, source_loop: &SourceLoop, target: BlockId) -> Option<Arrival> {
    flatten(dag, summary, source_loop.header, target, |block| source_loop.is_boundary(block))
}

/// The variables whose values before the last pass matter after it.
pub fn read_on_exit(
    dag: &mut Dag,
    summary: &Graph,
    source_loop: &SourceLoop,
    liveness: &Liveness,
) -> BTreeSet<VarId> {
    let mut needed = Vec::new();
    for &exit in &source_loop.exits {
        if let Some(Arrival { condition, state }) = pass(dag, summary, source_loop, exit) {
            needed
                .extend(liveness.at(exit).map(|variable| dag.value_in(&state, variable)).chain([condition]));
        }
    }
    dag.variables_in(needed)
}

/// Replaces the loop at `source_loop` by its summary.
pub fn close(
    dag: &mut Dag,
    summary: &mut Graph,
    source_loop: &SourceLoop,
    round: Option<&Arrival>,
    jumps: &[Jump],
) {
    let lines = summary[source_loop.header].lines;
    let exits: Vec<_> = source_loop
        .exits
        .iter()
        .filter_map(|&exit| Some((exit, pass(dag, summary, source_loop, exit)?)))
        .collect();
    let mut next = summary.add_block(Exit::Stop(Stop::Finish), lines);
    for (exit, Arrival { condition, state }) in exits {
        next = summary.add_guarded(&[condition], state, exit, next, lines);
    }
    if let Some(state) = round.and_then(|round| written_out(dag, round, &source_loop.entry)) {
        dag.tally.note(Rewrite::WriteOut);
        next = summary.add_guarded(&[], state, next, next, lines);
    } else {
        for jump in jumps
            .iter()
            .filter(|jump| jump.path.entry_conditions.is_empty() && jump.counting.is_none())
            .take(MAX_SUMMARY_JUMPS)
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
        {
            // A test that fails only for a count of 0 need not split the outer loop's path.
            let is_not_empty = dag.with(Op::NotEqual, jump.count.steps, 0);
            let mut conditions = jump.conditions(dag, 0);
            conditions.retain(|&condition| {
                condition != is_not_empty
                    || jump.closed_form.least_steps > 0
                    || !jump.closed_form.guards.is_empty()
            });
            next = summary.add_guarded(&conditions, jump.closed_form.assignment.clone(), next, next, lines);
        }
    }
    summary[source_loop.header].statements.clear();
    summary[source_loop.header].exit = Exit::Goto(next);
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
