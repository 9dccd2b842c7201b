//! What the source does between two cut points, as formulas. This is a second, plainer symbolic
//! executor: it neither normalises nor prunes, so it shares no rewrite with the optimiser.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::analysis::reverse_postorder;
use crate::ir::{Assignment, BlockId, Dag, Destination, Exit, ExprId, Form, Graph, Op, Stop, VarId};

/// The state at some place, and the condition under which a run gets there.
#[derive(Clone)]
pub struct Reached {
    pub condition: ExprId,
    pub state: Assignment,
}

/// Every way in which a run from `origin` first reaches a cut point or an end, after it has come
/// round to `origin` up to `unroll` times. Exactly one of the conditions holds. Each block with an effect is
/// a cut point; if `origin` has one, the run starts just after it.
pub fn arrivals(
    dag: &mut Dag,
    graph: &Graph,
    origin: BlockId,
    state: Assignment,
    unroll: usize,
    is_cut: impl Fn(BlockId) -> bool,
) -> Vec<(Destination, Reached)> {
    let order = reverse_postorder(graph, origin, |block| is_cut(block) || graph[block].effect.is_some());
    let places: FxHashMap<BlockId, usize> = order.iter().copied().zip(0..).collect();
    let mut found = Vec::new();
    let mut coming_round = Some(Reached { condition: dag.boolean(true), state });
    for pass in 0..=unroll {
        let mut waiting: Vec<Option<Reached>> = vec![None; order.len()];
        waiting[0] = coming_round.take();
        for (place, &block) in order.iter().enumerate() {
            let Some(reached) = waiting[place].take() else {
                continue;
            };
            for (target, reached) in step(dag, graph, block, reached) {
                match target.cut().and_then(|next| places.get(&next)) {
                    Some(&next) if next > place => merge(dag, &mut waiting[next], reached),
                    Some(0) if pass < unroll => merge(dag, &mut coming_round, reached),
                    _ => found.push((target, reached)),
                }
            }
        }
    }
    found
}

/// When a run from `header` comes back to it before any other cut point, and its state then.
pub fn round(
    dag: &mut Dag,
    graph: &Graph,
    header: BlockId,
    is_cut: impl Fn(BlockId) -> bool,
) -> Option<Reached> {
    require!(graph[header].effect.is_none());
    let mut round = None;
    for (target, reached) in arrivals(dag, graph, header, Assignment::new(), 0, is_cut) {
        if target == Destination::Cut(header) {
            merge(dag, &mut round, reached);
        }
    }
    round
}

/// For each block, the variables whose values on entry can reach a test, an effect or an output.
pub fn live_variables(dag: &Dag, graph: &Graph) -> SecondaryMap<BlockId, BTreeSet<VarId>> {
    let mut live: SecondaryMap<BlockId, BTreeSet<VarId>> = SecondaryMap::new();
    let order = reverse_postorder(graph, graph.start, |_| false);
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for &block in order.iter().rev() {
            let exit = graph[block].exit;
            let mut needed = dag.variables_in(exit.condition());
            needed.extend(exit.successors().into_iter().flat_map(|next| &live[next]));
            needed.extend(graph.signature.outputs.iter().filter(|_| exit == Exit::Stop(Stop::Finish)));
            for statement in graph[block].statements.iter().rev() {
                let used = statement.assignment.iter().filter(|(variable, _)| needed.remove(variable));
                let read = dag.variables_in(used.map(|(_, &value)| value));
                needed.extend(read);
            }
            if let Some(effect) = &graph[block].effect {
                effect.targets().iter().for_each(|target| _ = needed.remove(target));
                needed.extend(effect.reads(dag));
            }
            has_grown |= needed != live[block];
            live[block] = needed;
        }
    }
    live
}

fn step(dag: &mut Dag, graph: &Graph, block: BlockId, mut reached: Reached) -> Vec<(Destination, Reached)> {
    for statement in &graph[block].statements {
        dag.compose(&mut reached.state, &statement.assignment, Form::Verbatim);
    }
    match graph[block].exit {
        Exit::Stop(stop) => vec![(Destination::Stop(stop), reached)],
        Exit::Goto(next) => vec![(Destination::Cut(next), reached)],
        Exit::Branch { condition, then, otherwise } => {
            let holds = dag.substitute(condition, &reached.state, Form::Verbatim);
            let fails = dag.verbatim(Op::Not, &[holds]);
            let side = |(next, test): (BlockId, ExprId)| {
                (
                    Destination::Cut(next),
                    Reached {
                        condition: dag.verbatim(Op::And, &[reached.condition, test]),
                        state: reached.state.clone(),
                    },
                )
            };
            [(then, holds), (otherwise, fails)].map(side).into()
        }
    }
}

fn merge(dag: &mut Dag, earlier: &mut Option<Reached>, mut later: Reached) {
    if let Some(earlier) = earlier {
        let (chooser, either) = match (dag.view(earlier.condition), dag.view(later.condition)) {
            // The two sides of one test: their union is where the test was made.
            ((Op::And, &[before, a]), (Op::And, &[also_before, b]))
                if before == also_before
                    && dag.literal(a).0 == dag.literal(b).0
                    && dag.literal(a) != dag.literal(b) =>
            {
                (a, before)
            }
            _ => (earlier.condition, dag.verbatim(Op::Or, &[earlier.condition, later.condition])),
        };
        let variables: BTreeSet<_> = earlier.state.keys().chain(later.state.keys()).copied().collect();
        for variable in variables {
            let (a, b) = (dag.value_in(&earlier.state, variable), dag.value_in(&later.state, variable));
            later.state.insert(variable, if a == b { a } else { dag.verbatim(Op::Select, &[chooser, a, b]) });
        }
        later.condition = either;
    }
    *earlier = Some(later);
}
