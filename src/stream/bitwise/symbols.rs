//! Numbers the bits that a pass starts from, so that it can be read bit by bit.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::base::{Sign, Type};
use crate::ir::{Dag, Element, ExprId, Op, Stream};
use crate::recurrence::bits::{Bit, Word};

/// Symbol 0 is the constant 1, and the bits of the window follow it.
#[derive(Clone)]
pub struct Symbols {
    pub words: FxHashMap<ExprId, Word>,
    pub count: usize,
}

impl Symbols {
    pub const WINDOW: usize = 1;

    /// `None` if an element reaches past its window.
    pub fn of_window(dag: &mut Dag, stream: &Stream) -> Option<Symbols> {
        let mut words = FxHashMap::default();
        for &Element { variable, offset } in &stream.elements {
            let bits = 8 * offset..8 * offset + dag[variable].ty.width()?;
            require!(bits.end <= 8 * stream.window());
            words.insert(dag.read(variable), bits.map(|bit| Bit::ONE << (Self::WINDOW + bit)).collect());
        }
        Some(Symbols { words, count: Self::WINDOW + 8 * stream.window() })
    }

    pub fn fresh(&mut self, count: usize) -> Range<usize> {
        self.count += count;
        self.count - count..self.count
    }

    /// Gives symbols to the `used` low bits of an input. Its other bits are zero.
    pub fn declare(&mut self, dag: &Dag, input: ExprId, used: usize) -> Range<usize> {
        let width = dag.ty(input).bits();
        let symbols = self.fresh(used.min(width));
        self.words.insert(input, word_of(symbols.clone(), width));
        symbols
    }
}

pub fn word_of(symbols: Range<usize>, width: usize) -> Word {
    symbols.map(|symbol| Bit::ONE << symbol).chain(std::iter::repeat(Bit::ZERO)).take(width).collect()
}

/// The bytes of the window, with zeros in its gaps, and the conditions that overlapping elements agree.
pub fn window_bytes(dag: &mut Dag, stream: &Stream) -> (Vec<ExprId>, Vec<ExprId>) {
    let (mut bytes, mut agreements) = (vec![None; stream.window()], Vec::new());
    for &Element { variable, offset } in &stream.elements {
        let element = dag.read(variable);
        for index in 0..dag[variable].ty.bytes() {
            let moved = dag.with(Op::ShiftRight(Sign::Unsigned), element, 8 * index);
            let byte = dag.resize(Sign::Unsigned, moved, Type::Bits(8));
            let first = *bytes[offset + index].get_or_insert(byte);
            agreements.extend((first != byte).then(|| dag.equal(first, byte)));
        }
    }
    let zero = dag.constant(Type::Bits(8), 0);
    (bytes.into_iter().map(|byte| byte.unwrap_or(zero)).collect(), agreements)
}
