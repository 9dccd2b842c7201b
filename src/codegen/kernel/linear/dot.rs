//! Takes a block at a time, as a dot product. The odd head comes first, and uses the last of the weights.

use itertools::Itertools;

use super::data::{Data, Terms};
use super::products;
use super::residues::{Ring, State};
use crate::base::{Int, Sign, power_of_two};
use crate::codegen::vector::Value;
use crate::ir::linear::{Dot, Limb};

/// Independent sums hide the latency of their instructions.
const BUSY_ACCUMULATORS: usize = 8;
const MAX_UNROLLING: usize = 4;

/// A register of 32-bit sums for each limb.
type Sums<'ctx, 'a> = Vec<Value<'ctx, 'a>>;

pub fn write<'ctx, 'a>(
    data: &Data<'ctx, 'a, '_>,
    dot: &Dot,
    first: Vec<Value<'ctx, 'a>>,
) -> Vec<Value<'ctx, 'a>> {
    let (code, sum) = (data.code, data.sum);
    let table = |(_, weights): &(usize, Vec<i16>)| code.table(16, weights.iter().copied());
    let tables = dot.limbs.iter().map(|limb| limb.weights.iter().map(table).collect()).collect();
    let block =
        Block { data, dot, tables, words: dot.block * sum.slots, ring: Ring::new(code, &sum.step.modulus) };
    let ring = &block.ring;

    let head = data.steps.remainder(dot.block);
    let state = ring.advance(&sum.step, ring.state(&first), head, dot.block - 1);
    let state = ring.words(ring.add_states(state, block.head(head * sum.slots)));
    let (order, leap) = (first.len(), sum.step.power(dot.block));
    let mut last = code.repeat(
        [state, vec![head * sum.slots]].concat(),
        |state| state[order].below(data.steps * sum.slots),
        |state| {
            let next =
                ring.add_states(ring.apply(&leap, &ring.state(&state[..order])), block.whole(state[order]));
            [ring.words(next), vec![state[order] + block.words]].concat()
        },
    );
    last.truncate(order);
    last
}

struct Block<'ctx, 'a, 'k> {
    data: &'k Data<'ctx, 'a, 'k>,
    dot: &'k Dot,
    /// For each limb, the addresses of its weights.
    tables: Vec<Vec<Value<'ctx, 'a>>>,
    words: usize,
    ring: Ring<'ctx, 'a>,
}

impl<'ctx, 'a> Block<'ctx, 'a, '_> {
    /// What the first `words` of the data add to the state. They are fewer than a block.
    fn head(&self, words: Value<'ctx, 'a>) -> State<'ctx, 'a> {
        let (code, lanes, count) = (self.data.code, self.data.lanes, self.dot.limbs.len());
        let (odd, missing) = (words & (lanes - 1), code.word(self.words) - words);
        let sums = self.add(&vec![code.zeros(32); count], &self.data.head(odd, 1)[0], missing + odd - lanes);
        let sums = code.repeat(
            [sums, vec![odd]].concat(),
            |sums| sums[count].below(words),
            |sums| {
                let at = sums[count];
                [self.add(&sums[..count], &self.data.registers(at, 1)[0], missing + at), vec![at + lanes]]
                    .concat()
            },
        );
        self.total(&sums[..count])
    }

    /// What the block from `start` on adds to the state.
    fn whole(&self, start: Value<'ctx, 'a>) -> State<'ctx, 'a> {
        let (code, lanes, count) = (self.data.code, self.data.lanes, self.dot.limbs.len());
        let wanted = (BUSY_ACCUMULATORS / count).clamp(1, MAX_UNROLLING);
        let copies = 1 << wanted.ilog2().min((self.words / lanes).trailing_zeros());
        let all = copies * count;
        let sums = code.repeat(
            [vec![code.zeros(32); all], vec![code.word(0)]].concat(),
            |sums| sums[all].below(self.words),
            |sums| {
                let each = sums[..all].chunks(count).enumerate().flat_map(|(copy, own)| {
                    let at = sums[all] + copy * lanes;
                    self.add(own, &self.data.registers(start + at, 1)[0], at)
                });
                each.chain([sums[all] + copies * lanes]).collect()
            },
        );
        let merged =
            (0..count).map(|limb| (1..copies).fold(sums[limb], |sum, copy| sum + sums[copy * count + limb]));
        self.total(&merged.collect_vec())
    }

    /// Adds the products of a register that stands at `position` in its block.
    fn add(
        &self,
        sums: &[Value<'ctx, 'a>],
        terms: &Terms<'ctx, 'a>,
        position: Value<'ctx, 'a>,
    ) -> Sums<'ctx, 'a> {
        let Data { code, sum, lanes, .. } = *self.data;
        let offset =
            if sum.descends { code.word(self.words - lanes) - position } else { position } * (sum.bits / 8);
        let operands = self
            .dot
            .operands
            .iter()
            .map(|operand| products::merge_bytes(terms[operand.term], operand.factors));
        let operands = operands.collect_vec();
        let each = itertools::izip!(sums, &self.dot.limbs, &self.tables).map(|(&sum, limb, tables)| {
            limb.weights.iter().zip(tables).fold(sum, |sum, (&(operand, _), &table)| {
                sum + products::of_words(
                    operands[operand],
                    code.load(table + offset, 16, code.unit.bytes() / 2),
                )
            })
        });
        each.collect()
    }

    fn total(&self, sums: &[Value<'ctx, 'a>]) -> State<'ctx, 'a> {
        let of_row = |row: usize| {
            self.dot.limbs.iter().zip(sums.iter().copied()).filter(move |(limb, _)| limb.row == row)
        };
        let parts = |row: usize| {
            let groups = of_row(row).chunk_by(|(limb, _)| self.group(limb));
            let parts = groups.into_iter().map(|((bits, shift), limbs)| {
                let shifted = limbs.map(|(limb, sum)| {
                    (sum.resize(Sign::Signed, bits) << (limb.shift - shift), limb.shift - shift)
                });
                let (lanes, highest) = shifted.reduce(|(a, _), (b, highest)| (a + b, highest))?;
                // A lane has 31 bits and a sign, and would hold what all four of the narrowest unit's do with two more.
                let part = self.ring.signed(lanes.reduce("add").resize(Sign::Signed, 64), highest + 34);
                Some(self.ring.multiply(part, self.ring.constant(&power_of_two(shift))))
            });
            parts.flatten().fold(self.ring.constant(&Int::ZERO), |sum, part| self.ring.add(sum, part))
        };
        (0..self.data.sum.step.order).map(parts).collect()
    }

    /// Limbs are added up across lanes in groups. A group has a width, and a shift that is left for afterwards.
    fn group(&self, limb: &Limb) -> (usize, usize) {
        match self.data.sum.wrapping_bits() {
            Some(ring) if ring <= limb.shift + 32 => (32, ring.saturating_sub(32)),
            None if limb.shift > 28 => (64, limb.shift),
            _ => (64, 0),
        }
    }
}
