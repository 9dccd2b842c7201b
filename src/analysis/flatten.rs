//! Turns a region without cycles into straight-line expressions: where paths meet, values become
//! selects. `if c { x := a } else { x := b }` arrives at its end with `x := c ? a : b`.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::reverse_postorder;
use crate::base::limits::FLATTEN_BUDGET;
use crate::ir::{Assignment, BlockId, Dag, Exit, ExprId, Form, Graph, VarId};

/// When a region is left for one block, and the state then.
pub struct Arrival {
    pub condition: ExprId,
    pub state: Assignment,
}

/// The arrival at `target` from `start`, on paths that enter no other boundary. The boundaries
/// must cut every cycle. `None` if there is no such path, or the region is too large or has an
/// effect. One that `start` has is taken to be over.
pub fn flatten(
    dag: &mut Dag,
    graph: &Graph,
    start: BlockId,
    target: BlockId,
    is_boundary: impl Fn(BlockId) -> bool,
) -> Option<Arrival> {
    let order = reverse_postorder(graph, start, |block| block == target || is_boundary(block));
    // Blocks go by their place in the order; the target comes after them all.
    let end = order.len();
    let mut places: FxHashMap<BlockId, usize> = order.iter().copied().zip(0..).skip(1).collect();
    places.insert(target, end);
    let mut region = Region { dag, visited: IndexMap::new(), incoming: vec![Vec::new(); end + 1], work: 0 };
    for (place, &block) in order.iter().enumerate() {
        if place == 0 || !region.incoming[place].is_empty() {
            region.visit(graph, block, place, &places)?;
        }
    }
    let state = region.state_at(end)?;
    Some(Arrival { condition: region.condition_for(end), state })
}

/// A block that has been executed symbolically.
struct Visited {
    dominator: usize,
    state: Assignment,
    condition: ExprId,
    /// Where it goes if the condition holds and if not; `None` leaves the region.
    sides: [Option<usize>; 2],
}

struct Region<'a> {
    dag: &'a mut Dag,
    visited: IndexMap<usize, Visited>,
    incoming: Vec<Vec<usize>>,
    work: usize,
}

impl Region<'_> {
    fn visit(
        &mut self,
        graph: &Graph,
        block: BlockId,
        place: usize,
        places: &FxHashMap<BlockId, usize>,
    ) -> Option<()> {
        require!(place == 0 || graph[block].effect.is_none());
        let mut state = if place == 0 { Assignment::new() } else { self.state_at(place)? };
        for statement in &graph[block].statements {
            self.dag.compose(&mut state, &statement.assignment, Form::Normal);
        }
        let (condition, mut sides) = match graph[block].exit {
            Exit::Goto(next) => (self.dag.boolean(true), [Some(next), None]),
            Exit::Branch { condition, then, otherwise } => {
                (self.dag.substitute(condition, &state, Form::Normal), [Some(then), Some(otherwise)])
            }
            Exit::Stop(_) => (self.dag.boolean(true), [None, None]),
        };
        if let Some(holds) = self.dag.as_boolean(condition) {
            sides[usize::from(holds)] = None;
        }
        let sides = sides.map(|side| places.get(&side?).copied());
        for next in sides.into_iter().flatten() {
            self.incoming[next].push(place);
        }
        let dominator = self.dominator_of(place).unwrap_or(0);
        self.visited.insert(place, Visited { dominator, state, condition, sides });
        Some(())
    }

    fn dominator_of(&self, place: usize) -> Option<usize> {
        self.incoming[place].iter().copied().reduce(|mut a, mut b| {
            while a != b {
                (a, b) = (a.min(b), self.visited[&a.max(b)].dominator);
            }
            a
        })
    }

    /// The blocks on the paths from `from` to `to`, last first.
    fn between(&self, from: usize, to: usize) -> Vec<usize> {
        let mut found = Vec::new();
        let mut pending: BTreeSet<usize> = self.incoming[to].iter().copied().collect();
        while let Some(place) = pending.pop_last() {
            found.push(place);
            if place != from {
                pending.extend(&self.incoming[place]);
            }
        }
        found
    }

    /// The state on entry to `to`. Branches that cannot lead there need no select.
    fn state_at(&mut self, to: usize) -> Option<Assignment> {
        let from = self.dominator_of(to)?;
        let mut arriving: FxHashMap<usize, Assignment> = FxHashMap::default();
        for place in self.between(from, to) {
            let block = &self.visited[&place];
            let sides = block
                .sides
                .map(|side| if side == Some(to) { Some(&block.state) } else { arriving.get(&side?) });
            let state = match sides {
                [Some(then), Some(otherwise)] => merge(self.dag, block.condition, then, otherwise),
                [then, otherwise] => then.or(otherwise)?.clone(),
            };
            self.work += 1 + state.len();
            require!(self.work <= FLATTEN_BUDGET);
            arriving.insert(place, state);
        }
        arriving.remove(&from)
    }

    fn condition_for(&mut self, to: usize) -> ExprId {
        let never = self.dag.boolean(false);
        let mut reaches = FxHashMap::from_iter([(to, self.dag.boolean(true))]);
        for place in self.between(0, to) {
            let block = &self.visited[&place];
            let [then, otherwise] =
                block.sides.map(|side| side.and_then(|next| reaches.get(&next).copied()).unwrap_or(never));
            reaches.insert(place, self.dag.select(block.condition, then, otherwise));
        }
        reaches.get(&0).copied().unwrap_or(never)
    }
}

fn merge(dag: &mut Dag, condition: ExprId, then: &Assignment, otherwise: &Assignment) -> Assignment {
    let variables: BTreeSet<VarId> = then.keys().chain(otherwise.keys()).copied().collect();
    let merged = variables.into_iter().map(|variable| {
        let (a, b) = (dag.value_in(then, variable), dag.value_in(otherwise, variable));
        (variable, dag.select(condition, a, b))
    });
    merged.collect()
}
