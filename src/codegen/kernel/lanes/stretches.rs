//! Rounds in which each lane takes a stretch of passes. Each round is the longest that fits what is left.

use dashu_int::ops::BitTest;
use itertools::{Itertools, iterate};

use super::Kernel;
use super::tiles::Tile;
use crate::algebra::BinaryPolynomial;
use crate::base::limits::{MAX_STRETCHES, MAX_TILE_SIZE};
use crate::base::{Int, Sign};
use crate::codegen::kernel::plain_from;
use crate::codegen::vector::{Bindings, Value};
use crate::ir::VarId;
use crate::ir::lanes::{Register, Stretches};
use crate::target::cost::code_size;

/// So many registers of tracks hide the latency of a step, and leave room for the rest.
const TRACK_REGISTERS: usize = 8;
const MAX_GROUPS: usize = 4;

/// The tracks of each group.
type Groups<'ctx, 'a> = Vec<Vec<Value<'ctx, 'a>>>;

impl<'ctx, 'a> Kernel<'ctx, 'a, '_> {
    pub(super) fn in_stretches(&self, order: &Stretches) -> Bindings<'ctx, 'a> {
        let (code, after, steps) = (self.code, &self.scheme.after, self.inputs[&self.fold.stream.steps]);
        let (sums, all) = (self.scheme.totals.len(), self.groups(order) * self.lanes);
        let variables = after.keys().map(|variable| self.inputs[variable]).collect();
        let first = [vec![code.word(0)], self.first_totals(), variables].concat();
        let tile = all * self.tile_passes(order);
        let last = code.repeat(
            first,
            |state| !(steps - state[0] + tile).below(1 << order.rounds.start()),
            |state| {
                let (done, before) = (state[0], self.with(after, &state[1 + sums..]));
                let zeros = code.call("llvm.ctlz.i64", &[steps - done + tile, code.constant(1, [0])], 64, 1);
                let size = (code.word(63) - zeros).min(*order.rounds.end());
                let stretch = ((code.word(1) << size) - tile).quotient(all);
                let groups = self.start(order, &before, size, stretch);
                let (totals, tracks) = self.round(order, groups, &state[1..=sums], done, stretch);
                [vec![done + stretch * all], totals, self.state_after(&tracks)].concat()
            },
        );
        let mut state = self.with(after, &last[1 + sums..]);
        state.extend(self.last_totals(&last[1..=sums]));
        self.fold.update.keys().copied().zip(plain_from(code, self.fold, &state, last[0])).collect()
    }

    /// How many passes of each lane are written out, and transposed together.
    fn tile_passes(&self, order: &Stretches) -> usize {
        let groups = self.groups(order);
        let affordable = MAX_TILE_SIZE / (groups * code_size(self.code.dag, self.scheme.work()).max(1));
        let half_a_round = self.scheme.shortest() / (2 * groups * self.lanes);
        Tile::passes(self, half_a_round.min(1 << affordable.max(1).ilog2()))
    }

    fn groups(&self, order: &Stretches) -> usize {
        let fitting = 1 << (TRACK_REGISTERS / order.step.len()).clamp(1, MAX_GROUPS).ilog2();
        let touches_memory = !self.fold.outputs.is_empty() || !self.fold.stream.elements.is_empty();
        if touches_memory { fitting.min(MAX_STRETCHES / self.lanes) } else { fitting }
    }

    /// The tracks at the start of each stretch, in a round of this size.
    fn start(
        &self,
        order: &Stretches,
        before: &Bindings<'ctx, 'a>,
        size: Value<'ctx, 'a>,
        stretch: Value<'ctx, 'a>,
    ) -> Groups<'ctx, 'a> {
        let mut groups = self.jump_each(order, before, stretch);
        for register in &order.registers {
            for (group, words) in groups.iter_mut().zip(self.pick(order, register, before, size)) {
                group.extend(register.step.keys().copied().zip(words));
            }
        }
        groups.iter().map(|group| order.step.keys().map(|track| group[track]).collect()).collect()
    }

    /// The tracks that are in no register, lane after lane.
    fn jump_each(
        &self,
        order: &Stretches,
        before: &Bindings<'ctx, 'a>,
        stretch: Value<'ctx, 'a>,
    ) -> Vec<Bindings<'ctx, 'a>> {
        let (code, all) = (self.code, self.groups(order) * self.lanes);
        let mut seeds = self.scheme.seeds.clone();
        seeds.retain(|track, _| order.registers.iter().all(|register| !register.step.contains_key(track)));
        let bytes = |track: VarId| code.dag[track].ty.bits().next_power_of_two().div_ceil(8);
        let rooms = seeds.keys().map(|&track| (track, code.scratch(all * bytes(track)))).collect_vec();
        let first = std::iter::once(code.word(0)).chain(order.jump.keys().map(|variable| before[variable]));
        code.repeat(
            first.collect_vec(),
            |state| state[0].below(if seeds.is_empty() { 0 } else { all }),
            |state| {
                let mut bindings = self.with(&order.jump, &state[1..]);
                for (&(track, room), seed) in rooms.iter().zip(self.assign(&seeds, &bindings)) {
                    code.store(room + state[0] * bytes(track), seed.resize(Sign::Unsigned, 8 * bytes(track)));
                }
                bindings
                    .insert(order.stretch, stretch.resize(Sign::Unsigned, code.dag[order.stretch].ty.bits()));
                [vec![state[0] + 1], self.assign(&order.jump, &bindings)].concat()
            },
        );
        let load = |first: usize, &(track, room): &(_, Value<'ctx, 'a>)| {
            let lanes = code.load(room + first * bytes(track), 8 * bytes(track), self.lanes);
            (track, lanes.resize(Sign::Unsigned, code.dag[track].ty.bits()))
        };
        (0..all)
            .step_by(self.lanes)
            .map(|first| rooms.iter().map(|room| load(first, room)).collect())
            .collect()
    }

    /// The words of a register in all lanes at once: each lane adds up the states that its polynomial names.
    fn pick(
        &self,
        order: &Stretches,
        register: &Register,
        before: &Bindings<'ctx, 'a>,
        size: Value<'ctx, 'a>,
    ) -> Groups<'ctx, 'a> {
        let (code, groups, words) = (self.code, self.groups(order), register.step.len());
        let (degree, bits) = (register.polynomial.degree(), (groups * self.lanes).max(8));
        let (all, tile) = (groups * self.lanes, self.tile_passes(order));
        let rows = order
            .rounds
            .clone()
            .flat_map(|size| choices(&register.polynomial, (1 << size) / all - tile, all));
        let table = code.table(bits, rows) + (size - *order.rounds.start()) * (degree * bits / 8);
        let state = register.step.keys().map(|word| before[word]).collect_vec();
        let zeros = state.iter().map(|word| word.like(0).splat(self.lanes)).collect_vec();
        let first = [vec![code.word(0)], state, zeros.repeat(groups)].concat();
        let last = code.repeat(
            first,
            |state| state[0].below(degree),
            |state| {
                let (row, current) = (code.load(table + state[0] * (bits / 8), bits, 1), &state[1..=words]);
                let mut next =
                    [vec![state[0] + 1], self.assign(&register.step, &self.with(&register.step, current))]
                        .concat();
                for (group, sums) in state[1 + words..].chunks(words).enumerate() {
                    let wants = (row >> (group * self.lanes)).resize(Sign::Unsigned, self.lanes).view(1);
                    next.extend(
                        sums.iter()
                            .zip(current)
                            .map(|(&sum, &word)| sum ^ wants.select(word.splat(self.lanes), sum.like(0))),
                    );
                }
                next
            },
        );
        last[1 + words..].chunks(words).map(<[_]>::to_vec).collect()
    }

    /// The totals after a round that starts at pass `done`, and the last group's tracks in its last pass.
    fn round(
        &self,
        order: &Stretches,
        groups: Groups<'ctx, 'a>,
        totals: &[Value<'ctx, 'a>],
        done: Value<'ctx, 'a>,
        stretch: Value<'ctx, 'a>,
    ) -> (Vec<Value<'ctx, 'a>>, Vec<Value<'ctx, 'a>>) {
        let (code, sums, tracks) = (self.code, totals.len(), order.step.len());
        let passes = self.tile_passes(order);
        let first = [vec![code.word(0)], totals.to_vec(), groups[0].clone(), groups.concat()].concat();
        let last = code.repeat(
            first,
            |state| state[0].below(stretch),
            |state| {
                let (mut totals, mut latest) = (state[1..=sums].to_vec(), Vec::new());
                let mut groups = state[1 + sums + tracks..].chunks(tracks).map(<[_]>::to_vec).collect_vec();
                let start = |group: usize| done + stretch * (group * self.lanes) + state[0];

                let mut tiles = (0..groups.len())
                    .map(|group| Tile::load(self, start(group), stretch, passes))
                    .collect_vec();
                for pass in 0..passes {
                    for (group, tile) in groups.iter_mut().zip(&mut tiles) {
                        let mut bindings = self.with(&order.step, group);
                        bindings.extend(tile.elements(pass));
                        let results = self.pass(bindings, &mut totals, &order.step);
                        tile.push(results.items);
                        latest = std::mem::replace(group, results.tracks);
                    }
                }
                tiles.into_iter().for_each(Tile::store);
                [vec![state[0] + passes], totals, latest, groups.concat()].concat()
            },
        );
        (last[1..=sums].to_vec(), last[1 + sums..][..tracks].to_vec())
    }
}

/// Bit `j` of row `k` says whether lane `j` wants the state after `k` steps.
fn choices(modulus: &BinaryPolynomial, stretch: usize, lanes: usize) -> Vec<Int> {
    let stretch = modulus.power_of_x(stretch);
    let starts = iterate(BinaryPolynomial::ONE, |start| start * &stretch % modulus).take(lanes).collect_vec();
    let row =
        |step: usize| starts.iter().rev().fold(0, |row: u64, start| row << 1 | u64::from(start.0.bit(step)));
    (0..modulus.degree()).map(|step| row(step).into()).collect()
}
