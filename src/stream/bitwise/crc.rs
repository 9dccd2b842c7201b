//! Recognises a CRC with a constant divisor by what its step computes.
//!
//! Let `v[k]` be what a lone bit of data does to the state, when `k` more bits follow it. For the
//! last window these are the columns of `B`, for the one before it those of `A·B`, and so on. A step is
//! a CRC just when they behave like the powers x^k modulo some polynomial `P`. The first `v[d]` that is
//! a sum of earlier ones gives `P`, and the same sum must then hold wherever it is moved to. Since
//! `A` moves it by a whole window, one window's worth of places is enough to check.
//!
//! ```text
//! v = 011, 110, 111, 101, 001, …      v[3] = v[1] + v[0], so P = x³ + x + 1
//! ```
//!
//! The state after a message `M` is then `M mod P`, with `v[k]` put for x^k. The first state is
//! traded for a change to the first bytes of data that has the same effect.

use dashu_int::ops::BitTest;
use itertools::Itertools;

use super::affine::Affine;
use super::{Method, bit_of_degree, bit_orders, is_sliced};
use crate::algebra::{BinaryPolynomial, BitMatrix, BitVector, Span};
use crate::base::limits::MAX_CRC_LAG;
use crate::ir::{BitOrder, Bitwise, Crc, Dag, Stream};
use crate::stream::plan::Problem;

/// From so many bytes on, the kernel beats a look-up for each byte, and sliced tables.
const BREAK_EVEN: usize = 16;
const BREAK_EVEN_IF_SLICED: usize = 96;

pub fn recognise(dag: &Dag, problem: &Problem, step: &Affine) -> Option<Method> {
    let (stream, window) = (&problem.stream, problem.stream.window());
    let (crc, polynomial) = bit_orders(window).find_map(|order| {
        let effects = effects(stream, step, order);
        (0..=MAX_CRC_LAG).find_map(|lag| {
            let polynomial = relation(&effects[8 * window * lag..], 8 * window)?;
            Some((coordinates(stream, step, &effects, &polynomial, order, lag)?, polynomial))
        })
    })?;
    let (width, is_sliced) = (polynomial.degree(), is_sliced(dag, problem));
    let first = if crc.order.is_reflected { "lowest" } else { "highest" };
    Some(Method {
        least_steps: Crc::BLOCK.div_ceil(window) + crc.lag,
        break_even: if is_sliced { BREAK_EVEN_IF_SLICED } else { BREAK_EVEN }.div_ceil(window) + crc.lag,
        description: format!(
            "as a CRC of {width} bits with the polynomial {:#x}, {first} bit first",
            polynomial.tail().0
        ),
        kernel: Bitwise::Constant {
            crc,
            divisor: &polynomial * &BinaryPolynomial::monomial(64 - width),
            is_sliced,
        },
    })
}

/// `v`, as far as it is needed.
fn effects(stream: &Stream, step: &Affine, order: BitOrder) -> Vec<BitVector> {
    let last =
        (0..8 * stream.window()).map(|degree| step.data.0[bit_of_degree(stream, order, degree)].clone());
    let earlier =
        |later: &Vec<BitVector>| Some(later.iter().map(|effect| step.state.apply(effect)).collect());
    let windows = MAX_CRC_LAG + 1 + Crc::BLOCK.div_ceil(stream.window());
    std::iter::successors(Some(last.collect()), earlier).take(windows).flatten().collect()
}

/// `P`, if it holds at so many places, fits a word, and has a constant term.
fn relation(effects: &[BitVector], places: usize) -> Option<BinaryPolynomial> {
    let mut span = Span::default();
    let polynomial = BinaryPolynomial(effects[..=64].iter().find_map(|effect| span.insert(effect))?);
    let holds = |terms: &[BitVector]| BitMatrix(terms.to_vec()).apply(&polynomial.0).is_zero();
    require!(polynomial.degree() > 0 && polynomial.0.bit(0));
    effects.windows(polynomial.degree() + 1).take(places).all(holds).then_some(polynomial)
}

/// `None` if some part of the state neither dies away nor can be traded for data.
fn coordinates(
    stream: &Stream,
    step: &Affine,
    effects: &[BitVector],
    polynomial: &BinaryPolynomial,
    order: BitOrder,
    lag: usize,
) -> Option<Crc> {
    let (origin, inverted) = step.fixed_point()?;

    // What the first 64 bits of the shortest message do.
    let steps = Crc::BLOCK.div_ceil(stream.window()) + lag;
    let first = effects[..8 * stream.window() * steps].iter().rev().take(64).collect_vec();
    let span = Span::of(first.iter().copied());
    let trade = |unit| {
        let effect = step.state.orbit(unit).nth(steps)?;
        // A lone bit is best, as the whole map is then likely to be a shift.
        let lone = first.iter().position(|&other| *other == effect).map(|index| BitVector::ONE << index);
        let change = lone.or_else(|| span.solve(&effect))?;
        Some((0..64).filter(|&index| change.bit(index)).map(|index| 1 << order.place(index)).sum())
    };
    let registers: Vec<u64> = step.units().map(trade).collect::<Option<_>>()?;

    // The register is `M·x^width mod P`, followed by zeros.
    let powers = BitMatrix(effects[..polynomial.degree()].to_vec());
    let state_of = |place| match order.place(place) {
        index if index < polynomial.degree() => {
            powers.apply(&BinaryPolynomial::ONE.shifted(-1 - index.cast_signed(), polynomial).0)
        }
        _ => BitVector::ZERO,
    };
    let state = step.coordinates(&origin, &registers, &(0..64).map(state_of).collect_vec());
    Some(Crc { order, inverted, state, lag })
}
