//! The program graph: blocks of parallel assignments, joined by any edges.
//!
//! Invariants: no edge enters the start block and it has no effect, conditions are one bit wide, and each assignment
//! keeps its variable's type. A division that may fail has a branch to [`Stop::DivisionByZero`]
//! before it, so that the division itself is total. Likewise, an index has one to [`Stop::OutsideArray`].

use std::collections::BTreeMap;

use cranelift_entity::{PrimaryMap, entity_impl};
use smallvec::{SmallVec, smallvec};

use super::{Assignment, Dag, Effect, ExprId, Signature, VarId};
use crate::base::Type;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BlockId(u32);
entity_impl!(BlockId, "b");

/// The first and last source line of a statement or block, from 1; 0 for what the compiler made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lines {
    pub first: usize,
    pub last: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub assignment: Assignment,
    pub lines: Lines,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stop {
    Finish,
    DivisionByZero,
    OutsideArray,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Goto(BlockId),
    Branch { condition: ExprId, then: BlockId, otherwise: BlockId },
    Stop(Stop),
}

impl Exit {
    pub fn successors(self) -> SmallVec<[BlockId; 2]> {
        match self {
            Exit::Goto(next) => smallvec![next],
            Exit::Branch { then, otherwise, .. } => smallvec![then, otherwise],
            Exit::Stop(_) => smallvec![],
        }
    }

    pub fn redirect(&mut self, new_target: impl Fn(BlockId) -> BlockId) {
        match self {
            Exit::Goto(next) => *next = new_target(*next),
            Exit::Branch { then, otherwise, .. } => {
                (*then, *otherwise) = (new_target(*then), new_target(*otherwise))
            }
            Exit::Stop(_) => {}
        }
    }

    /// Whether it stops the run with an error.
    pub fn is_failure(self) -> bool {
        matches!(self, Exit::Stop(stop) if stop != Stop::Finish)
    }

    pub fn condition(self) -> Option<ExprId> {
        match self {
            Exit::Branch { condition, .. } => Some(condition),
            _ => None,
        }
    }
}

/// What later stages should know of a block's purpose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Ordinary,
    /// Part of a jump, or of the tests before one.
    Shortcut,
    /// Part of a loop whose long runs jump instead.
    ShortLoop,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub role: Role,
    /// It comes before the statements.
    pub effect: Option<Effect>,
    pub statements: Vec<Statement>,
    pub exit: Exit,
    /// For the header of a loop, the whole loop.
    pub lines: Lines,
}

impl Block {
    /// The effect's operands, the assigned values, and the branch condition.
    pub fn expressions(&self) -> impl Iterator<Item = ExprId> {
        let values = self.statements.iter().flat_map(|statement| statement.assignment.values());
        self.effect.iter().flat_map(Effect::operands).chain(values.copied()).chain(self.exit.condition())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    pub blocks: PrimaryMap<BlockId, Block>,
    pub start: BlockId,
    pub signature: Signature,
    /// How many bytes are known to be readable from the addresses in some variables, which never change.
    pub extents: BTreeMap<VarId, usize>,
    /// Guesses at the values of some inputs, or of the words at offsets from them. They may be wrong.
    pub hints: BTreeMap<(VarId, Option<isize>), i64>,
}

impl Graph {
    /// A graph of one empty block, which finishes.
    pub fn new() -> Graph {
        let mut graph = Graph {
            blocks: PrimaryMap::new(),
            start: BlockId(0),
            signature: Signature::default(),
            extents: BTreeMap::new(),
            hints: BTreeMap::new(),
        };
        graph.add_block(Exit::Stop(Stop::Finish), Lines::default());
        graph
    }

    pub fn add_block(&mut self, exit: Exit, lines: Lines) -> BlockId {
        self.blocks.push(Block { role: Role::Ordinary, effect: None, statements: Vec::new(), exit, lines })
    }

    /// Adds a shortcut, and gives its first block. If all `conditions` hold it performs `assignment`
    /// and goes to `then`; at the first that does not, it goes to `otherwise`.
    pub fn add_guarded(
        &mut self,
        conditions: &[ExprId],
        assignment: Assignment,
        then: BlockId,
        otherwise: BlockId,
        lines: Lines,
    ) -> BlockId {
        let mut add = |statements: Vec<Statement>, exit: Exit| {
            self.blocks.push(Block { role: Role::Shortcut, effect: None, statements, exit, lines })
        };
        let last = add(vec![Statement { assignment, lines }], Exit::Goto(then));
        conditions
            .iter()
            .rev()
            .fold(last, |then, &condition| add(Vec::new(), Exit::Branch { condition, then, otherwise }))
    }

    pub fn has_effects<'a>(&self, blocks: impl IntoIterator<Item = &'a BlockId>) -> bool {
        blocks.into_iter().any(|&block| self[block].effect.is_some())
    }

    pub fn check(&self, dag: &Dag) -> Result<(), String> {
        for (id, block) in &self.blocks {
            let mut assignments = block.statements.iter().flat_map(|statement| &statement.assignment);
            if assignments.any(|(&variable, &value)| dag[variable].ty != dag.ty(value)) {
                return Err(format!("{id} changes a variable's type"));
            }
            if block.exit.condition().is_some_and(|condition| dag.ty(condition) != Type::BOOL) {
                return Err(format!("{id} branches on an integer"));
            }
            if block.exit.successors().contains(&self.start) {
                return Err(format!("{id} leads to the start"));
            }
        }
        dag.check()
    }
}

impl std::ops::Index<BlockId> for Graph {
    type Output = Block;

    fn index(&self, block: BlockId) -> &Block {
        &self.blocks[block]
    }
}

impl std::ops::IndexMut<BlockId> for Graph {
    fn index_mut(&mut self, block: BlockId) -> &mut Block {
        &mut self.blocks[block]
    }
}
