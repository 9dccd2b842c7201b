//! Tests that are made in every step, but can succeed only on a carry.
//!
//! ```text
//! s := s + 1;  if s = 60 { s := 0; m := m + 1 }  if m = 60 { m := 0; h := h + 1 }
//! ```
//!
//! If `m` is not 60 at first, it never is between two steps: one without a carry leaves it alone, and one
//! with a carry puts it right. Under that guard the second branch is as good as inside the first.

use std::collections::BTreeSet;

use super::endless;
use crate::analysis::solver::Solver;
use crate::base::limits::MAX_IDLE_CASES;
use crate::ir::{Assignment, Dag, ExprId, Form, Replacements, VarId};
use crate::recurrence::Path;

/// Takes such tests out of the `sides` of a branch. Gives their outcomes and what those rest on,
/// all of which both sides keep true.
pub fn remove(dag: &mut Dag, sides: &mut [Assignment; 2]) -> Vec<ExprId> {
    let mut invariants = Vec::new();
    while let Some((found, simpler)) = first(dag, sides).filter(|(found, _)| !invariants.contains(&found[0]))
    {
        invariants.extend(found);
        *sides = simpler;
    }
    invariants
}

fn first(dag: &mut Dag, sides: &[Assignment; 2]) -> Option<(Vec<ExprId>, [Assignment; 2])> {
    let paths = sides.each_ref().map(endless);
    let changing = paths.iter().flat_map(Path::changing).collect();
    for (resting, moving) in [(0, 1), (1, 0)] {
        let mut atoms = paths[resting].choices(dag, paths[resting].expressions());
        atoms.retain(|&atom| dag.reads_any(atom, &paths[moving].changing()));
        for (atom, holds) in itertools::iproduct!(atoms, [false, true]) {
            let [a, b] = paths.each_ref().map(|side| side.assuming(dag, atom, holds));
            let (simpler, literal) = ([a?, b?], dag.signed_literal(atom, holds));
            if !dag.reads_any(atom, &simpler[resting].changing()) {
                let afterwards = dag.substitute(literal, &simpler[moving].update, Form::Normal);
                if let Some(premises) = premises(dag, &changing, &[literal], afterwards) {
                    return Some(([vec![literal], premises].concat(), simpler.map(|side| side.update)));
                }
            }
        }
    }
    None
}

/// The conditions on invariants under which `goal` follows from `given`, on each side of its branches.
fn premises(
    dag: &mut Dag,
    changing: &BTreeSet<VarId>,
    given: &[ExprId],
    goal: ExprId,
) -> Option<Vec<ExprId>> {
    if let Some(holds) = dag.as_boolean(goal).or_else(|| Solver::decide_literal_cheaply(dag, given, goal)) {
        return holds.then(Vec::new);
    }
    if !dag.reads_any(goal, changing) {
        return Some(vec![goal]);
    }
    require!(given.len() <= MAX_IDLE_CASES);
    let atom = *Path { literals: vec![goal], ..Path::default() }.choices(dag, [goal]).first()?;
    let mut needed = Vec::new();
    for holds in [false, true] {
        let case = dag.signed_literal(atom, holds);
        if Solver::decide_literal_cheaply(dag, given, case) != Some(false) {
            let mut known = Replacements::from_iter([(atom, dag.boolean(holds))]);
            let goal = dag.replace(goal, &mut known);
            needed.extend(premises(dag, changing, &[given, &[case]].concat(), goal)?);
        }
    }
    Some(needed)
}
