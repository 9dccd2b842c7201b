//! Sequences of digits with a carry: one track has the digits, and the other, of depth 1, the carry.
//!
//! The engine under RANLUX is `x[k] = x[k-10] - x[k-24] - borrow` in base 2^24, and so a congruential generator
//! modulo 2^576 - 2^240 + 1. See Sibidanov, "A Revision of the Subtract-with-Borrow Random Number Generators", 2017.

use super::Plan;
use crate::base::limits::{MAX_ARRAY_STACK, MAX_CARRY_TAPS};
use crate::base::{Sign, Type, bit_length};
use crate::ir::skip::{Carry, Method, Sequence};
use crate::ir::{Claim, Dag, Form};
use crate::recurrence::carry::{CarryMap, Roles, fit, prove};
use crate::recurrence::{Family, Obstacle};

/// The squarings of the shortest jump that pays, with the last product, which is as dear as three.
const SQUARINGS: usize = 18;
/// What a column of a product takes besides its dot product.
const COLUMN_CYCLES: usize = 10;
/// The kernel's rows together are about so many times as long as the window.
const ROWS: usize = 12;

pub fn plan(dag: &mut Dag, sequence: &Sequence) -> Result<Plan, Option<Obstacle>> {
    let (digits, map) =
        (0..2).find_map(|digits| Some((digits, recognise(dag, sequence, digits)?))).ok_or(None)?;
    let equations = map.equations(dag, map.roles.next_digit, map.roles.next_carry);
    let conclusions = equations.map(|(actual, expected)| dag.equal(actual, expected)).into();
    let claim = Claim { premises: map.guards(dag), conclusions };
    prove(dag, &claim)?;

    let (held, variable) = (dag.read(map.roles.carry), dag.declare("carry", Type::Bits(128)));
    let (carry, known) = (map.carry(dag, held), dag.read(variable));
    let carry = dag.resize(Sign::Signed, carry, Type::Bits(128));
    let encoded = [(map.roles.carry, map.encode(dag, known))].into();
    let next_carry = dag.substitute(map.roles.next_carry, &encoded, Form::Normal);
    let method = Carry { generator: map.generator, digits, carry: dag.bounded(carry), variable, next_carry };

    let (depth, length) = (sequence.tracks[digits].depth, method.length());
    if ROWS * depth * method.digit_bits() / 8 > MAX_ARRAY_STACK {
        return Err(Some(Obstacle::new("its arrays are too large to jump")));
    }
    let products = if method.digit_bits() == 32 { length * length / 2 } else { 2 * length * length };
    Ok(Plan {
        family: Family::Carry,
        description: format!(
            "{depth} digits and a carry, which are a residue of {} bits",
            bit_length(&method.generator.modulus())
        ),
        cycles: SQUARINGS * (products + 2 * length * COLUMN_CYCLES),
        least_steps: method.last_steps(depth),
        claim,
        method: Method::Carry(method),
    })
}

/// The map, if the track with this number has the digits.
fn recognise(dag: &Dag, sequence: &Sequence, digits: usize) -> Option<CarryMap> {
    require!(sequence.tracks.len() == 2 && sequence.taps.len() <= MAX_CARRY_TAPS);
    let [own, other] = [digits, 1 - digits].map(|track| sequence.tracks[track]);
    require!(other.depth == 1 && dag.ty(own.next) <= Type::Bits(64));
    let taps = |track| sequence.taps.iter().filter(move |tap| tap.track == track);
    let roles = Roles {
        digits: taps(digits).map(|tap| (tap.lag, tap.variable)).collect(),
        carry: taps(1 - digits).next()?.variable,
        next_digit: own.next,
        next_carry: other.next,
    };
    fit(dag, &roles).filter(|map| !map.has_long_digits)
}
