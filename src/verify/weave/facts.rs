//! What holds on every path to a woven block: a forward analysis whose joins keep what both sides know.

use std::collections::{BTreeMap, BTreeSet};

use super::places::Places;
use crate::base::Type;
use crate::ir::{Assignment, BlockId, Dag, Effect, Exit, ExprId, Form, Graph, Op, VarId};

#[derive(Clone, Default, PartialEq)]
pub struct Facts {
    /// Tests that additions have made.
    pub conditions: BTreeSet<ExprId>,
    pub constants: Assignment,
    /// Variables that hold the present value of an expression, as a hoisted power does.
    pub definitions: Assignment,
    caches: BTreeSet<Cache>,
}

/// If `flag` has the value `filled`, then `variable` holds `value`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cache {
    flag: VarId,
    filled: ExprId,
    variable: VarId,
    value: ExprId,
}

/// The facts at each block that a run may reach.
pub fn on_entry(dag: &mut Dag, graph: &Graph, places: &Places) -> BTreeMap<BlockId, Facts> {
    let assigned = graph.blocks.values().flat_map(|block| &block.statements);
    let mut locals = dag.variables_in(graph.blocks.values().flat_map(|block| block.expressions()));
    locals.extend(assigned.flat_map(|statement| statement.assignment.keys()).chain(&graph.signature.outputs));
    locals.retain(|variable| !graph.signature.inputs.contains(variable));
    let constants =
        locals.into_iter().map(|variable| (variable, dag.constant(dag[variable].ty, 0))).collect();

    let mut known = BTreeMap::from([(graph.start, Facts { constants, ..Facts::default() })]);
    let mut pending = BTreeSet::from([graph.start]);
    while let Some(block) = pending.pop_first() {
        let (mut facts, is_addition) = (known[&block].clone(), places.is_addition(block));
        facts.forget(dag, &graph[block].effect.iter().flat_map(Effect::targets).collect());
        for statement in &graph[block].statements {
            facts.assign(dag, &statement.assignment, is_addition);
        }
        let edges = match graph[block].exit {
            Exit::Stop(_) => vec![],
            Exit::Goto(next) => vec![(next, Some(facts))],
            Exit::Branch { condition, then, otherwise } => {
                let holds = dag.normalized(condition);
                let sides = [(then, holds), (otherwise, dag.not(holds))];
                sides.map(|(next, test)| (next, facts.assuming(dag, test, is_addition))).into()
            }
        };
        for (next, facts) in edges.into_iter().filter_map(|(next, facts)| Some((next, facts?))) {
            let joined = known.get(&next).map(|earlier| earlier.join(&facts)).unwrap_or(facts);
            if known.get(&next) != Some(&joined) {
                known.insert(next, joined);
                pending.insert(next);
            }
        }
    }
    known
}

impl Facts {
    /// Of the source's own statements, only constants are remembered.
    pub fn assign(&mut self, dag: &mut Dag, assignment: &Assignment, is_addition: bool) {
        let changed: BTreeSet<VarId> = assignment.keys().copied().collect();
        let (mut constants, mut definitions) = (Assignment::new(), Assignment::new());
        for (&variable, &value) in assignment {
            let folded = dag.substitute(value, &self.constants, Form::Normal);
            constants.extend(dag.as_constant(folded).map(|_| (variable, folded)));
            if is_addition && dag.as_constant(value).is_none() {
                let value = dag.substitute(value, &self.definitions, Form::Verbatim);
                definitions.extend((!dag.reads_any(value, &changed)).then_some((variable, value)));
            }
        }
        self.forget(dag, &changed);
        for (&flag, &filled) in constants.iter().filter(|&(&flag, _)| dag[flag].ty == Type::BOOL) {
            self.caches.extend(definitions.iter().map(|(&variable, &value)| Cache {
                flag,
                filled,
                variable,
                value,
            }));
        }
        self.constants.extend(constants);
        self.definitions.extend(definitions);
    }

    fn forget(&mut self, dag: &Dag, changed: &BTreeSet<VarId>) {
        let survives =
            |variable: VarId, value| !changed.contains(&variable) && !dag.reads_any(value, changed);
        self.conditions.retain(|&condition| !dag.reads_any(condition, changed));
        self.constants.retain(|variable, _| !changed.contains(variable));
        self.definitions.retain(|&variable, &mut value| survives(variable, value));
        self.caches.retain(|cache| !changed.contains(&cache.flag) && survives(cache.variable, cache.value));
    }

    /// `None` if `test` cannot hold.
    fn assuming(&self, dag: &mut Dag, test: ExprId, is_addition: bool) -> Option<Facts> {
        let folded = dag.substitute(test, &self.constants, Form::Normal);
        require!(!dag.is_false(folded));
        let mut facts = self.clone();
        for condition in dag.conjuncts(test) {
            facts.conditions.extend(is_addition.then_some(condition));
            facts.constants.extend(fixed_by(dag, condition));
        }
        for cache in
            self.caches.iter().filter(|cache| facts.constants.get(&cache.flag) == Some(&cache.filled))
        {
            facts.definitions.insert(cache.variable, cache.value);
        }
        Some(facts)
    }

    fn join(&self, other: &Facts) -> Facts {
        let common = |a: &Assignment, b: &Assignment| {
            a.iter()
                .filter(|&(variable, value)| b.get(variable) == Some(value))
                .map(|(&a, &b)| (a, b))
                .collect()
        };
        let constants: Assignment = common(&self.constants, &other.constants);
        let caches =
            self.caches.union(&other.caches).filter(|cache| self.implies(cache) && other.implies(cache));
        Facts {
            conditions: &self.conditions & &other.conditions,
            definitions: common(&self.definitions, &other.definitions),
            caches: caches.copied().collect(),
            constants,
        }
    }

    fn implies(&self, cache: &Cache) -> bool {
        self.caches.contains(cache)
            || self.constants.get(&cache.flag).is_some_and(|&flag| flag != cache.filled)
    }
}

/// The variable to which `condition` leaves only one value, and that value.
fn fixed_by(dag: &mut Dag, condition: ExprId) -> Option<(VarId, ExprId)> {
    let (atom, holds) = dag.literal(condition);
    match dag.view(atom) {
        (&Op::Variable(flag), _) => Some((flag, dag.boolean(holds))),
        (Op::Equal, &[a, b]) if holds => [(a, b), (b, a)]
            .into_iter()
            .find_map(|(read, value)| dag.as_constant(value).and(dag.as_variable(read)).zip(Some(value))),
        _ => None,
    }
}
