//! A block at a time, with neighbouring passes in neighbouring lanes.

use itertools::Itertools;

use super::Kernel;
use super::history::Rings;
use crate::codegen::kernel::items;
use crate::codegen::vector::{Bindings, Value};
use crate::ir::Assignment;
use crate::ir::lanes::Neighbours;

/// More chains would not fit the registers.
const CHAINS: usize = 4;

impl<'ctx, 'a> Kernel<'ctx, 'a, '_> {
    pub(super) fn in_neighbours(&self, order: &Neighbours) -> Bindings<'ctx, 'a> {
        let (code, seeds) = (self.code, &self.scheme.seeds);
        let block = if self.lanes == 1 { CHAINS } else { order.block() };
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
            for index in 0..groups.len() {
                let (mut bindings, at) = (self.with(seeds, group(index)), pass + index * self.lanes);
                bindings.extend(items::read(code, &self.fold.stream, &self.inputs, at, self.lanes));
                bindings.extend(rings.iter().flat_map(|rings| rings.take(at, self.lanes)));
                let results = self.pass(bindings, &mut totals, whole);
                for (output, items) in self.fold.outputs.iter().zip(&results.items) {
                    items::write(code, self.inputs[&output.address], at, items);
                }
                later.extend(results.tracks);
            }
            [&[pass + block], &totals[..], group(groups.len() - 1), &later].concat()
        };
        let last = code.repeat(first, |state| state[0].below(self.inputs[&self.fold.stream.steps]), step);

        let mut state = self.with(&self.scheme.after, &self.state_after(&last[1 + sums..][..tracks]));
        state.extend(self.last_totals(&last[1..=sums]));
        if let Some(history) = &order.history {
            state.extend(history.jump.keys().copied().zip(self.assign(&history.jump, &self.inputs)));
        }
        state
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
