//! The coming values of a shift register's tracks, each in a ring on the stack.
//!
//! For a polynomial of degree `d`, a ring holds the next `d` blocks. Taking a block adds the one `d` later.
//! If those blocks already hold a whole period, they are only read, again and again.

use itertools::Itertools;

use super::Kernel;
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::lanes::History;

pub struct Rings<'ctx, 'a, 'k> {
    code: &'a Code<'ctx, 'a>,
    history: &'k History,
    block: usize,
    /// The address of each track's ring, and the bits of the track.
    rings: Vec<(Value<'ctx, 'a>, usize)>,
    /// The passes in a ring.
    length: usize,
    /// The register's period, if every block that starts within it is in the rings from the first.
    period: Option<usize>,
}

impl<'ctx, 'a, 'k> Rings<'ctx, 'a, 'k> {
    pub(super) fn fill(kernel: &Kernel<'ctx, 'a, '_>, history: &'k History, block: usize) -> Self {
        let (code, register) = (kernel.code, &history.register);
        let degree = register.polynomial.degree();
        let length = degree.next_power_of_two() * block;
        let widths = history.tracks.keys().map(|&track| code.dag[track].ty.bits());
        let rings = widths.map(|bits| (code.scratch(length * bits / 8), bits)).collect();
        let period = register.polynomial.period(degree.saturating_sub(1) * block);
        let rings = Rings { code, history, block, rings, length, period };

        let first = std::iter::once(code.word(0)).chain(register.step.keys().map(|word| kernel.inputs[word]));
        code.repeat(
            first.collect_vec(),
            |state| state[0].below(degree),
            |state| {
                let bindings = kernel.with(&register.step, &state[1..]);
                for (&ring, value) in rings.rings.iter().zip(kernel.assign(&history.tracks, &bindings)) {
                    code.store(rings.place(ring, state[0]), value);
                }
                [vec![state[0] + 1], kernel.assign(&register.step, &bindings)].concat()
            },
        );
        // `degree` blocks give as many again, which make `degree` blocks of twice the size.
        for size in (0..block.ilog2()).map(|doublings| 1 << doublings) {
            code.repeat(
                [code.word(0)],
                |[pass]| pass.below(degree * size),
                |[pass]| {
                    rings.extend(pass, size);
                    [pass + size]
                },
            );
        }
        rings
    }

    /// The tracks of the block that starts at `pass`. Each is taken once, and all in order.
    pub fn take(&self, pass: Value<'ctx, 'a>) -> Bindings<'ctx, 'a> {
        let taken = self.read(pass, self.block);
        if self.period.is_none() {
            self.extend(pass, self.block);
        }
        taken
    }

    /// The tracks of some passes in the next block.
    pub fn read(&self, pass: Value<'ctx, 'a>, lanes: usize) -> Bindings<'ctx, 'a> {
        let pass = self.period.map_or(pass, |period| pass.remainder(period));
        let values = self.rings.iter().map(|&ring| self.code.load(self.place(ring, pass), ring.1, lanes));
        self.history.tracks.keys().copied().zip(values).collect()
    }

    fn extend(&self, pass: Value<'ctx, 'a>, block: usize) {
        let polynomial = &self.history.register.polynomial;
        for &ring in &self.rings {
            let place = |blocks: usize| self.place(ring, pass + blocks * block);
            let taps =
                polynomial.tail().terms().map(|tap| self.code.load(place(tap), ring.1, block)).collect_vec();
            let sum = taps.into_iter().fold(self.code.constant(ring.1, vec![0; block]), |sum, tap| sum ^ tap);
            self.code.store(place(polynomial.degree()), sum);
        }
    }

    fn place(&self, (ring, bits): (Value<'ctx, 'a>, usize), pass: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        ring + (pass & (self.length - 1)) * (bits / 8)
    }
}
