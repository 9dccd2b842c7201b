//! Finds the selects that should be branches, because a dear side is needed only when it is taken.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Dag, ExprId, Op};
use crate::target::cost;

/// A condition, and which operand of the selects on it.
type Side = (ExprId, usize);

#[derive(Default)]
pub struct Branching {
    /// For each such select, what to compute before it branches: its condition, and all that its
    /// sides share with other code.
    pub prerequisites: FxHashMap<ExprId, Vec<ExprId>>,
    /// Such selects by their condition. They can share one branch.
    pub by_condition: FxHashMap<ExprId, Vec<ExprId>>,
}

impl Branching {
    pub fn of(dag: &Dag, roots: impl Iterator<Item = ExprId>) -> Branching {
        let roots: Vec<ExprId> = roots.collect();
        let nodes = dag.reachable(roots.iter().copied());
        let owners = owners(dag, &roots, &nodes);
        let dear = nodes
            .iter()
            .filter(|&&expr| cost::is_expensive(dag, expr))
            .filter_map(|expr| Some(owners[expr]?.0));
        // A side that the target cannot run must not be written at all.
        let by_target = nodes.iter().copied().filter(|&expr| dag[expr].op == Op::HasCarrylessMultiply);
        let conditions: FxHashSet<ExprId> = dear.chain(by_target).collect();

        let mut branching = Branching::default();
        for &select in &nodes {
            let (Op::Select, &[condition, then, otherwise]) = dag.view(select) else {
                continue;
            };
            if conditions.contains(&condition) {
                let sides = dag.reachable_through([then, otherwise], |expr| {
                    Some(if owners[&expr].is_some() { &dag[expr].operands } else { &[] })
                });
                let shared = sides.into_iter().filter(|expr| owners[expr].is_none());
                branching.prerequisites.insert(select, std::iter::once(condition).chain(shared).collect());
                branching.by_condition.entry(condition).or_default().push(select);
            }
        }
        branching
    }
}

/// The one side on which each node is needed, if there is just one.
fn owners(dag: &Dag, roots: &[ExprId], nodes: &[ExprId]) -> FxHashMap<ExprId, Option<Side>> {
    let mut owners: FxHashMap<ExprId, Option<Side>> = roots.iter().map(|&root| (root, None)).collect();
    for &expr in nodes.iter().rev() {
        let (owner, (op, operands)) = (owners[&expr], dag.view(expr));
        for (index, &operand) in operands.iter().enumerate() {
            let owner = if *op == Op::Select && index > 0 { Some((operands[0], index)) } else { owner };
            owners
                .entry(operand)
                .and_modify(|known| *known = known.filter(|_| *known == owner))
                .or_insert(owner);
        }
    }
    owners
}
