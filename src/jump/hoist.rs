//! Where only an inner loop jumps, the powers that its jump works out are often the same each time.
//! They are then kept in variables, which are filled when the jump is first taken.

use std::collections::BTreeSet;

use super::bound::TripBound;
use super::{Finding, SourceLoop};
use crate::base::limits::FEWEST_HOISTED_PASSES;
use crate::base::{Rewrite, Type};
use crate::ir::{
    Assignment, BlockId, Dag, Exit, ExprId, Form, Graph, Manner, Op, Replacements, Role, Shortcut, Statement,
    VarId,
};
use crate::recurrence::{Path, Recurrence};

/// Says whether anything was hoisted out of the loop at `source_loop`, which consists of `blocks`.
pub fn hoist(dag: &mut Dag, graph: &mut Graph, source_loop: &SourceLoop, blocks: &BTreeSet<BlockId>) -> bool {
    let statements = blocks.iter().flat_map(|&block| &graph[block].statements);
    let update = statements.flat_map(|statement| statement.assignment.clone()).collect();
    let outer = Recurrence::of(dag, &Path { update, ..Path::default() });
    let mut has_hoisted = false;
    for &block in blocks {
        let ([Statement { assignment, lines }], Role::Shortcut, Exit::Goto(next)) =
            (&graph[block].statements[..], graph[block].role, graph[block].exit)
        else {
            continue;
        };
        let (mut assignment, lines) = (assignment.clone(), *lines);
        assignment.values_mut().for_each(|value| *value = outer.spread_inner_jumps(dag, *value));
        let is_kept = |expr: ExprId| matches!(dag[expr].op, Op::Result(_)) && outer.is_invariant(dag, expr);
        let mut kept = dag.reachable_through(assignment.values().copied(), |expr| {
            Some(if is_kept(expr) { &[] } else { &dag[expr].operands })
        });
        kept.retain(|&expr| is_kept(expr));
        if kept.is_empty() {
            continue;
        }

        let mut fill: Assignment =
            kept.into_iter().map(|power| (dag.declare("power", dag.ty(power)), power)).collect();
        let mut variables: Replacements =
            fill.iter().map(|(&variable, &power)| (power, dag.read(variable))).collect();
        assignment.values_mut().for_each(|value| *value = dag.replace(*value, &mut variables));
        let is_empty = dag.declare("no_powers_yet", Type::BOOL);
        fill.insert(is_empty, dag.boolean(false));
        graph[source_loop.preheader]
            .statements
            .push(Statement { assignment: [(is_empty, dag.boolean(true))].into(), lines });
        let jump = graph.add_guarded(&[], assignment, next, next, lines);
        graph[block].statements.clear();
        graph[block].exit = Exit::Goto(graph.add_guarded(&[dag.read(is_empty)], fill, jump, jump, lines));
        dag.tally.note(Rewrite::Hoist);
        has_hoisted = true;
    }
    has_hoisted
}

/// For a caller that keeps the loop as it came: this version of it, for runs in which the inner
/// jumps are taken often. `None` if that cannot be told on entry.
pub fn shortcut(
    dag: &mut Dag,
    outer: &SourceLoop,
    whole: &Path,
    live: &[VarId],
    earlier: &[Finding],
) -> Option<Shortcut> {
    let invariants: Vec<_> =
        live.iter().copied().filter(|variable| !whole.update.contains_key(variable)).collect();
    let mut gate = Vec::new();
    for inner in earlier.iter().filter(|inner| outer.blocks.contains(&inner.source_loop.header)) {
        let conditions = inner.shortcuts.last().into_iter().flat_map(|shortcut| &shortcut.gate);
        gate.extend(
            conditions.map(|&condition| dag.substitute(condition, &inner.source_loop.entry, Form::Normal)),
        );
    }
    require!(dag.variables_in(gate.iter().copied()).iter().all(|read| invariants.contains(read)));
    let bound = *TripBound::all(dag, whole).first()?;
    gate.extend(bound.allows(dag, FEWEST_HOISTED_PASSES));
    Some(Shortcut { gate, entry: outer.header, ends: outer.exits.clone(), manner: Manner::Advances })
}
