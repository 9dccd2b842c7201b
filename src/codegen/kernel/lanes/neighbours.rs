//! A block at a time, with neighbouring passes in neighbouring lanes.

use itertools::Itertools;

use super::Kernel;
use super::history::Rings;
use crate::codegen::kernel::items;
use crate::codegen::vector::{Bindings, Value};
use crate::ir::Assignment;
use crate::ir::lanes::Neighbours;

/// With one track; half as many with more. They hide the latency of a leap, and fit the registers.
const GROUPS: usize = 4;

impl<'ctx, 'a> Kernel<'ctx, 'a, '_> {
    pub(super) fn in_neighbours(&self, order: &Neighbours) -> Bindings<'ctx, 'a> {
        let (code, seeds) = (self.code, &self.scheme.seeds);
        let block = order.block().min(self.lanes * (GROUPS / seeds.len().clamp(1, 2)));
        let (doublings, whole) =
            (&order.leaps[..block.ilog2() as usize], &order.leaps[block.ilog2() as usize]);
        let rings = order.history.as_ref().map(|history| Rings::fill(self, history, block));
        let (groups, totals) = (self.spread(doublings), self.first_totals());
        let (tracks, sums) = (seeds.len(), totals.len());

        // The tracks of the last pass taken come first.
        let first = [vec![code.word(0)], totals, groups[0].clone(), groups.concat()].concat();
        let step = |state: Vec<Value<'ctx, 'a>>| {
            let (pass, mut totals, mut later) = (state[0], state[1..=sums].to_vec(), Vec::new());
            let group = |index: usize| &state[1 + sums + (1 + index) * tracks..][..tracks];
            let remembered = rings.as_ref().map(|rings| rings.take(pass)).unwrap_or_default();
            for index in 0..groups.len() {
                let (mut bindings, at) = (self.with(seeds, group(index)), pass + index * self.lanes);

                let lanes = index * self.lanes..(index + 1) * self.lanes;
                bindings.extend(remembered.iter().map(|(&track, all)| (track, all.part(lanes.clone()))));
                later.extend(self.pass_at(at, bindings, &mut totals, whole));
            }
            [&[pass + block], &totals[..], group(groups.len() - 1), &later].concat()
        };
        let steps = self.inputs[&self.fold.stream.steps];
        let last = code.repeat(first, |state| state[0].below(steps - (block - 1)), step);

        let mut state = self.with(&self.scheme.after, &self.state_after(&last[1 + sums..][..tracks]));
        state.extend(self.last_totals(&last[1..=sums]));
        if let Some(rings) = rings.filter(|_| tracks == 0) {
            state.extend(Kernel { lanes: 1, inputs: state.clone(), ..*self }.single_passes(&rings, last[0]));
        }
        if let Some(history) = &order.history {
            state.extend(history.jump.keys().copied().zip(self.assign(&history.jump, &self.inputs)));
        }
        state
    }

    /// Reads, computes and writes a group's passes from number `at` on. Gives its tracks after `leap`.
    fn pass_at(
        &self,
        at: Value<'ctx, 'a>,
        mut bindings: Bindings<'ctx, 'a>,
        totals: &mut [Value<'ctx, 'a>],
        leap: &Assignment,
    ) -> Vec<Value<'ctx, 'a>> {
        bindings.extend(items::read(self.code, &self.fold.stream, &self.inputs, at, self.lanes));
        let results = self.pass(bindings, totals, leap);
        for (output, items) in self.fold.outputs.iter().zip(&results.items) {
            items::write(self.code, self.inputs[&output.address], at, items);
        }
        results.tracks
    }

    /// The totals after the passes from `first` on, which the history makes far cheaper than plain ones.
    fn single_passes(&self, rings: &Rings<'ctx, 'a, '_>, first: Value<'ctx, 'a>) -> Bindings<'ctx, 'a> {
        let (steps, first) =
            (self.inputs[&self.fold.stream.steps], [vec![first], self.first_totals()].concat());
        let last = self.code.repeat(
            first,
            |state| state[0].below(steps),
            |mut state| {
                let (pass, mut bindings) = (state[0], self.inputs.clone());
                bindings.extend(rings.read(pass, 1));
                self.pass_at(pass, bindings, &mut state[1..], &Assignment::new());
                [&[pass + 1], &state[1..]].concat()
            },
        );
        self.last_totals(&last[1..])
    }

    /// The tracks of the first block, by groups. Each doubling adds those that are so many passes later.
    fn spread(&self, doublings: &[Assignment]) -> Vec<Vec<Value<'ctx, 'a>>> {
        let leap = |leap: &Assignment, from: &Vec<Value<'ctx, 'a>>| {
            let values = self.assign(leap, &self.with(leap, from));
            values.into_iter().zip(from).map(|(value, like)| value.splat(like.lanes())).collect_vec()
        };
        let (within, between) = doublings.split_at(self.lanes.ilog2() as usize);
        let group = within.iter().fold(self.assign(&self.scheme.seeds, &self.inputs), |first, doubling| {
            first.iter().zip(leap(doubling, &first)).map(|(first, later)| first.followed_by(later)).collect()
        });
        between.iter().fold(vec![group], |groups, doubling| {
            let later = groups.iter().map(|group| leap(doubling, group)).collect();
            [groups, later].concat()
        })
    }
}
