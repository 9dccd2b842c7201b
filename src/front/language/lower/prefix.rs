//! Finds the output arrays that are written from their start, without gaps. Giving those their zeros beforehand
//! would take as long as a quick generator does, so the elements that are left get theirs at the finish.
//!
//! In `while i < n { t[i] := x; i := i + 1 }` just the first `i` elements have been written at the test, and
//! the first `i + 1` after the store. An array qualifies if every block has such an offset from one counter,
//! the same on all paths, and no access lies beyond it. Sums wrap, but every index is tested, so one that
//! is a little below the number of written elements, modulo 2^64, is below it.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;

use crate::ir::{BlockId, Dag, Direction, Effect, Exit, ExprId, Form, Graph, Op, Prefix, Stop, VarId};

/// What the effect of a block reads or writes.
#[derive(Clone, Copy)]
pub struct Access {
    pub array: VarId,
    pub index: ExprId,
}

pub type Accesses = BTreeMap<BlockId, Access>;

/// `counter + offset` elements have been written.
#[derive(Clone, Copy, PartialEq)]
struct Progress {
    offset: i32,
    /// The counter's value, while that is a constant.
    known: Option<i32>,
}

/// Adds to the signature what can be found, with the counters as further outputs.
pub fn note_all(dag: &Dag, graph: &mut Graph, accesses: &Accesses) {
    for (place, array) in graph.signature.arrays.clone().into_iter().enumerate() {
        if array.direction == Direction::Out
            && !graph.signature.contents.contains_key(&array.address)
            && let Some(prefix) = find(dag, graph, accesses, array.address)
        {
            graph.signature.arrays[place].prefix = Some(prefix);
            if !graph.signature.outputs.contains(&prefix.counter) {
                graph.signature.outputs.push(prefix.counter);
            }
        }
    }
}

fn find(dag: &Dag, graph: &Graph, accesses: &Accesses, array: VarId) -> Option<Prefix> {
    let indices = accesses.values().filter(|access| access.array == array).map(|access| access.index);
    let counter =
        dag.variables_in(indices).into_iter().find(|variable| !graph.signature.inputs.contains(variable))?;
    // The normal forms that this needs are of no use afterwards.
    let mut walk = Walk { dag: dag.clone(), counter };
    let mut on_entry: SecondaryMap<BlockId, Option<Progress>> = SecondaryMap::new();
    let (mut pending, mut last) = (vec![(graph.start, Progress { offset: 0, known: Some(0) })], None);
    while let Some((id, mut progress)) = pending.pop() {
        if let Some(earlier) = on_entry[id] {
            require!(earlier.offset == progress.offset);
            if earlier.known.is_none() || earlier == progress {
                continue;
            }
            progress.known = None;
        }
        on_entry[id] = Some(progress);
        let block = &graph[id];
        if let Some(access) = accesses.get(&id).filter(|access| access.array == array) {
            let offset = walk.offset_of(access.index, progress)?;
            let appends = offset == progress.offset && matches!(block.effect, Some(Effect::Store { .. }));
            require!(appends || offset < progress.offset);
            progress.offset = progress.offset.checked_add(appends.into())?;
        }
        require!(!block.effect.iter().flat_map(Effect::targets).any(|target| target == counter));
        for &value in block.statements.iter().filter_map(|statement| statement.assignment.get(&counter)) {
            let step = walk.offset_of(value, progress)?;
            let known = progress.known.and_then(|known| known.checked_add(step));
            progress = Progress { offset: progress.offset.checked_sub(step)?, known };
        }
        if block.exit == Exit::Stop(Stop::Finish) {
            require!(*last.get_or_insert(progress.offset) == progress.offset);
        }
        pending.extend(block.exit.successors().into_iter().map(|next| (next, progress)));
    }
    Some(Prefix { counter, offset: last?.into() })
}

struct Walk {
    dag: Dag,
    counter: VarId,
}

impl Walk {
    /// `value - counter`, if that is a small constant.
    fn offset_of(&mut self, value: ExprId, progress: Progress) -> Option<i32> {
        let dag = &mut self.dag;
        let counter = dag.read(self.counter);
        let known = progress.known.map(|known| (self.counter, dag.like(counter, known)));
        let difference = dag.verbatim(Op::Subtract, &[value, counter]);
        let difference = dag.substitute(difference, &known.into_iter().collect(), Form::Verbatim);
        let difference = dag.normalized(difference);
        dag.as_constant(difference)?.try_into().ok()
    }
}
