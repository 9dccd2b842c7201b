//! What the source does between two cut points, as formulas. This is a second, plainer symbolic
//! executor: it neither normalises nor prunes, so it shares no rewrite with the optimiser.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::aggregate::Target;
use crate::expr::{Assignment, Dag, ExprId, Form, Op};
use crate::graph::{BlockId, Exit, Graph, reverse_postorder};

/// The state at some place, and the condition under which a run gets there.
#[derive(Clone)]
pub struct Reached {
    pub condition: ExprId,
    pub state: Assignment,
}

/// Every way in which a run from `origin` first reaches a cut point or an end, after it has come
/// round to `origin` up to `unroll` times. Exactly one of the conditions holds.
pub fn arrivals(
    dag: &mut Dag,
    graph: &Graph,
    origin: BlockId,
    state: Assignment,
    unroll: usize,
    is_cut: impl Fn(BlockId) -> bool,
) -> Vec<(Target, Reached)> {
    let order = reverse_postorder(graph, origin, is_cut);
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

fn step(dag: &mut Dag, graph: &Graph, block: BlockId, mut reached: Reached) -> Vec<(Target, Reached)> {
    for statement in &graph[block].statements {
        dag.compose(&mut reached.state, &statement.assignment, Form::Verbatim);
    }
    match graph[block].exit {
        Exit::Stop(stop) => vec![(Target::Stop(stop), reached)],
        Exit::Goto(next) => vec![(Target::Cut(next), reached)],
        Exit::Branch { condition, then, otherwise } => {
            let holds = dag.substitute(condition, &reached.state, Form::Verbatim);
            let fails = dag.verbatim(Op::Not, &[holds]);
            let side = |(next, test): (BlockId, ExprId)| {
                (
                    Target::Cut(next),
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
