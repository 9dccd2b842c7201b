//! Finds where in the source each woven block stands, by walking both graphs from their starts.

use std::collections::BTreeMap;

use crate::analysis::Shape;
use crate::ir::{Block, BlockId, Exit, Graph, Role};

#[derive(Clone, Copy)]
struct Standing {
    place: BlockId,
    is_copy: bool,
}

/// For each woven block that can be reached.
pub struct Places(BTreeMap<BlockId, Standing>);

impl Places {
    /// The error is a claim that could not be shown.
    pub fn of(source: &Graph, woven: &Graph) -> Result<Places, String> {
        if source.signature != woven.signature {
            return Err("weaving keeps the inputs and outputs".into());
        }
        let shape = Shape::of(source);
        let mut found: BTreeMap<BlockId, Standing> = BTreeMap::new();
        let mut pending = vec![(woven.start, source.start)];
        while let Some((block, place)) = pending.pop() {
            let astray = || format!("the code for line {} follows the source", source[place].lines.first);
            match found.get(&block) {
                Some(earlier) if earlier.place == place => continue,
                Some(_) => return Err(astray()),
                None => {}
            }
            let is_copy = are_alike(&woven[block], &source[place])
                && seems_a_copy(source, woven, block, place, shape.is_header(place));
            let successors = woven[block].exit.successors();
            if is_copy {
                pending.extend(successors.into_iter().zip(source[place].exit.successors()));
            } else if successors.is_empty() {
                return Err(astray());
            } else {
                pending.extend(successors.into_iter().map(|next| (next, place)));
            }
            found.insert(block, Standing { place, is_copy });
        }
        Ok(Places(found))
    }

    /// Each block that is no copy, with its place.
    pub fn additions(&self) -> impl Iterator<Item = (BlockId, BlockId)> {
        self.0
            .iter()
            .filter(|(_, standing)| !standing.is_copy)
            .map(|(&block, standing)| (block, standing.place))
    }

    pub fn is_addition(&self, block: BlockId) -> bool {
        self.0.get(&block).is_some_and(|standing| !standing.is_copy)
    }
}

/// Whether the blocks differ only in where they lead.
fn are_alike(a: &Block, b: &Block) -> bool {
    let exits_alike = match (a.exit, b.exit) {
        (Exit::Goto(_), Exit::Goto(_)) => true,
        (Exit::Branch { condition: a, .. }, Exit::Branch { condition: b, .. }) => a == b,
        (a, b) => a == b,
    };
    exits_alike && a.effect == b.effect && a.statements == b.statements
}

/// A gate may test just what the loop's header does, and one empty block is like another. This only
/// guesses which reading to check: a wrong guess can lose a proof, but cannot make one.
fn seems_a_copy(source: &Graph, woven: &Graph, block: BlockId, place: BlockId, is_header: bool) -> bool {
    match (woven[block].exit, source[place].exit) {
        _ if block == place => true,
        _ if woven[block].role == Role::Shortcut => false,
        (Exit::Goto(next), Exit::Goto(next_place)) if is_header && woven[block].statements.is_empty() => {
            next != place
                && woven[next].role != Role::Shortcut
                && are_alike(&woven[next], &source[next_place])
        }
        _ => true,
    }
}
