//! Lays out Horner's rule in lanes: which registers of sums there are, and what each lane is worth.
//!
//! Lanes that are as wide as a wrapping state may wrap too. Otherwise they must hold true sums, which only a
//! cascade does for long. Then they are emptied into the state before they can overflow.
//!
//! See Gopal and others, "Fast Computation of Fletcher Checksums", 2013.

use itertools::{Itertools, iproduct};

use super::{Offer, REGISTERS};
use crate::algebra::{Matrix, binomial, centred};
use crate::base::limits::{MAX_ACCUMULATORS, MAX_FOLDED_BYTES};
use crate::base::{Int, bit_length};
use crate::ir::linear::{Column, Feed, Horner, Method, Track, WeightedSum};
use dashu_int::ops::Abs;

/// Independent sums hide the latency of their instructions. This many leave registers for the data.
const BUSY_ACCUMULATORS: usize = 8;
const MAX_COPIES: usize = 4;
/// Two products of bytes with factors up to this have a sum that fits 16 signed bits.
const MAX_BYTE_FACTOR: u8 = 64;

/// What the lanes take in.
#[derive(Clone, Copy, PartialEq)]
enum Intake {
    /// Each term goes to a lane of so many bits.
    Terms(usize),
    /// Bytes are multiplied by their weights within a register, and added up in lanes of 32 bits.
    Products,
}

pub fn offers(sum: &WeightedSum) -> Vec<Offer> {
    let narrowest = sum.bits.max(sum.wrapping_bits().unwrap_or(32).clamp(16, 32).next_power_of_two());
    let products = (sum.bits == 8 && sum.step.is_unipotent()).then_some(Intake::Products);
    let intakes = products.into_iter().chain([narrowest, 64].into_iter().dedup().map(Intake::Terms));
    let offers = intakes.filter_map(|intake| {
        let layouts: Vec<Horner> =
            REGISTERS.iter().map(|&register| lay_out(sum, intake, register)).collect::<Option<_>>()?;
        Some(Offer {
            work: std::array::from_fn(|unit| work(&layouts[unit])),
            bytes: layouts
                .iter()
                .map(|layout| layout.register * accumulators(&layout.tracks) * sum.step.order)
                .sum(),
            method: Method::Horner(layouts),
        })
    });
    offers.collect()
}

fn accumulators(tracks: &[Track]) -> usize {
    tracks.iter().map(|track| track.weights.len()).sum()
}

/// The instructions for a step.
fn work(layout: &Horner) -> f64 {
    let multiplication = if layout.bits == 64 { 6 } else { 2 };
    let feedback = multiplication * layout.feedback.iter().filter(|factor| bit_length(factor) > 1).count();
    let feeds: usize =
        layout.tracks.iter().map(|track| feedback + usize::from(track.feed != Feed::Shifted(0))).sum();
    let sums = accumulators(&layout.tracks);
    let emptying = layout.run.map_or(0.0, |run| (60 + 4 * sums) as f64 / run as f64);
    ((feeds + sums) as f64 + emptying) / layout.chunk as f64
}

fn lay_out(sum: &WeightedSum, intake: Intake, register: usize) -> Option<Horner> {
    let bits = if let Intake::Terms(bits) = intake { bits } else { 32 };
    let (is_cascade, wraps) = (sum.step.is_unipotent(), sum.wrapping_bits().is_some_and(|ring| ring <= bits));
    require!(is_cascade || wraps);
    let with_copies = |copies: usize| {
        let chunk = copies * sum.steps_to_fill(register);
        let leap = sum.step.power(chunk);
        let (basis, feedback) = if is_cascade {
            (leap.minus_identity(), Vec::new())
        } else {
            (leap.clone(), feedback(sum, &leap))
        };
        let mut tracks = match intake {
            Intake::Terms(bits) => tracks_of_terms(sum, register, chunk, bits),
            Intake::Products => tracks_of_products(sum, register, copies)?,
        };
        for track in &mut tracks {
            let next = |lanes: &Vec<Column>| Some(lanes.iter().map(|column| basis.apply(column)).collect());
            let powers = std::iter::successors(track.weights.pop(), next).enumerate();
            let is_kept = |(power, lanes): &(usize, Vec<Column>)| match is_cascade {
                true => lanes.iter().flatten().any(|weight| !weight.is_zero()),
                false => *power < feedback.len(),
            };
            track.weights = powers.take_while(is_kept).map(|(_, lanes)| lanes).collect();
            track
                .weights
                .iter_mut()
                .flatten()
                .flatten()
                .for_each(|weight| *weight = centred(weight, &basis.modulus));
        }
        tracks.retain(|track| track.weights.iter().flatten().flatten().any(|weight| !weight.is_zero()));
        Some(Horner { register, chunk, bits, feedback, run: None, tracks })
    };
    let each =
        Some(accumulators(&with_copies(1)?.tracks)).filter(|each| (1..=MAX_ACCUMULATORS).contains(each))?;
    // The widest unit has twice the registers.
    let busy = if register == REGISTERS[2] { BUSY_ACCUMULATORS * 3 / 2 } else { BUSY_ACCUMULATORS };
    let mut layout = with_copies(1 << (busy / each).clamp(1, MAX_COPIES).ilog2())?;
    if !wraps {
        let runs = std::iter::successors(Some(MAX_FOLDED_BYTES), |run| Some(run * 3 / 4));
        layout.run = Some(runs.take_while(|&run| run > 1).find(|&run| holds(sum, &layout, run))?);
    }
    spare_masks(sum, &mut layout);
    Some(layout)
}

/// The recurrence that the powers of `leap` satisfy on the rows that data reaches.
fn feedback(sum: &WeightedSum, leap: &Matrix) -> Vec<Int> {
    let columns = || sum.terms.iter().flat_map(|term| &term.columns);
    let mut rows = Vec::new();
    let is_reached = |rows: &[usize], row: usize| {
        columns().any(|column| !column[row].is_zero())
            || rows.iter().any(|&from| !sum.step.entry(row, from).is_zero())
    };
    while let Some(row) = (0..leap.order).find(|row| !rows.contains(row) && is_reached(&rows, *row)) {
        rows.push(row);
    }
    let reached =
        Matrix::new(rows.len(), &leap.modulus, |row, column| leap.entry(rows[row], rows[column]).clone());
    reached.recurrence().iter().map(|factor| centred(factor, &leap.modulus)).collect()
}

/// A lane covers several terms, and each of those has a track. Only the first weights are filled in.
fn tracks_of_terms(sum: &WeightedSum, register: usize, chunk: usize, bits: usize) -> Vec<Track> {
    let (parts, mut tracks) = (bits / sum.bits, Vec::new());
    for (term, weights) in sum.terms.iter().map(|term| sum.weights(term, chunk)).enumerate() {
        for ((register, weights), part) in
            iproduct!(weights.chunks(sum.lanes(register)).enumerate(), 0..parts)
        {
            let weights = vec![weights.iter().skip(part).step_by(parts).cloned().collect()];
            tracks.push(Track { term, register, feed: Feed::Shifted(part * sum.bits), weights });
        }
    }
    tracks
}

/// A chunk is some copies of a piece. Each row has a track for what a piece adds to it.
fn tracks_of_products(sum: &WeightedSum, register: usize, copies: usize) -> Option<Vec<Track>> {
    let (piece, mut tracks) = (sum.steps_to_fill(register), Vec::new());
    for (term, weights) in sum.terms.iter().map(|term| sum.weights(term, piece)).enumerate() {
        for (copy, (index, bytes), row) in
            iproduct!(0..copies, weights.chunks(register).enumerate(), 0..sum.step.order)
        {
            let factor = |column: &Column| {
                i8::try_from(centred(&column[row], &sum.step.modulus))
                    .ok()
                    .filter(|factor| factor.unsigned_abs() <= MAX_BYTE_FACTOR)
            };
            let factors: Vec<i8> = bytes.iter().map(factor).collect::<Option<_>>()?;
            if factors.iter().any(|&factor| factor != 0) {
                let later = sum.step.power(piece * if sum.descends { copy } else { copies - 1 - copy });
                let column: Column = (0..later.order).map(|to| later.entry(to, row).clone()).collect();
                let (weights, register) =
                    (vec![vec![column; register / 4]], copy * weights.len() / register + index);
                tracks.push(Track { term, register, feed: Feed::Products(factors), weights });
            }
        }
    }
    Some(tracks)
}

/// Whether, after `run` chunks, the weighted sum of each lane fits it, and the sum of all lanes fits a word.
fn holds(sum: &WeightedSum, layout: &Horner, run: usize) -> bool {
    let greatest = |row: usize| -> Int {
        let each = layout
            .tracks
            .iter()
            .flat_map(|track| track.weights.iter().enumerate().map(move |lanes| (track, lanes)));
        each.map(|(track, (power, lanes))| {
            let factors = match &track.feed {
                Feed::Shifted(_) => 1,
                // A plain sum of bytes gathers eight in a lane.
                Feed::Products(factors) => {
                    factors.iter().map(|factor| 4 * usize::from(factor.unsigned_abs())).fold(8, usize::max)
                }
            };
            let weight = lanes.iter().map(|column| (&column[row]).abs()).max().unwrap_or_default();
            weight
                * binomial(&run.max(2 * power + 2).into(), power + 1)
                * &sum.terms[track.term].high
                * factors
        })
        .sum()
    };
    // The state's own binomials must be true integers too.
    let depth = sum.step.minus_identity().powers().take_while(|power| !power.is_zero()).count() - 1;
    (sum.wrapping_bits().is_some() || bit_length(&Int::from(run * layout.chunk).pow(depth)) < 64)
        && (0..sum.step.order).all(|row| bit_length(&greatest(row)) < layout.bits.min(59))
}

/// A shifted lane still holds the terms above its own. Their tracks take that back, which costs nothing in the loop.
fn spare_masks(sum: &WeightedSum, layout: &mut Horner) {
    let mut owed: Vec<Track> = Vec::new();
    for track in &layout.tracks {
        if let Feed::Shifted(shift) = track.feed
            && shift + sum.bits < layout.bits
        {
            let mut above = Track { feed: Feed::Shifted(shift + sum.bits), ..track.clone() };
            above.weights.iter_mut().flatten().flatten().for_each(|weight| *weight = -(&*weight << sum.bits));
            owed.push(above);
        }
    }
    for debt in owed {
        let is_same = |track: &&mut Track| {
            (track.term, track.register, &track.feed) == (debt.term, debt.register, &debt.feed)
        };
        let Some(track) = layout.tracks.iter_mut().find(is_same) else {
            layout.tracks.push(debt);
            continue;
        };
        let (sums, debts) =
            (track.weights.iter_mut().flatten().flatten(), debt.weights.iter().flatten().flatten());
        sums.zip(debts).for_each(|(weight, debt)| *weight += debt);
        track.weights.extend(debt.weights.into_iter().skip(track.weights.len()));
    }
}
