//! Algebraic decision diagrams over any predicates `P` and leaves `L`.
//!
//! A [`Builder`] keeps its nodes reduced, ordered and shared. Diagrams may be partial while they
//! are built: `None` is the paper's ⊥, and [`Builder::join`] fills it in. A finished [`Diagram`] is
//! total, and children precede their parents in it.

mod builder;

use std::hash::Hash;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use itertools::Itertools;

pub use builder::{Builder, OutOfBudget, Partial};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(u32);
entity_impl!(NodeId, "n");

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node<P, L> {
    Test { predicate: P, then: NodeId, otherwise: NodeId },
    Leaf(L),
}

impl<P, L> Node<P, L> {
    pub fn children(&self) -> impl Iterator<Item = NodeId> + use<P, L> {
        match *self {
            Node::Test { then, otherwise, .. } => Some([then, otherwise]),
            Node::Leaf(_) => None,
        }
        .into_iter()
        .flatten()
    }
}

#[derive(Clone, Debug)]
pub struct Diagram<P, L> {
    pub nodes: PrimaryMap<NodeId, Node<P, L>>,
    pub root: NodeId,
}

impl<P: Copy + Eq + Hash, L: Eq + Hash> Diagram<P, L> {
    /// The predicate of each test.
    pub fn predicates(&self) -> impl Iterator<Item = P> {
        self.nodes.values().filter_map(|node| match node {
            Node::Test { predicate, .. } => Some(*predicate),
            Node::Leaf(_) => None,
        })
    }

    pub fn leaves(&self) -> impl Iterator<Item = &L> {
        self.nodes.values().filter_map(|node| match node {
            Node::Test { .. } => None,
            Node::Leaf(leaf) => Some(leaf),
        })
    }

    /// The leaf that the answers of `holds` lead to.
    pub fn follow<E>(&self, mut holds: impl FnMut(P) -> Result<bool, E>) -> Result<&L, E> {
        let mut node = self.root;
        loop {
            node = match self.nodes[node] {
                Node::Test { predicate, then, otherwise } => {
                    if holds(predicate)? {
                        then
                    } else {
                        otherwise
                    }
                }
                Node::Leaf(ref leaf) => return Ok(leaf),
            };
        }
    }

    /// The most tests on a path to a leaf that is `wanted`.
    pub fn depth_of(&self, wanted: impl Fn(&L) -> bool) -> Option<usize> {
        let mut depths: SecondaryMap<NodeId, Option<usize>> = SecondaryMap::new();
        for (id, node) in &self.nodes {
            depths[id] = match node {
                Node::Leaf(leaf) => wanted(leaf).then_some(0),
                Node::Test { .. } => {
                    node.children().filter_map(|child| depths[child]).max().map(|depth| depth + 1)
                }
            };
        }
        depths[self.root]
    }

    /// For each node, the nodes whose nearest dominator it is, parents first.
    pub fn dominated(&self) -> SecondaryMap<NodeId, Vec<NodeId>> {
        let mut dominators: SecondaryMap<NodeId, Option<NodeId>> = SecondaryMap::new();
        let mut dominated: SecondaryMap<NodeId, Vec<NodeId>> = SecondaryMap::new();
        for (id, node) in self.nodes.iter().rev() {
            if let Some(dominator) = dominators[id] {
                dominated[dominator].push(id);
            }
            for child in node.children() {
                let (mut a, mut b) = (dominators[child].unwrap_or(id), id);
                while a != b {
                    (a, b) = (a.max(b), dominators[a.min(b)].unwrap_or(self.root));
                }
                dominators[child] = Some(a);
            }
        }
        dominated
    }

    pub fn check(&self) -> Result<(), String> {
        if self.nodes.keys().next_back() != Some(self.root) {
            return Err("the root is not the last node".into());
        }
        for (id, node) in &self.nodes {
            if node.children().any(|child| child >= id) {
                return Err(format!("{id} precedes a child"));
            }
            if !node.children().all_unique() {
                return Err(format!("{id} is a test that decides nothing"));
            }
        }
        if self.nodes.values().all_unique() { Ok(()) } else { Err("a node is not shared".into()) }
    }
}
