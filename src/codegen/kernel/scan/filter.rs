//! One stage of a scan, in the form that looks back by at least a register.
//!
//! Each sequence keeps its last few registers, so a delay is one shuffle of two of them, and a register waits
//! for the one before it for just one operation.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::lanes::{combine, delayed, identity};
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::scan::{Operation, Stage};
use crate::target::Unit;

/// The factor for each distance.
type Taps<'ctx, 'a> = BTreeMap<usize, Value<'ctx, 'a>>;

pub struct Filter<'ctx, 'a, 's> {
    pub stage: &'s Stage,
    lanes: usize,
    /// As the stage has them.
    taps: Taps<'ctx, 'a>,
    /// What each round adds to the sequence from the round before.
    rounds: Vec<Taps<'ctx, 'a>>,
    /// What is then added from the stage's own values.
    feedback: Taps<'ctx, 'a>,
    /// Whether it goes [by halves](Self::by_halves). Then only its last round keeps a register.
    has_halves: bool,
}

impl<'ctx, 'a, 's> Filter<'ctx, 'a, 's> {
    pub fn new(
        code: &'a Code<'ctx, 'a>,
        stage: &'s Stage,
        inputs: &Bindings<'ctx, 'a>,
        lanes: usize,
    ) -> Self {
        let taps: Taps =
            stage.taps.iter().map(|tap| (tap.distance, code.evaluate(&[tap.factor], inputs)[0])).collect();
        let fills_register = code.dag[stage.value].ty.bytes() * lanes == code.unit.bytes();
        if code.unit == Unit::Avx2 && fills_register && stage.stays_in_halves(lanes) {
            return Filter {
                stage,
                lanes,
                rounds: vec![taps.clone()],
                feedback: taps.clone(),
                taps,
                has_halves: true,
            };
        }
        let (mut rounds, mut feedback) = (Vec::new(), taps.clone());
        while feedback.keys().any(|&distance| distance < lanes) {
            let (round, doubled) = match stage.operation {
                Operation::Add => round_of_sum(&feedback),
                _ => {
                    (feedback.clone(), feedback.iter().map(|(distance, &one)| (2 * distance, one)).collect())
                }
            };
            rounds.push(round);
            feedback = doubled;
        }
        Filter { stage, lanes, taps, rounds, feedback, has_halves: false }
    }

    /// How many registers are kept of the sequence before each round, and of the stage's own.
    pub fn depths(&self) -> impl Iterator<Item = usize> {
        let farthest = |taps: &Taps| taps.keys().last().copied().unwrap_or(self.stage.earlier.len());
        self.rounds.iter().chain([&self.feedback]).map(move |taps| farthest(taps).div_ceil(self.lanes))
    }

    /// Those registers, as if the state were the first values of a run from nothing.
    pub fn first_registers(&self, inputs: &Bindings<'ctx, 'a>) -> Vec<Value<'ctx, 'a>> {
        let state = self.stage.earlier.iter().map(|variable| inputs[variable]).collect_vec();
        let filtered = |latest: &Vec<Value<'ctx, 'a>>, taps: &Taps<'ctx, 'a>| {
            let at = |age: usize| {
                let known =
                    taps.iter().filter_map(|(distance, &factor)| Some(*latest.get(age + distance)? * factor));
                known.fold(latest[age], |sum, part| combine(self.stage.operation, sum, part))
            };
            (0..latest.len()).map(at).collect_vec()
        };
        let is_sum = self.stage.operation == Operation::Add;
        let inverse = self
            .taps
            .iter()
            .map(|(&distance, &factor)| (distance, if is_sum { negated(factor) } else { factor }));
        let mut sequences = vec![filtered(&state, &inverse.collect())];
        for round in &self.rounds {
            sequences.push(filtered(&sequences[sequences.len() - 1], round));
        }
        sequences[self.rounds.len()] = state;
        let registers = sequences.iter().zip(self.depths()).flat_map(|(latest, depth)| {
            let nothing = latest[0].like(identity(self.stage.operation, latest[0].bits())).splat(self.lanes);
            let mut registers = vec![nothing; depth];
            for (place, &value) in (0..depth * self.lanes).rev().zip(latest) {
                registers[place / self.lanes] =
                    registers[place / self.lanes].with_lane(place % self.lanes, value);
            }
            registers
        });
        registers.collect()
    }

    /// The stage's last registers, up to that for `terms`. It takes what was kept from `past`, and adds to `kept`.
    pub fn advance(
        &self,
        terms: Value<'ctx, 'a>,
        past: &mut impl Iterator<Item = Value<'ctx, 'a>>,
        kept: &mut Vec<Value<'ctx, 'a>>,
    ) -> Vec<Value<'ctx, 'a>> {
        if self.has_halves {
            let before = past.take(2).collect_vec();
            let [sums, values] = self.by_halves(terms, before[0], before[1]);
            kept.extend([sums, values]);
            return vec![before[1], values];
        }
        let (mut latest, mut sequence) = (terms, Vec::new());
        for (index, depth) in self.depths().enumerate() {
            sequence = past.take(depth).chain([latest]).collect_vec();
            let taps = self.rounds.get(index).unwrap_or(&self.feedback);
            let parts = taps.iter().rev().map(|(&distance, &factor)| delayed(&sequence, distance) * factor);
            latest = parts.fold(latest, |sum, part| combine(self.stage.operation, sum, part));
            if index == self.rounds.len() {
                sequence[depth] = latest;
            }
            kept.extend(&sequence[1..]);
        }
        sequence
    }

    /// For one near tap on AVX2, where lanes are slow to cross the middle of a register. The rounds stay within each
    /// half. A lane then gains the sum of its channel in the half before, and its last value in the half before that.
    /// It gives the sums within the halves and the values, from those of the last register.
    fn by_halves(
        &self,
        terms: Value<'ctx, 'a>,
        last_sums: Value<'ctx, 'a>,
        last_values: Value<'ctx, 'a>,
    ) -> [Value<'ctx, 'a>; 2] {
        let (operation, distance, half) = (self.stage.operation, self.stage.earlier.len(), self.lanes / 2);
        let next_power = |&power: &Value<'ctx, 'a>| Some(power * self.taps[&distance]);
        let one = terms.code.constant(terms.bits(), [1]);
        let powers = std::iter::successors(Some(one), next_power)
            .take(self.lanes.div_ceil(distance) + 1)
            .collect_vec();
        let nothing = terms.like(identity(operation, terms.bits()));
        let rounds = (0..).map(|round| 1 << round).take_while(|hops| hops * distance < half);
        let sums = rounds.fold(terms, |sums, hops: usize| {
            let source = |lane: usize| {
                if lane % half < hops * distance { self.lanes + lane } else { lane - hops * distance }
            };
            combine(operation, sums, sums.shuffle(nothing, (0..self.lanes).map(source)) * powers[hops])
        });
        let carried = |from: Value<'ctx, 'a>, halves: usize| {
            let hops = |lane: usize| (lane % half + (halves - 1) * half) / distance + 1;
            let factors =
                (0..self.lanes).fold(nothing, |factors, lane| factors.with_lane(lane, powers[hops(lane)]));
            from.shuffle(from, (0..self.lanes).map(|lane| lane + halves * half - hops(lane) * distance))
                * factors
        };
        let near = combine(operation, sums, carried(delayed(&[last_sums, sums], half), 1));
        [sums, combine(operation, near, carried(last_values, 2))]
    }
}

/// For the filter `P(z) = 1 - taps`, the round `P(-z) - 1` and the taps of `P(z)·P(-z)`. `z` is a delay by the
/// greatest power of two that divides every distance.
fn round_of_sum<'ctx, 'a>(taps: &Taps<'ctx, 'a>) -> (Taps<'ctx, 'a>, Taps<'ctx, 'a>) {
    let power = taps.keys().map(|distance| distance.trailing_zeros()).min().unwrap_or(0);
    let is_even = |distance: usize| distance.trailing_zeros() > power;
    let signed = taps
        .iter()
        .map(|(&distance, &factor)| (distance, if is_even(distance) { negated(factor) } else { factor }));
    let round: Taps = signed.collect();
    let alone = taps.iter().map(|(&distance, &factor)| (distance, factor + factor));
    let crossed = itertools::iproduct!(taps, &round).map(|((near, &a), (far, &b))| (near + far, a * b));
    let mut doubled = Taps::new();
    for (distance, part) in alone.chain(crossed).filter(|&(distance, _)| is_even(distance)) {
        doubled.entry(distance).and_modify(|sum| *sum = *sum + part).or_insert(part);
    }
    (round, doubled)
}

fn negated<'ctx, 'a>(value: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    value.like(0) - value
}
