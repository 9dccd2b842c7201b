//! Powers of a step over GF(2): the windows that many steps on are an exclusive or of some of the next few.
//!
//! [`remainder`] tells which. Nearly all of the work, there and here, is to add stretches of one [`Buffer`] to another.

mod buffer;
mod remainder;

use itertools::Itertools;

use super::Windows;
use crate::base::{Sign, low_mask};
use crate::codegen::vector::Value;
use crate::ir::skip::Binary;
use buffer::Buffer;

/// The steps for one word of a polynomial.
const CHUNK: usize = 64;

/// Whether its guards hold, so that the windows have moved on.
pub fn advance<'ctx, 'a>(windows: &Windows<'ctx, 'a, '_>, method: &Binary) -> Value<'ctx, 'a> {
    let (code, rows) = (windows.code, Rows::new(windows));
    let words = (method.polynomial.degree() + 1).div_ceil(CHUNK);
    let terms = code.table(64, buffer::words(method.polynomial.terms(), words));
    rows.add_up(words, |index| code.load(terms + index * 8, 64, 1));

    let mut holds = code
        .evaluate(&method.guards, &windows.inputs)
        .into_iter()
        .fold(code.constant(1, [1]), |all, guard| all & guard);
    for (track, depth) in rows.depths() {
        let bits = 8 * windows.bytes(track);
        [_, holds] = code.repeat(
            [code.word(0), holds],
            |[index, _]| index.below(depth),
            |[index, holds]| {
                let [value, left] = rows.places(rows.sum, track, index).map(|at| code.load(at, bits, 1));
                let unused = value & !value.like(low_mask(method.used_bits));
                [index + 1, holds & (unused | left).equals(0)]
            },
        );
    }
    let jump = || {
        rows.add_up(words, remainder::power_of_x(code, &method.polynomial, windows.steps));
        rows.for_each_value(rows.sum, |[own, in_row], bits| code.store(own, code.load(in_row, bits, 1)));
        []
    };
    code.either(holds, jump, || []);
    holds
}

/// The tracks side by side, with a row for each step. So the windows at any step are one stretch of bytes.
struct Rows<'ctx, 'a, 'w> {
    windows: &'w Windows<'ctx, 'a, 'w>,
    /// Where in a row each track is.
    columns: Vec<usize>,
    width: usize,
    /// Of the deepest track. What the others have above their windows means nothing.
    depth: usize,
    /// The windows, and the rows of a chunk after them.
    run: Buffer<'ctx, 'a>,
    sum: Buffer<'ctx, 'a>,
}

impl<'ctx, 'a, 'w> Rows<'ctx, 'a, 'w> {
    fn new(windows: &'w Windows<'ctx, 'a, 'w>) -> Self {
        let tracks = &windows.skip.sequence.tracks;
        let before = |track: usize| (0..track).map(|track| windows.bytes(track)).sum();
        let (columns, width) = ((0..tracks.len()).map(before).collect(), before(tracks.len()));
        let depth = tracks.iter().map(|track| track.depth).max().unwrap_or(1);
        let [run, sum] = [CHUNK * width, 0].map(|spare| Buffer::new(windows.code, depth * width, spare));
        Rows { windows, columns, width, depth, run, sum }
    }

    /// Sets `sum` to the exclusive or of the windows after each number of steps that is a term of a polynomial.
    fn add_up(&self, words: usize, word: impl FnOnce(Value<'ctx, 'a>) -> Value<'ctx, 'a>) {
        let code = self.windows.code;
        self.sum.clear();
        self.for_each_value(self.run, |[own, in_row], bits| code.store(in_row, code.load(own, bits, 1)));
        code.for_each(code.word(words), |index| {
            code.for_each(code.word(CHUNK), |step| self.step(self.run.start + step * self.width));
            self.sum.add_stretches(self.run.start, self.width, word(index));
            self.run.fill(|at| self.run.load(at + CHUNK * self.width));
        });
    }

    /// Writes the row after the windows that start at `oldest`.
    fn step(&self, oldest: Value<'ctx, 'a>) {
        let (Windows { code, skip, .. }, mut bindings) = (self.windows, self.windows.inputs.clone());
        let place =
            |track: usize, lag: usize| oldest + ((self.depth - lag) * self.width + self.columns[track]);
        for tap in &skip.sequence.taps {
            let value = code.load(place(tap.track, tap.lag), 8 * self.windows.bytes(tap.track), 1);
            bindings.insert(tap.variable, value.resize(Sign::Unsigned, self.windows.bits(tap.track)));
        }
        let values = code.evaluate(&skip.sequence.values().collect_vec(), &bindings);
        for (track, value) in values.into_iter().enumerate() {
            code.store(place(track, 0), value.resize(Sign::Unsigned, 8 * self.windows.bytes(track)));
        }
    }

    fn depths(&self) -> impl Iterator<Item = (usize, usize)> {
        self.windows.skip.sequence.tracks.iter().map(|track| track.depth).enumerate()
    }

    /// The addresses of a window's value in the window itself, and in `rows`. The oldest has index 0.
    fn places(&self, rows: Buffer<'ctx, 'a>, track: usize, index: Value<'ctx, 'a>) -> [Value<'ctx, 'a>; 2] {
        let row = index + (self.depth - self.windows.skip.sequence.tracks[track].depth);
        [
            self.windows.addresses[track] + index * self.windows.bytes(track),
            rows.start + row * self.width + self.columns[track],
        ]
    }

    /// Gives the places of each value, and its bits.
    fn for_each_value(&self, rows: Buffer<'ctx, 'a>, visit: impl Fn([Value<'ctx, 'a>; 2], usize)) {
        let code = self.windows.code;
        for (track, depth) in self.depths() {
            code.for_each(code.word(depth), |index| {
                visit(self.places(rows, track, index), 8 * self.windows.bytes(track))
            });
        }
    }
}
