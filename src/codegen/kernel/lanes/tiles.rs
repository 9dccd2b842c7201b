//! Takes values between stretches and memory.
//!
//! A vector holds one pass of each stretch, but memory holds a stretch's passes side by side. So a *tile* of
//! several passes is packed into words as wide as the lanes, and those are transposed:
//!
//! ```text
//! a0 b0 c0 d0      a0 a1 c0 c1      a0 a1 a2 a3
//! a1 b1 c1 d1  →   b0 b1 d0 d1  →   b0 b1 b2 b3
//! a2 b2 c2 d2      a2 a3 c2 c3      c0 c1 c2 c3
//! a3 b3 c3 d3      b2 b3 d2 d3      d0 d1 d2 d3
//! ```
//!
//! Each round swaps blocks of twice the size. Fewer words take fewer rounds, and leave several stretches in
//! each vector. See Eklundh, "A Fast Computer Method for Matrix Transposing", 1972.

use itertools::Itertools;

use super::Kernel;
use crate::base::Sign;
use crate::codegen::kernel::items;
use crate::codegen::vector::{Bindings, Value};

pub struct Tile<'ctx, 'a, 'k> {
    kernel: &'k Kernel<'ctx, 'a, 'k>,
    /// The first pass of the first lane, and how many passes later each next lane is.
    start: Value<'ctx, 'a>,
    stretch: Value<'ctx, 'a>,
    /// Pass after pass.
    elements: Vec<Value<'ctx, 'a>>,
    outputs: Vec<Vec<Value<'ctx, 'a>>>,
}

impl<'ctx, 'a, 'k> Tile<'ctx, 'a, 'k> {
    /// The passes in a tile: enough to fill a register for each stretch, or else `most`, and at least a word.
    pub(super) fn passes(kernel: &Kernel, most: usize) -> usize {
        let (dag, stream) = (kernel.code.dag, &kernel.fold.stream);
        let outputs = kernel.scheme.items.iter().map(|items| items.len() * dag.ty(items[0]).bits());
        let windows = outputs.chain(stream.elements.first().map(|_| 8 * stream.window()));
        let Some(alignment) =
            windows.map(|bits| 1 << bits.trailing_zeros()).min().filter(|_| kernel.lanes > 1)
        else {
            return 1;
        };
        let filling = |bits: usize| bits.div_ceil(alignment);
        filling(kernel.lanes * kernel.scheme.bits).min(most).max(filling(kernel.scheme.bits))
    }

    pub(super) fn load(
        kernel: &'k Kernel<'ctx, 'a, 'k>,
        start: Value<'ctx, 'a>,
        stretch: Value<'ctx, 'a>,
        passes: usize,
    ) -> Self {
        let (code, stream, bits) = (kernel.code, &kernel.fold.stream, kernel.scheme.bits);
        let outputs = vec![Vec::new(); kernel.fold.outputs.len()];
        let mut tile = Tile { kernel, start, stretch, elements: Vec::new(), outputs };
        let Some(first) = stream.elements.first().filter(|_| kernel.lanes > 1) else {
            return tile;
        };
        let (words, element_bits) = (passes * 8 * stream.window() / bits, code.dag[first.variable].ty.bits());
        let side = tile.side(words);
        for offset in (0..words).step_by(side) {
            let row = |row: usize| {
                let lanes = (row..kernel.lanes).step_by(side);
                let pieces = lanes.map(|lane| {
                    code.load(
                        tile.place(kernel.inputs[&stream.address], stream.window(), lane, offset),
                        bits,
                        side,
                    )
                });
                pieces.tree_reduce(Value::followed_by)
            };
            let words = transposed((0..side).filter_map(row).collect());
            let parts = words.into_iter().cartesian_product((0..bits).step_by(element_bits));
            tile.elements
                .extend(parts.map(|(word, shift)| (word >> shift).resize(Sign::Unsigned, element_bits)));
        }
        tile
    }

    pub fn elements(&self, pass: usize) -> Bindings<'ctx, 'a> {
        let Kernel { code, fold, inputs, lanes, .. } = self.kernel;
        if *lanes == 1 {
            return items::read(code, &fold.stream, inputs, self.start, 1);
        }
        let variables = fold.stream.elements.iter().map(|element| element.variable);
        variables.zip(self.elements[pass * fold.stream.elements.len()..].iter().copied()).collect()
    }

    /// Adds the items of the next pass.
    pub fn push(&mut self, items: Vec<Vec<Value<'ctx, 'a>>>) {
        self.outputs.iter_mut().zip(items).for_each(|(output, items)| output.extend(items));
    }

    pub fn store(self) {
        let (kernel, bits) = (self.kernel, self.kernel.scheme.bits);
        for (output, items) in kernel.fold.outputs.iter().zip(&self.outputs) {
            let (address, item_bits) = (kernel.inputs[&output.address], items[0].bits());
            if kernel.lanes == 1 {
                items::write(kernel.code, address, self.start, items);
                continue;
            }
            let pack = |items: &[Value<'ctx, 'a>]| {
                let placed = items
                    .iter()
                    .enumerate()
                    .map(|(index, item)| item.resize(Sign::Unsigned, bits) << (index * item_bits));
                placed.reduce(|word, item| word | item)
            };
            let words = items.chunks(bits / item_bits).filter_map(pack).collect_vec();
            let (side, window) = (self.side(words.len()), output.items.len() * item_bits / 8);
            for (square, words) in words.chunks(side).enumerate() {
                for (row, vector) in transposed(words.to_vec()).into_iter().enumerate() {
                    for first in (0..kernel.lanes).step_by(side) {
                        kernel.code.store(
                            self.place(address, window, first + row, square * side),
                            vector.part(first..first + side),
                        );
                    }
                }
            }
        }
    }

    /// How many of so many words are transposed together.
    fn side(&self, words: usize) -> usize {
        self.kernel.lanes.min(1 << words.trailing_zeros())
    }

    /// The address of one of a lane's words in this tile, for an array with `window` bytes a pass.
    fn place(&self, array: Value<'ctx, 'a>, window: usize, lane: usize, word: usize) -> Value<'ctx, 'a> {
        let first = self.kernel.code.pointer(array) + self.start * window;
        first + self.stretch * (lane * window) + word * self.kernel.scheme.bits / 8
    }
}

/// It is its own inverse.
fn transposed<'ctx, 'a>(mut rows: Vec<Value<'ctx, 'a>>) -> Vec<Value<'ctx, 'a>> {
    for size in (0..rows.len().ilog2()).map(|round| 1 << round) {
        for upper in (0..rows.len()).filter(|row| row & size == 0) {
            let (a, b, lanes) = (rows[upper], rows[upper + size], rows[upper].lanes());
            rows[upper] = a
                .shuffle(b, (0..lanes).map(|lane| if lane & size == 0 { lane } else { lanes + lane - size }));
            rows[upper + size] = a
                .shuffle(b, (0..lanes).map(|lane| if lane & size == 0 { lane + size } else { lanes + lane }));
        }
    }
    rows
}
