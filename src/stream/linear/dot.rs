//! Works out the weights of a block, for the instructions that multiply and add pairs of 16-bit numbers.
//!
//! A weight is cut into signed limbs, each with a sum of its own: 100000 is `2·2¹⁶ - 31072`. Where the weight
//! of each byte is a small multiple of its neighbour's, as in `h ← 31h + c`, the two are first merged
//! into `31c₀ + c₁`, which halves the products.

use itertools::{Itertools, iproduct};

use super::{Offer, REGISTERS};
use crate::algebra::centred;
use crate::base::limits::{MAX_ACCUMULATORS, MAX_DOT_BYTES, MAX_WEIGHT_BYTES};
use crate::base::{Int, Type, power_of_two};
use crate::ir::linear::{Column, Dot, Limb, Method, Operand, WeightedSum};

/// The instructions that add up the lanes of one limb.
const REDUCTION: usize = 8;

pub fn offer(sum: &WeightedSum) -> Option<Offer> {
    let least = sum.steps_to_fill(REGISTERS[2]);
    let bytes = |steps: usize| steps * sum.slots * Type::Bits(sum.bits).bytes();
    let blocks = std::iter::successors(Some(least), |steps| Some(2 * steps));
    let blocks = blocks.take_while(|&steps| bytes(steps) <= MAX_DOT_BYTES).collect_vec();
    let table = |dot: &Dot| {
        dot.limbs.iter().flat_map(|limb| &limb.weights).map(|(_, weights)| 2 * weights.len()).sum()
    };
    let dot =
        blocks.into_iter().rev().map(|block| weigh(sum, block)).find(|dot| MAX_WEIGHT_BYTES >= table(dot))?;
    require!((1..=MAX_ACCUMULATORS).contains(&dot.limbs.len()));
    let products: usize = dot.limbs.iter().map(|limb| limb.weights.len()).sum();
    let work = REGISTERS.map(|register| {
        let instructions =
            bytes(dot.block) / register * (dot.operands.len() + 2 * products) + REDUCTION * dot.limbs.len();
        instructions as f64 / dot.block as f64
    });
    Some(Offer { bytes: table(&dot), method: Method::Dot(dot), work })
}

fn weigh(sum: &WeightedSum, block: usize) -> Dot {
    let (operands, weights): (Vec<Operand>, Vec<Vec<Column>>) =
        (0..sum.terms.len()).flat_map(|term| operands_of(sum, term, block)).unzip();
    // With limbs of this width, no lane of the narrowest unit overflows.
    let greatest =
        |operand: &Operand| 255 * operand.factors.iter().map(|&factor| factor as usize).sum::<usize>();
    let load: usize =
        operands.iter().zip(&weights).map(|(operand, weights)| greatest(operand) * weights.len() / 4).sum();
    let exact = (i32::MAX as usize / load.max(1)).max(2).ilog2() as usize + 1;

    let (ring, mut limbs) = (sum.wrapping_bits(), Vec::new());
    for row in 0..sum.step.order {
        let of_row = |weights: &Vec<Column>| {
            weights.iter().map(|column| centred(&column[row], &sum.step.modulus)).collect_vec()
        };
        let (mut rests, mut shift) = (weights.iter().map(of_row).collect_vec(), 0);
        while rests.iter().flatten().any(|rest| !rest.is_zero()) && ring.is_none_or(|ring| shift < ring) {
            let width = if ring.is_some_and(|ring| ring <= shift + 32) { 16 } else { exact.min(16) };
            let weights = rests.iter_mut().map(|rests| take_limbs(rests, width)).enumerate();
            let weights = weights.filter(|(_, limbs)| limbs.iter().any(|&limb| limb != 0)).collect_vec();
            limbs.extend((!weights.is_empty()).then_some(Limb { row, shift, weights }));
            shift += width;
        }
    }
    Dot { block, operands, limbs }
}

/// Takes the lowest `width` bits off each number, as a signed limb.
fn take_limbs(numbers: &mut [Int], width: usize) -> Vec<i16> {
    let base = power_of_two(width);
    let take = |number: &mut Int| {
        let limb = centred(number, &base);
        *number = (&*number - &limb) >> width;
        i16::try_from(limb).unwrap_or_default()
    };
    numbers.iter_mut().map(take).collect()
}

/// The operands for a term, each with the weights of its 16-bit numbers.
fn operands_of(sum: &WeightedSum, term: usize, block: usize) -> Vec<(Operand, Vec<Column>)> {
    let words = sum.weights(&sum.terms[term], block);
    let bytes = iproduct!(&words, (0..sum.bits).step_by(8));
    let (even, odd): (Vec<Column>, Vec<Column>) =
        bytes.map(|(column, shift)| column.iter().map(|weight| weight << shift).collect()).tuples().unzip();
    let is_multiple = |large: &[Column], factor: i8, small: &[Column]| {
        let mut pairs = large.iter().flatten().zip(small.iter().flatten());
        pairs.all(|(large, small)| ((small * factor - large) % &sum.step.modulus).is_zero())
    };
    let operand = |factors| Operand { term, factors };
    if let Some(factor) = (0..=i8::MAX).find(|&factor| is_multiple(&even, factor, &odd)) {
        vec![(operand([factor, 1]), odd)]
    } else if let Some(factor) = (0..=i8::MAX).find(|&factor| is_multiple(&odd, factor, &even)) {
        vec![(operand([1, factor]), even)]
    } else {
        vec![(operand([1, 0]), even), (operand([0, 1]), odd)]
    }
}
