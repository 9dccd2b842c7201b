//! Sequences that are affine over GF(2): the Mersenne Twister, WELL, and lagged exclusive ors.
//!
//! Let `W[k]` be the windows after `k` steps. R250 has `x[k] = x[k-103] ^ x[k-250]`, so `W[250] ^ W[147] ^ W[0] = 0`:
//! the polynomial t²⁵⁰ + t¹⁴⁷ + 1 *annihilates* them. If `t^n` modulo that is `Σ t^i`, then `W[n]` is the exclusive or of
//! those `W[i]`. Shifts within words only raise the degree, to 19,937 and a little for the Mersenne Twister.
//!
//! The polynomial is fitted to samples, so the kernel checks that it annihilates the very windows that it is given. As
//! the step is linear, it then annihilates all later ones. A step that adds a constant needs the factor t + 1, which
//! makes the number of terms even, so that the constants cancel.
//!
//! See Haramoto et al., "Efficient Jump Ahead for F2-Linear Random Number Generators", 2008.

use std::collections::BTreeSet;

use dashu_int::ops::BitTest;
use itertools::Itertools;

use super::Plan;
use crate::algebra::{BinaryPolynomial, Feedback, ShiftRegister, WordMap};
use crate::base::Type;
use crate::base::limits::{MAX_ARRAY_STACK, MAX_BINARY_DEGREE, MAX_BITWISE_NODES, MAX_TAP_BITS};
use crate::ir::skip::{Binary, Method, Sequence};
use crate::ir::{Claim, Dag, Op, VarId};
use crate::recurrence::{BitwiseMap, Family, Obstacle};
use crate::target::cost::code_size;

/// A step that is affine only on fewer bits, as any product is on one, is not meant to be.
const FEWEST_BITS: usize = 8;
/// The binary digits of the shortest jump that pays.
const DIGITS: usize = 20;

pub fn plan(dag: &mut Dag, sequence: &Sequence) -> Result<Plan, Option<Obstacle>> {
    let taps: BTreeSet<VarId> = sequence.taps.iter().map(|tap| tap.variable).collect();
    let invariants = &dag.variables_in(sequence.values()) - &taps;
    let inputs = sequence.taps.iter().map(|tap| tap.variable).chain(invariants);
    let (inputs, next) = (inputs.map(|input| dag.read(input)).collect_vec(), sequence.values().collect_vec());
    let is_small = inputs.iter().chain(&next).all(|&value| dag.ty(value) <= Type::Bits(64))
        && inputs.iter().map(|&input| dag.ty(input).bits()).sum::<usize>() <= MAX_TAP_BITS
        && !dag.is_larger_than(next.iter().copied(), MAX_BITWISE_NODES);
    let (map, premises) = is_small
        .then(|| BitwiseMap::of(dag, inputs, next))
        .flatten()
        .filter(|(map, guards)| guards.is_empty() || map.used_bits >= FEWEST_BITS)
        .ok_or(None)?;

    let too_large = || Obstacle::new("its arrays are too large to jump");
    let (register, is_affine) = register(dag, sequence, &map);
    let mut polynomial = register.annihilator(MAX_BINARY_DEGREE).ok_or_else(too_large)?;
    let description = format!("a recurrence of shifts and xors, of order {}", polynomial.degree());
    if is_affine {
        polynomial = &BinaryPolynomial(0b11u8.into()) * &polynomial;
    }

    // The kernel keeps the tracks side by side, as deep as the deepest.
    let row: usize = sequence.values().map(|next| dag.ty(next).bits().next_power_of_two().div_ceil(8)).sum();
    let window = row * sequence.tracks.iter().map(|track| track.depth).max().unwrap_or(0);
    let (degree, terms) = (polynomial.degree(), polynomial.terms().count());
    if 3 * (window + degree / 8) + 64 * row + 2048 > MAX_ARRAY_STACK {
        return Err(Some(too_large()));
    }
    let stepping = 2 * degree * code_size(dag, sequence.values()).div_ceil(2);
    let sums = (degree / 2 + terms) * (window / 24 + 3);
    let doublings = DIGITS * (terms * (degree / 400 + 12) + degree / 2 + 500);

    let conclusions = (0..map.next.len()).map(|row| {
        let spelled = map.spelled_out(dag, row);
        dag.verbatim(Op::Equal, &[map.next[row], spelled])
    });
    let conclusions = conclusions.collect();
    let guards = premises.iter().copied().filter(|&guard| !dag.reads_any(guard, &taps)).collect();
    Ok(Plan {
        method: Method::Binary(Binary { polynomial, used_bits: map.used_bits, guards }),
        family: Family::Bitwise,
        description,
        cycles: stepping + sums + doublings,
        least_steps: 1,
        claim: Claim { premises, conclusions },
    })
}

/// The linear part of the step, and whether there is more to it.
fn register(dag: &Dag, sequence: &Sequence, map: &BitwiseMap) -> (ShiftRegister, bool) {
    let (mut feedback, mut first) = (Vec::new(), 1);
    for (tap, width) in sequence.taps.iter().zip(map.widths(dag)) {
        for (to, word) in map.words.iter().enumerate() {
            let image =
                |input| word.iter().rev().fold(0, |image, bit| image << 1 | u64::from(bit.bit(input)));
            let map = WordMap((first..first + width).map(image).collect());
            feedback.push(Feedback { from: tap.track, lag: tap.lag, to, map });
        }
        first += width;
    }
    feedback.retain(|feedback| feedback.map.0.iter().any(|&image| image != 0));
    let is_affine = map.words.iter().flatten().any(|bit| bit.bit(0) || bit.bit_len() > first);
    let likely = likely_bits(&feedback).min(map.used_bits);
    let shapes = sequence.tracks.iter().map(|track| (track.depth, dag.ty(track.next).bits().min(likely)));
    (ShiftRegister { shapes: shapes.collect(), feedback }, is_affine)
}

/// A `uint_fast32_t` may have 64 bits, and rubbish in the upper ones would double the degree. A step that moves bits
/// all the way up the lower half of its words, and no further, is taken to have zeros there.
fn likely_bits(feedback: &[Feedback]) -> usize {
    let is_closed = |bits: usize| {
        feedback.iter().flat_map(|feedback| feedback.map.0.iter().take(bits)).all(|image| image >> bits == 0)
    };
    [16, 32].into_iter().find(|&bits| is_closed(bits) && !is_closed(bits / 2)).unwrap_or(64)
}
