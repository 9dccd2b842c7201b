//! Every prefix of a block at once, with neighbouring steps in neighbouring lanes.
//!
//! Each sequence keeps its last few registers, so a delay is one shuffle of two of them. Nothing is
//! broadcast, and a register waits for the one before it for just one operation.

use std::collections::BTreeMap;

use inkwell::IntPredicate;
use itertools::Itertools;

use super::{items, plain};
use crate::base::{Int, Sign, Type};
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::Fold;
use crate::ir::scan::{Gathered, Operation, Scan, Stage};
use crate::target::Unit;

pub fn units(scan: &Scan) -> &'static [Unit] {
    if scan.suits_short_vectors {
        &[Unit::Avx512, Unit::Avx2, Unit::Neon]
    } else {
        &[Unit::Avx512, Unit::Avx2]
    }
}

/// There must be at least a block of passes.
pub fn write<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    fold: &Fold,
    scan: &Scan,
    inputs: &Bindings<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    if code.unit == Unit::Scalar {
        return plain(code, fold, inputs);
    }
    let (all, lanes) = (inputs[&fold.stream.steps], scan.lanes(code.unit.bytes()));
    let left_over = all.remainder(scan.block(code.unit.bytes()));
    let (passes, steps) = (all - left_over, (all - left_over) * scan.steps_in_pass);
    let filters = scan.stages.iter().map(|stage| Filter::new(code, stage, inputs, lanes)).collect_vec();
    let first = filters.iter().flat_map(|filter| filter.first_registers(inputs));
    let first = first.chain(scan.gathered.iter().map(|total| inputs[&total.variable].like(0).splat(lanes)));

    let step = |state: Vec<Value<'ctx, 'a>>| {
        let (at, mut past, mut kept) = (state[0], state[1..].iter().copied(), vec![state[0] + lanes]);
        let mut bindings = with_counters(code, scan, inputs, at, lanes);
        bindings.extend(items::read(code, &scan.stream, inputs, at, lanes));
        for filter in &filters {
            let terms = code.evaluate(&[filter.stage.term], &bindings)[0].splat(lanes);
            let values = filter.advance(terms, &mut past, &mut kept);
            let variables = std::iter::once(&filter.stage.value).chain(&filter.stage.earlier);
            bindings.extend(variables.zip(0..).map(|(&variable, age)| (variable, delayed(&values, age))));
        }
        for output in &scan.outputs {
            let values =
                code.evaluate(&output.items, &bindings).iter().map(|item| item.splat(lanes)).collect_vec();
            items::write_along(code, &scan.stream, inputs[&output.address], at, &values);
        }
        for (total, so_far) in scan.gathered.iter().zip(past) {
            kept.push(gather(total, so_far, code.evaluate(&[total.term], &bindings)[0].splat(lanes)));
        }
        kept
    };
    let last = code.repeat(
        std::iter::once(code.word(0)).chain(first).collect_vec(),
        |state| state[0].below(steps),
        step,
    );

    let (mut rest, mut registers) = (with_counters(code, scan, inputs, steps, 1), last[1..].iter().copied());
    for filter in &filters {
        let own = registers.by_ref().take(filter.depths().sum()).collect_vec();
        let latest = own.iter().rev().flat_map(|register| (0..lanes).rev().map(|lane| register.lane(lane)));
        rest.extend(filter.stage.earlier.iter().copied().zip(latest));
    }
    for (total, parts) in scan.gathered.iter().zip(registers) {
        let all = parts.reduce(if total.is_xor { "xor" } else { "add" });
        rest.insert(total.variable, gather(total, inputs[&total.variable], all));
    }
    let restored = code.evaluate(&scan.restored.values().copied().collect_vec(), &rest);
    rest.extend(scan.restored.keys().copied().zip(restored));
    plain(code, fold, &moved_on(code, fold, rest, passes))
}

/// `inputs`, with the counters of so many steps from number `at` on.
fn with_counters<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    scan: &Scan,
    inputs: &Bindings<'ctx, 'a>,
    at: Value<'ctx, 'a>,
    lanes: usize,
) -> Bindings<'ctx, 'a> {
    let counters = scan.counters.iter().map(|(counter, &stride)| {
        let stride = code.evaluate(&[stride], inputs)[0];
        let first = inputs[counter] + at.resize(Sign::Unsigned, stride.bits()) * stride;
        (*counter, code.constant(stride.bits(), 0..lanes) * stride + first)
    });
    inputs.clone().into_iter().chain(counters).collect()
}

/// With the addresses and the count that are left after so many passes.
fn moved_on<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    fold: &Fold,
    mut inputs: Bindings<'ctx, 'a>,
    passes: Value<'ctx, 'a>,
) -> Bindings<'ctx, 'a> {
    let direction = fold.stream.stride.signum();
    let written =
        fold.outputs.iter().map(|output| (output.address, output.window(code.dag).cast_signed() * direction));
    for (variable, stride) in
        written.chain([(fold.stream.address, fold.stream.stride), (fold.stream.steps, -1)])
    {
        inputs.insert(variable, inputs[&variable] + passes * passes.like(stride));
    }
    inputs
}

/// The factor for each distance.
type Taps<'ctx, 'a> = BTreeMap<usize, Value<'ctx, 'a>>;

/// A stage, in the form that looks back by at least a register.
struct Filter<'ctx, 'a, 's> {
    stage: &'s Stage,
    lanes: usize,
    /// As the stage has them.
    taps: Taps<'ctx, 'a>,
    /// What each round adds to the sequence from the round before.
    rounds: Vec<Taps<'ctx, 'a>>,
    /// What is then added from the stage's own values.
    feedback: Taps<'ctx, 'a>,
}

impl<'ctx, 'a, 's> Filter<'ctx, 'a, 's> {
    fn new(code: &'a Code<'ctx, 'a>, stage: &'s Stage, inputs: &Bindings<'ctx, 'a>, lanes: usize) -> Self {
        let taps: Taps =
            stage.taps.iter().map(|tap| (tap.distance, code.evaluate(&[tap.factor], inputs)[0])).collect();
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
        Filter { stage, lanes, taps, rounds, feedback }
    }

    /// How many registers are kept of the sequence before each round, and of the stage's own.
    fn depths(&self) -> impl Iterator<Item = usize> {
        let farthest = |taps: &Taps| taps.keys().last().copied().unwrap_or(self.stage.earlier.len());
        self.rounds.iter().chain([&self.feedback]).map(move |taps| farthest(taps).div_ceil(self.lanes))
    }

    /// Those registers, as if the state were the first values of a run from nothing.
    fn first_registers(&self, inputs: &Bindings<'ctx, 'a>) -> Vec<Value<'ctx, 'a>> {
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
    fn advance(
        &self,
        terms: Value<'ctx, 'a>,
        past: &mut impl Iterator<Item = Value<'ctx, 'a>>,
        kept: &mut Vec<Value<'ctx, 'a>>,
    ) -> Vec<Value<'ctx, 'a>> {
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

fn gather<'ctx, 'a>(total: &Gathered, a: Value<'ctx, 'a>, b: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    if total.is_xor { a ^ b } else { a + b }
}

fn negated<'ctx, 'a>(value: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    value.like(0) - value
}

/// The last of some registers of a sequence, as it was so many steps earlier.
fn delayed<'ctx, 'a>(registers: &[Value<'ctx, 'a>], distance: usize) -> Value<'ctx, 'a> {
    let lanes = registers[0].lanes();
    let start = (registers.len() - 1) * lanes - distance;
    match (start / lanes, start % lanes) {
        (index, 0) => registers[index],
        (index, lane) => registers[index].shuffle(registers[index + 1], lane..lane + lanes),
    }
}

fn combine<'ctx, 'a>(operation: Operation, a: Value<'ctx, 'a>, b: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    let is_less =
        |sign| a.compare(if sign == Sign::Signed { IntPredicate::SLT } else { IntPredicate::ULT }, b);
    match operation {
        Operation::Add => a + b,
        Operation::Xor => a ^ b,
        Operation::Or => a | b,
        Operation::And => a & b,
        Operation::Minimum(sign) => is_less(sign).select(a, b),
        Operation::Maximum(sign) => is_less(sign).select(b, a),
    }
}

/// The operand that changes nothing.
fn identity(operation: Operation, bits: usize) -> Int {
    let limits = |sign| Type::Bits(bits).limits(sign).unwrap_or_default();
    match operation {
        Operation::Add | Operation::Xor | Operation::Or => Int::ZERO,
        Operation::And => Int::NEG_ONE,
        Operation::Minimum(sign) => limits(sign).1,
        Operation::Maximum(sign) => limits(sign).0,
    }
}

/// The total before each lane's term. `carry` is that before the first, and becomes that after the last.
pub fn totals_before<'ctx, 'a>(
    is_xor: bool,
    terms: Value<'ctx, 'a>,
    carry: &mut Value<'ctx, 'a>,
) -> Value<'ctx, 'a> {
    let plus = |a: Value<'ctx, 'a>, b: Value<'ctx, 'a>| if is_xor { a ^ b } else { a + b };
    let lanes = terms.lanes();
    // After the round for a distance d, each lane has the sum of the last 2d terms.
    let sums = (0..lanes.ilog2()).fold(terms, |sums, round| {
        plus(sums, sums.like(0).shuffle(sums, (0..lanes).map(|lane| lanes + lane - (1 << round))))
    });
    let after = plus(sums, *carry);
    *carry = plus(*carry, sums.shuffle(sums, vec![lanes - 1; lanes]));
    if is_xor { after ^ terms } else { after - terms }
}
