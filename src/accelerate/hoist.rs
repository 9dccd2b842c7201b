//! Where only an inner loop jumps, the powers that its jump works out are often the same each time.
//! They are then kept in variables, which are filled when the jump is first taken.

use std::collections::BTreeSet;

use super::Site;
use super::path::Path;
use super::recurrence::Recurrence;
use crate::expr::{Assignment, Dag, ExprId, Op, Replacements, Type};
use crate::graph::{BlockId, Exit, Graph, Role, Statement};
use crate::tally::Rewrite;

/// Says whether anything was hoisted out of the loop at `site`, which consists of `blocks`.
pub fn hoist(dag: &mut Dag, graph: &mut Graph, site: &Site, blocks: &BTreeSet<BlockId>) -> bool {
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
        graph[site.preheader]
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
