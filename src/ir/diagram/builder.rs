//! The unique table, and the operations that keep diagrams ordered.

use std::hash::Hash;

use cranelift_entity::{EntityRef, PrimaryMap};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Diagram, Node, NodeId};

#[derive(Clone, Copy, Debug)]
pub struct OutOfBudget;

/// A diagram in a [`Builder`] whose leaves may be ⊥.
pub type Partial = NodeId;

/// Predicates with lower ranks are tested first; ties go to the one that was ranked first.
type Rank = (u64, usize);

pub struct Builder<P, L> {
    nodes: IndexSet<Node<P, Option<L>>, FxBuildHasher>,
    ranks: FxHashMap<P, Rank>,
    joins: FxHashMap<(Partial, Partial), Partial>,
    guards: FxHashMap<(P, bool, Partial), Partial>,
    /// The steps of work that are left.
    budget: usize,
}

impl<P: Copy + Eq + Hash, L: Clone + Eq + Hash> Builder<P, L> {
    const UNDEFINED: Partial = NodeId(0);

    pub fn new(budget: usize) -> Self {
        Builder {
            nodes: IndexSet::from_iter([Node::Leaf(None)]),
            ranks: FxHashMap::default(),
            joins: FxHashMap::default(),
            guards: FxHashMap::default(),
            budget,
        }
    }

    pub fn spend(&mut self, work: usize) -> Result<(), OutOfBudget> {
        self.budget = self.budget.checked_sub(work).ok_or(OutOfBudget)?;
        Ok(())
    }

    /// Gives `predicate` its place in the order, unless it has one.
    pub fn rank(&mut self, predicate: P, rank: u64) {
        let arrival = self.ranks.len();
        self.ranks.entry(predicate).or_insert((rank, arrival));
    }

    pub fn leaf(&mut self, leaf: L) -> Partial {
        NodeId::new(self.nodes.insert_full(Node::Leaf(Some(leaf))).0)
    }

    /// A test above two diagrams that do not contain it. The order is the caller's to keep.
    pub fn test(&mut self, predicate: P, then: Partial, otherwise: Partial) -> Result<Partial, OutOfBudget> {
        self.spend(1)?;
        if then == otherwise {
            return Ok(then);
        }
        Ok(NodeId::new(self.nodes.insert_full(Node::Test { predicate, then, otherwise }).0))
    }

    /// The predicate and the children of a test.
    pub fn as_test(&self, node: Partial) -> Option<(P, Partial, Partial)> {
        match self.nodes[node.index()] {
            Node::Test { predicate, then, otherwise } => Some((predicate, then, otherwise)),
            Node::Leaf(_) => None,
        }
    }

    /// `then` where `predicate` holds and `otherwise` elsewhere, wherever the order puts the test.
    pub fn choose(
        &mut self,
        predicate: P,
        then: Partial,
        otherwise: Partial,
    ) -> Result<Partial, OutOfBudget> {
        let then = self.guard(predicate, true, then)?;
        let otherwise = self.guard(predicate, false, otherwise)?;
        self.join(then, otherwise)
    }

    /// `node` where `predicate` is `holds`, and ⊥ elsewhere.
    fn guard(&mut self, predicate: P, holds: bool, node: Partial) -> Result<Partial, OutOfBudget> {
        if let Some(&guarded) = self.guards.get(&(predicate, holds, node)) {
            return Ok(guarded);
        }
        let guarded = match self.as_test(node) {
            Some((top, then, otherwise)) if self.ranks[&top] < self.ranks[&predicate] => {
                let (then, otherwise) =
                    (self.guard(predicate, holds, then)?, self.guard(predicate, holds, otherwise)?);
                self.test(top, then, otherwise)?
            }
            _ => match self.cofactors(node, predicate) {
                (then, _) if holds => self.test(predicate, then, Self::UNDEFINED)?,
                (_, otherwise) => self.test(predicate, Self::UNDEFINED, otherwise)?,
            },
        };
        self.guards.insert((predicate, holds, node), guarded);
        Ok(guarded)
    }

    /// The paper's join: whichever side is defined. Paths exclude one another, so ⊤ never arises.
    pub fn join(&mut self, a: Partial, b: Partial) -> Result<Partial, OutOfBudget> {
        if a == Self::UNDEFINED || a == b {
            return Ok(b);
        }
        let tops = [a, b].into_iter().filter_map(|node| self.as_test(node)).map(|(predicate, ..)| predicate);
        let Some(top) = tops.min_by_key(|predicate| self.ranks[predicate]).filter(|_| b != Self::UNDEFINED)
        else {
            return Ok(a);
        };
        if let Some(&joined) = self.joins.get(&(a, b)) {
            return Ok(joined);
        }
        let ((a_then, a_otherwise), (b_then, b_otherwise)) = (self.cofactors(a, top), self.cofactors(b, top));
        let (then, otherwise) = (self.join(a_then, b_then)?, self.join(a_otherwise, b_otherwise)?);
        let joined = self.test(top, then, otherwise)?;
        self.joins.insert((a, b), joined);
        Ok(joined)
    }

    fn cofactors(&self, node: Partial, predicate: P) -> (Partial, Partial) {
        match self.as_test(node) {
            Some((top, then, otherwise)) if top == predicate => (then, otherwise),
            _ => (node, node),
        }
    }

    /// `node` without the tests that `answer` settles.
    pub fn restrict(
        &mut self,
        node: Partial,
        answer: &mut impl FnMut(P) -> Option<bool>,
        done: &mut FxHashMap<Partial, Partial>,
    ) -> Result<Partial, OutOfBudget> {
        let Some((predicate, then, otherwise)) = self.as_test(node) else {
            return Ok(node);
        };
        if let Some(&restricted) = done.get(&node) {
            return Ok(restricted);
        }
        self.spend(1)?;
        let restricted = match answer(predicate) {
            Some(holds) => self.restrict(if holds { then } else { otherwise }, answer, done)?,
            None => {
                let (then, otherwise) =
                    (self.restrict(then, answer, done)?, self.restrict(otherwise, answer, done)?);
                self.test(predicate, then, otherwise)?
            }
        };
        done.insert(node, restricted);
        Ok(restricted)
    }

    /// The nodes under `root`, children first.
    fn reachable(&self, root: Partial) -> Vec<Partial> {
        let mut seen = FxHashSet::from_iter([root]);
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            pending.extend(self.nodes[node.index()].children().filter(|&child| seen.insert(child)));
        }
        let mut found: Vec<Partial> = seen.into_iter().collect();
        found.sort_unstable();
        found
    }

    /// The predicate of each test under `root`.
    pub fn tests(&self, root: Partial) -> impl Iterator<Item = P> {
        self.reachable(root).into_iter().filter_map(|node| Some(self.as_test(node)?.0))
    }

    /// What remains of `node` once `predicate` is known to be `holds`.
    pub fn cofactor(&mut self, node: Partial, predicate: P, holds: bool) -> Result<Partial, OutOfBudget> {
        self.restrict(node, &mut |tested| (tested == predicate).then_some(holds), &mut FxHashMap::default())
    }

    /// Copies a diagram in.
    pub fn load(&mut self, diagram: &Diagram<P, L>) -> Result<Partial, OutOfBudget> {
        let mut copies: PrimaryMap<NodeId, Partial> = PrimaryMap::new();
        for node in diagram.nodes.values() {
            let copy = match *node {
                Node::Leaf(ref leaf) => self.leaf(leaf.clone()),
                Node::Test { predicate, then, otherwise } => {
                    self.test(predicate, copies[then], copies[otherwise])?
                }
            };
            copies.push(copy);
        }
        Ok(copies[diagram.root])
    }

    /// Copies a diagram out. `None` if some path still ends in ⊥.
    pub fn finish(&self, root: Partial) -> Option<Diagram<P, L>> {
        let mut nodes = PrimaryMap::new();
        let mut copies = FxHashMap::default();
        for node in self.reachable(root) {
            let copy = match self.nodes[node.index()] {
                Node::Leaf(ref leaf) => Node::Leaf(leaf.clone()?),
                Node::Test { predicate, then, otherwise } => {
                    Node::Test { predicate, then: copies[&then], otherwise: copies[&otherwise] }
                }
            };
            copies.insert(node, nodes.push(copy));
        }
        Some(Diagram { nodes, root: copies[&root] })
    }
}
