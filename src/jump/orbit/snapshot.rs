//! The part of the core that is in memory: arrays of known size and single words, with a copy on the stack.
//!
//! The search tests each store, and ends at one that goes anywhere else. So all other memory stays as it is.

use std::collections::BTreeSet;

use super::pass::{Pass, Use};
use crate::base::limits::{MAX_ARRAY_BASES, MAX_ARRAY_STACK, MAX_ORBIT_CELLS};
use crate::base::{Sign, Type};
use crate::ir::{ADDRESS, Action, BlockId, Dag, Effect, Exit, ExprId, Graph, Lines, Load, Op, VarId};

pub struct Snapshot {
    /// The address and the size of each array.
    arrays: Vec<(ExprId, usize)>,
    copy: VarId,
}

impl Snapshot {
    pub fn of(dag: &mut Dag, source: &Graph, pass: &Pass) -> Option<Snapshot> {
        let (mut bases, cells) = (BTreeSet::new(), cells(dag, pass));
        for &(purpose, address) in &pass.observed {
            let Use::StoreAddress { sure_bytes } = purpose else {
                continue;
            };
            if sure_bytes.is_some_and(|bytes| cells.contains(&(address, bytes))) {
                continue;
            }
            let reads = dag.variables_in([address]);
            let mut own: Vec<_> = source.extents.iter().filter(|(base, _)| reads.contains(base)).collect();
            // A pointer that moves, or that takes turns between buffers, may be in any of them.
            let moves =
                |atom: &ExprId| dag.as_variable(*atom).is_some_and(|_| !pass.is_invariant(dag, *atom));
            if own.is_empty() && dag.polynomial(address).terms.keys().flatten().any(moves) {
                own.extend(&source.extents);
            }
            require!(!own.is_empty());
            bases.extend(own);
        }
        require!(bases.len() <= MAX_ARRAY_BASES);
        let arrays = bases.into_iter().map(|(&base, &bytes)| (dag.read(base), bytes)).chain(cells).collect();
        let snapshot = Snapshot { arrays, copy: dag.declare("snapshot", ADDRESS) };
        let fits = |&(_, bytes): &(ExprId, usize)| (1..=MAX_ARRAY_STACK).contains(&bytes);
        require!(snapshot.arrays.iter().all(fits));
        (snapshot.bytes() <= MAX_ARRAY_STACK).then_some(snapshot)
    }

    pub fn bytes(&self) -> usize {
        self.arrays.iter().map(|&(_, bytes)| bytes).sum()
    }

    pub fn words(&self) -> usize {
        self.arrays.iter().map(|&(_, bytes)| bytes.div_ceil(word_size(bytes))).sum()
    }

    pub fn reserve(&self) -> Option<Action> {
        (self.bytes() > 0).then(|| Action::Do(Effect::Reserve { target: self.copy, bytes: self.bytes() }))
    }

    /// Whether it has all of a store.
    pub fn covers(&self, dag: &mut Dag, address: ExprId, ty: Type) -> ExprId {
        let each = self.arrays.iter().filter_map(|&(base, bytes)| {
            let offset = dag.subtract(address, base);
            Some(dag.with(Op::LessOrEqual(Sign::Unsigned), offset, bytes.checked_sub(ty.bytes())?))
        });
        let each: Vec<ExprId> = each.collect();
        dag.any(each)
    }

    pub fn save(&self, dag: &mut Dag, graph: &mut Graph, then: BlockId, lines: Lines) -> BlockId {
        self.for_each_word(dag, graph, [then, then], lines, |_, value, address| {
            vec![Action::Do(Effect::Store { address, value })]
        })
    }

    /// Goes to the first block if the arrays are as they were saved. Each word that is the same has a `price`.
    pub fn compare(
        &self,
        dag: &mut Dag,
        graph: &mut Graph,
        price: &[Action],
        sides: [BlockId; 2],
        lines: Lines,
    ) -> BlockId {
        self.for_each_word(dag, graph, sides, lines, |dag, value, address| {
            let target = dag.declare("saved", dag.ty(value));
            let saved = dag.read(target);
            [
                &[
                    Action::Do(Effect::Load(Load { target, address })),
                    Action::Require(dag.equal(value, saved)),
                ],
                price,
            ]
            .concat()
        })
    }

    /// `visit` gets a word of an array, and the address of its copy.
    fn for_each_word(
        &self,
        dag: &mut Dag,
        graph: &mut Graph,
        [mut then, otherwise]: [BlockId; 2],
        lines: Lines,
        visit: impl Fn(&mut Dag, ExprId, ExprId) -> Vec<Action>,
    ) -> BlockId {
        let mut copy = dag.read(self.copy);
        for &(base, bytes) in &self.arrays {
            let size = word_size(bytes);
            let (cursor, word) = (dag.declare("offset", ADDRESS), dag.declare("word", Type::Bits(8 * size)));
            // The last word may overlap the one before it.
            let (at, last) = (dag.read(cursor), dag.constant(ADDRESS, bytes - size));
            let offset = if bytes % size == 0 { at } else { dag.minimum(Sign::Unsigned, at, last) };
            let (value, in_copy) = (dag.read(word), dag.add(copy, offset));
            let mut actions =
                vec![Action::Do(Effect::Load(Load { target: word, address: dag.add(base, offset) }))];
            actions.extend(visit(dag, value, in_copy));

            let again = graph.add_block(Exit::Goto(then), lines);
            let (goes_on, further) = (dag.less(Sign::Unsigned, at, last), dag.with(Op::Add, at, size));
            let latch = graph.add_guarded(&[goes_on], [(cursor, further)].into(), again, then, lines);
            graph[again].exit = Exit::Goto(graph.add_actions(actions, latch, otherwise, lines));
            then = graph.add_guarded(&[], [(cursor, dag.constant(ADDRESS, 0))].into(), again, again, lines);
            copy = dag.with(Op::Add, copy, bytes);
        }
        then
    }
}

/// The address and the size of each word that every pass writes. A run that is let in will write it, so it can be read.
fn cells(dag: &Dag, pass: &Pass) -> BTreeSet<(ExprId, usize)> {
    let sure = pass.observed.iter().filter_map(|&(purpose, address)| match purpose {
        Use::StoreAddress { sure_bytes } if pass.is_invariant(dag, address) => Some((address, sure_bytes?)),
        _ => None,
    });
    let (cells, may_fail) = (BTreeSet::from_iter(sure), pass.used_as(Use::Check).next().is_some());
    if may_fail || cells.len() > MAX_ORBIT_CELLS { BTreeSet::new() } else { cells }
}

fn word_size(bytes: usize) -> usize {
    1 << bytes.min(ADDRESS.bytes()).ilog2()
}
