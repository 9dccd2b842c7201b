//! The forms of a program: expressions, the graph, diagrams, their text, and their interpreters.
//!
//! Invariant: every expression is pure and total, so it may be computed anywhere, or never. Only
//! effects touch memory.

mod diagram;
mod effect;
mod expr;
mod graph;
mod interpret;
mod kernel;
mod program;
mod run;
mod shortcut;
mod signature;
pub mod skip;
mod text;

#[cfg(test)]
mod tests;

pub use diagram::{Builder, Diagram, Node, NodeId, OutOfBudget, Partial};
pub use effect::{ADDRESS, Effect, Element, Fold, Load, Memory, Output, Search, Stream, Zip};
pub use expr::{
    Assignment, Body, Dag, Evaluator, ExprId, Float, Footprint, Form, Monomial, Op, Polynomial, Replacements,
    RoutineId, TableId, VarId,
};
pub use graph::{Block, BlockId, Exit, Graph, Lines, Role, Statement, Stop};
pub use kernel::{
    BitOrder, Bitwise, Coordinates, Crc, Edge, Kernel, Planes, Reading, Source, Tables, lanes, linear, scan,
};
pub use program::{Cut, Decisions, Destination, History, Program, Transition, expressions};
pub use run::{Halt, Limits, Outcome, Trace};
pub use shortcut::{Action, Claim, Detour, Manner, Shortcut};
pub use signature::{ArrayInput, Direction, LocalArray, Prefix, Signature};
#[cfg(test)]
pub use text::parse_graph;
pub use text::{print_graph, print_program};
