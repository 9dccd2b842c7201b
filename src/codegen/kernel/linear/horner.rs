//! Horner's rule in each lane. The odd head comes first, with zeros before it.

use itertools::Itertools;

use super::data::{Data, Terms};
use super::products;
use super::residues::{Ring, State};
use crate::base::limits::MAX_FOLDED_BYTES;
use crate::base::{Int, Sign};
use crate::codegen::vector::Value;
use crate::ir::linear::{Feed, Horner};

/// The coefficients of all tracks, one after another.
type Sums<'ctx, 'a> = Vec<Value<'ctx, 'a>>;

pub fn write<'ctx, 'a>(
    data: &Data<'ctx, 'a, '_>,
    layout: &Horner,
    first: Vec<Value<'ctx, 'a>>,
) -> Vec<Value<'ctx, 'a>> {
    let (code, step, order) = (data.code, &data.sum.step, first.len());
    let lanes = Lanes { data, layout, ring: Ring::new(code, &step.modulus) };
    let ring = &lanes.ring;
    let zeros = vec![code.zeros(layout.bits); layout.tracks.iter().map(|track| track.weights.len()).sum()];
    let head = (data.steps - 1).remainder(layout.chunk) + 1;
    let sums = lanes.step(&zeros, &data.head(head * data.sum.slots, lanes.registers()));

    if !layout.feedback.is_empty() {
        let (leap, state) =
            (step.power(layout.chunk), ring.advance(step, ring.state(&first), head, layout.chunk));
        let (sums, state) = lanes.run(head, data.steps, sums, ring.words(state), |state| {
            ring.words(ring.apply(&leap, &ring.state(state)))
        });
        return ring.words(ring.add_states(ring.state(&state), lanes.total(&sums)));
    }
    let cascade = |state: &[Value<'ctx, 'a>], sums, [done, from, to]: [Value<'ctx, 'a>; 3], most| {
        let (sums, _) = lanes.run(from, to, sums, Vec::new(), |_| Vec::new());
        ring.words(
            ring.add_states(ring.advance_sums(step, ring.state(state), to - done, most), lanes.total(&sums)),
        )
    };
    let Some(most) = layout.run.map(|run| run * layout.chunk).filter(|&most| most < MAX_FOLDED_BYTES) else {
        return cascade(&first, sums, [code.word(0), head, data.steps], MAX_FOLDED_BYTES);
    };
    // The state has taken `done` steps, and the lanes those from there to `from`.
    let mut last = code.repeat(
        [first, vec![code.word(0), head], sums].concat(),
        |all| all[order].below(data.steps),
        |all| {
            let (done, from) = (all[order], all[order + 1]);
            let to = (from + (most - layout.chunk)).min(data.steps);
            [
                cascade(&all[..order], all[order + 2..].to_vec(), [done, from, to], most),
                vec![to, to],
                zeros.clone(),
            ]
            .concat()
        },
    );
    last.truncate(order);
    last
}

struct Lanes<'ctx, 'a, 'k> {
    data: &'k Data<'ctx, 'a, 'k>,
    layout: &'k Horner,
    ring: Ring<'ctx, 'a>,
}

impl<'ctx, 'a> Lanes<'ctx, 'a, '_> {
    /// In a chunk.
    fn registers(&self) -> usize {
        self.layout.chunk * self.data.sum.slots / self.data.lanes
    }

    /// Takes the chunks between two steps. Some words go along, and `leap` once for each.
    fn run(
        &self,
        from: Value<'ctx, 'a>,
        to: Value<'ctx, 'a>,
        sums: Sums<'ctx, 'a>,
        words: Vec<Value<'ctx, 'a>>,
        leap: impl FnOnce(&[Value<'ctx, 'a>]) -> Vec<Value<'ctx, 'a>>,
    ) -> (Sums<'ctx, 'a>, Vec<Value<'ctx, 'a>>) {
        let count = sums.len();
        let all = self.data.code.repeat(
            [vec![from], sums, words].concat(),
            |all| all[0].below(to),
            |all| {
                let chunk = self.data.registers(all[0] * self.data.sum.slots, self.registers());
                [
                    vec![all[0] + self.layout.chunk],
                    self.step(&all[1..=count], &chunk),
                    leap(&all[count + 1..]),
                ]
                .concat()
            },
        );
        (all[1..=count].to_vec(), all[count + 1..].to_vec())
    }

    fn step(&self, mut sums: &[Value<'ctx, 'a>], chunk: &[Terms<'ctx, 'a>]) -> Sums<'ctx, 'a> {
        let mut next = Vec::new();
        for track in &self.layout.tracks {
            let own;
            (own, sums) = sums.split_at(track.weights.len());
            let (terms, top) = (chunk[track.register][track.term], own[own.len() - 1]);
            let kept = |power: usize| {
                self.layout.feedback.get(power).map_or(own[power], |factor| top * top.like(factor.clone()))
            };
            next.push(match &track.feed {
                &Feed::Shifted(shift) => kept(0) + (terms.view(self.layout.bits) >> shift),
                Feed::Products(factors) => products::add_bytes(kept(0), terms, factors),
            });
            next.extend((1..own.len()).map(|power| kept(power) + own[power - 1]));
        }
        next
    }

    /// What the lanes add to the state.
    fn total(&self, sums: &[Value<'ctx, 'a>]) -> State<'ctx, 'a> {
        let (code, bits) = (self.data.code, self.layout.bits);
        let of_row = |row: usize| {
            // Sums with the same weights share a multiplication.
            let weights = self.layout.tracks.iter().flat_map(|track| &track.weights);
            let mut groups: indexmap::IndexMap<Vec<&Int>, Value> = indexmap::IndexMap::new();
            for (lanes, &sum) in weights.zip(sums) {
                let weights = lanes.iter().map(|column| &column[row]).collect_vec();
                if weights.iter().any(|weight| !weight.is_zero()) {
                    groups.entry(weights).and_modify(|all| *all = *all + sum).or_insert(sum);
                }
            }
            let products = groups
                .into_iter()
                .map(|(weights, sum)| sum * code.constant(bits, weights.into_iter().cloned()));
            match products.reduce(|a, b| a + b) {
                None => self.ring.constant(&Int::ZERO),
                Some(lanes) if self.layout.run.is_none() => {
                    self.ring.signed(lanes.reduce("add").resize(Sign::Unsigned, 64), bits)
                }
                Some(lanes) => {
                    self.ring.signed(lanes.resize(Sign::Signed, 64).reduce("add"), (bits + 4).min(62))
                }
            }
        };
        (0..self.data.sum.step.order).map(of_row).collect()
    }
}
