//! Loads registers of words, and computes their terms.
//!
//! Positions count words in the order of the recurrence. Lanes are always in the order of memory.

use itertools::Itertools;

use crate::base::Sign;
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::Stream;
use crate::ir::linear::{Term, WeightedSum};
use crate::target::Unit;

/// A register for each term.
pub type Terms<'ctx, 'a> = Vec<Value<'ctx, 'a>>;

/// The lanes that one trip takes, where they are computed one by one.
const SCALAR_LANES: usize = 8;
/// Bytes are shuffled within pieces of this size, and a source with its top bit set gives 0.
const PIECE: usize = 16;
const NO_BYTE: usize = 0x80;
const PAGE: usize = 4096;

pub struct Data<'ctx, 'a, 'k> {
    pub code: &'a Code<'ctx, 'a>,
    pub sum: &'k WeightedSum,
    pub steps: Value<'ctx, 'a>,
    /// The terms in a register.
    pub lanes: usize,
    inputs: &'k Bindings<'ctx, 'a>,
    /// The address at which the recurrence starts: of its first byte, or after it if it descends.
    origin: Value<'ctx, 'a>,
    /// Of a word, in bytes.
    size: usize,
}

impl<'ctx, 'a, 'k> Data<'ctx, 'a, 'k> {
    pub fn new(
        code: &'a Code<'ctx, 'a>,
        stream: &Stream,
        sum: &'k WeightedSum,
        inputs: &'k Bindings<'ctx, 'a>,
    ) -> Self {
        let (address, steps, window) = (inputs[&stream.address], inputs[&stream.steps], stream.window());
        let origin = match (stream.stride < 0, sum.descends) {
            (false, false) => address,
            (false, true) => address + steps * window,
            (true, true) => address + window,
            (true, false) => address + window - steps * window,
        };
        Data {
            code,
            sum,
            steps,
            lanes: sum.lanes(code.unit.bytes()),
            inputs,
            origin,
            size: window / sum.slots,
        }
    }

    /// The terms of so many registers from `position` on, in the order of memory.
    pub fn registers(&self, position: Value<'ctx, 'a>, count: usize) -> Vec<Terms<'ctx, 'a>> {
        let lowest = self.address(position, count * self.lanes);
        (0..count).map(|index| self.terms_at(lowest + index * self.lanes * self.size)).collect()
    }

    /// The same for registers that hold the first `words` of the data, with zeros before them.
    pub fn head(&self, words: Value<'ctx, 'a>, count: usize) -> Vec<Terms<'ctx, 'a>> {
        let is_lanewise = self.sum.terms.iter().all(|term| term.is_lanewise(self.code.dag));
        let registers = match self.code.unit {
            Unit::Avx512 if is_lanewise => {
                // Lanes that are masked off cannot fault, but take hundreds of cycles if their page is missing.
                let behind = if self.sum.descends { !(self.origin - 1) } else { self.origin };
                let is_at_edge = (behind & (PAGE - 1)).below(count * self.lanes * self.size);
                self.code.either(
                    is_at_edge,
                    || self.shuffled_head(words, count),
                    || self.masked_head(words, count),
                )
            }
            Unit::Avx2 | Unit::Neon if is_lanewise => self.shuffled_head(words, count),
            _ => self.copied_head(words, count),
        };
        registers.chunks(self.sum.terms.len()).map(<[_]>::to_vec).collect()
    }

    /// The lowest address of `count` words from `position` on.
    fn address(&self, position: Value<'ctx, 'a>, count: usize) -> Value<'ctx, 'a> {
        let origin = self.code.pointer(self.origin);
        match self.sum.descends {
            true => origin - (position + count) * self.size,
            false => origin + position * self.size,
        }
    }

    /// How many of the head's words lie in the group of `lanes` with this index, or before that. There are `count` groups.
    fn reach(&self, words: Value<'ctx, 'a>, index: usize, count: usize, lanes: usize) -> Value<'ctx, 'a> {
        let later = lanes * if self.sum.descends { index } else { count - 1 - index };
        words - words.min(later)
    }

    fn masked_head(&self, words: Value<'ctx, 'a>, count: usize) -> Terms<'ctx, 'a> {
        let (code, lanes, bits) = (self.code, self.lanes, 8 * self.size);
        let lowest = self.address(words - count * lanes, count * lanes);
        let register = |index: usize| {
            // Lanes are numbered from the end of the head, which is where the data is.
            let numbers = (0..lanes).map(|lane| if self.sum.descends { lane } else { lanes - 1 - lane });
            let present =
                self.reach(words, index, count, lanes).min(lanes).resize(Sign::Unsigned, self.sum.bits);
            let mask = code.constant(self.sum.bits, numbers).below(present);
            let arguments = [lowest + index * lanes * self.size, mask, code.constant(bits, vec![0; lanes])];
            let loaded = code.call(&format!("llvm.masked.load.v{lanes}i{bits}.p0"), &arguments, bits, lanes);
            let masked = |term| mask.select(self.evaluate(term, loaded), code.zeros(self.sum.bits));
            self.sum.terms.iter().map(masked).collect_vec()
        };
        (0..count).flat_map(register).collect()
    }

    /// Loads each piece from inside the data, and moves its bytes into place.
    fn shuffled_head(&self, words: Value<'ctx, 'a>, count: usize) -> Terms<'ctx, 'a> {
        let (code, lanes, pieces) = (self.code, self.sum.lanes(PIECE), self.code.unit.bytes() / PIECE);
        let moves = code
            .table(8, [[NO_BYTE; PIECE], std::array::from_fn(|byte| byte), [NO_BYTE; PIECE]].concat())
            + PIECE;
        let piece = |index: usize| {
            let reach = self.reach(words, index, count * pieces, lanes);
            let gap = (code.word(lanes) - reach.min(lanes)) * (self.sum.bits / 8);
            let loaded = code.load(self.address(reach - reach.min(lanes), lanes), 8 * self.size, lanes);
            (loaded, code.load(if self.sum.descends { moves + gap } else { moves - gap }, 8, PIECE))
        };
        let register = |index: usize| {
            let join = |a: Value<'ctx, 'a>, b: Value<'ctx, 'a>| a.shuffle(b, 0..2 * a.lanes());
            let all = (index * pieces..(index + 1) * pieces)
                .map(piece)
                .tree_reduce(|a, b| (join(a.0, b.0), join(a.1, b.1)));
            let name = match code.unit {
                Unit::Avx512 => "llvm.x86.avx512.pshuf.b.512",
                Unit::Avx2 => "llvm.x86.avx2.pshuf.b",
                _ => "llvm.aarch64.neon.tbl1.v16i8",
            };
            itertools::iproduct!(all, &self.sum.terms).map(move |((loaded, sources), term)| {
                code.call(name, &[self.evaluate(term, loaded).view(8), sources], 8, sources.lanes())
                    .view(self.sum.bits)
            })
        };
        (0..count).flat_map(register).collect()
    }

    /// Stores the first terms beside zeros, and loads them again from where the head ends.
    fn copied_head(&self, words: Value<'ctx, 'a>, count: usize) -> Terms<'ctx, 'a> {
        let (code, lanes, all) = (self.code, self.lanes, count * self.lanes);
        let rooms: Vec<Value> =
            self.sum.terms.iter().map(|_| code.scratch(2 * count * code.unit.bytes())).collect();
        let place = |room: Value<'ctx, 'a>, position: Value<'ctx, 'a>, words: usize| {
            let index = if self.sum.descends { code.word(all - words) - position } else { position + all };
            room + index * (self.sum.bits / 8)
        };
        for index in 0..count {
            // Short data is read twice, so as not to read beyond it.
            let position = code.word(index * lanes);
            let inside =
                if index == 0 { position } else { position.min(self.steps * self.sum.slots - lanes) };
            for (&room, terms) in rooms.iter().zip(self.terms_at(self.address(inside, lanes))) {
                code.store(place(room, position - all, lanes), terms.like(0));
                code.store(place(room, inside, lanes), terms);
            }
        }
        let load = |room, index: usize| {
            code.load(place(room, words - all, all) + index * code.unit.bytes(), self.sum.bits, lanes)
        };
        itertools::iproduct!(0..count, &rooms).map(|(index, &room)| load(room, index)).collect()
    }

    fn terms_at(&self, address: Value<'ctx, 'a>) -> Terms<'ctx, 'a> {
        let each = self.sum.terms.iter().map(|term| match term.is_lanewise(self.code.dag) {
            true => self.evaluate(term, self.code.load(address, 8 * self.size, self.lanes)),
            false => self.one_by_one(term, address),
        });
        each.collect()
    }

    fn one_by_one(&self, term: &Term, address: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        let (code, together) = (self.code, SCALAR_LANES.min(self.lanes));
        let room = code.scratch(code.unit.bytes());
        code.repeat(
            [code.word(0)],
            |[lane]| lane.below(self.lanes),
            |[first]| {
                for lane in (0..together).map(|index| first + index) {
                    let word = code.load(address + lane * self.size, 8 * self.size, 1);
                    code.store(room + lane * (self.sum.bits / 8), self.evaluate(term, word));
                }
                [first + together]
            },
        );
        code.load(room, self.sum.bits, self.lanes)
    }

    fn evaluate(&self, term: &Term, words: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        let (code, mut bindings) = (self.code, self.inputs.clone());
        bindings.insert(self.sum.word, words);
        if let Some(load) = term.lookup {
            let address = code.evaluate(&[load.address], &bindings)[0];
            bindings.insert(load.target, code.load(address, code.dag[load.target].ty.bits(), 1));
        }
        code.evaluate(&[term.value], &bindings)[0].splat(words.lanes())
    }
}
