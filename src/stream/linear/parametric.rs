//! Polynomial hashes whose multiplier or modulus is known only at run time, so that the kernel works out
//! its own weights. It knows two shapes: `h ← a·h + u`, and `h ← h + u·p; p ← a·p`.
//!
//! Its state is the sum of the terms times powers of `a`, and `a` to the number of steps.

use itertools::Itertools;

use super::model::{self, Input, Model, WORD};
use super::terms::Pass;
use crate::algebra::Matrix;
use crate::analysis::{Range, Ranges};
use crate::base::{Int, Sign, Type, low_mask, power_of_two};
use crate::ir::linear::Parameters;
use crate::ir::{Dag, ExprId, Op};
use crate::recurrence::{Map, Ring, Step, System};

/// With these, a word holds the product of two residues and the products of a block.
const MODULUS_BITS: usize = 31;
const TERM_BITS: usize = 25;

pub fn recognise(dag: &mut Dag, pass: &Pass, steps: &[Step]) -> Option<Model> {
    let [Step { variables, map: Map::Matrix(ring, system), guards, family }] = steps else { return None };
    let (total, power, multiplier, addend) = shape(dag, pass, system, variables.len())?;
    let (ty, mut guards) = (dag[variables[total]].ty, guards.clone());
    let mut word_within = |dag: &mut Dag, value: ExprId, bits: usize| {
        if dag.ty(value) == Type::Unbounded {
            let (zero, top) = (dag.like(value, 0), dag.like(value, low_mask(bits)));
            let tests = [dag.at_most(Sign::Signed, zero, value), dag.at_most(Sign::Signed, value, top)];
            guards.extend(tests.into_iter().filter_map(|test| dag.unless_certain(test)));
        }
        let word = dag.resize(Sign::Unsigned, value, WORD);
        dag.bounded(word)
    };
    let multiplier = word_within(dag, multiplier, WORD.bits());
    let modulus =
        if let &Ring::Modulo(modulus) = ring { Some(word_within(dag, modulus, MODULUS_BITS)) } else { None };
    require!(!guards.iter().any(|&guard| dag.is_false(guard) || pass.reads_terms(dag, guard)));

    let bounds = pass.bounds_hold(dag);
    let range = Ranges::assuming(dag, &bounds).of(dag, addend);
    require!(modulus.is_none() || range.is_within(&Range::new(0, low_mask(TERM_BITS))));
    let high = range.high.finite().filter(|_| range.is_natural()).cloned().unwrap_or(low_mask(ty.bits()));
    let value = pass.spelt_out(dag, addend);

    let last = ["sum", "power"].map(|name| dag.declare(name, WORD));
    let [sum, gain] = last.map(|variable| dag.read(variable));
    let old = variables.iter().map(|&variable| {
        let value = dag.read(variable);
        dag.resize(Sign::Unsigned, value, WORD)
    });
    let old = old.collect_vec();
    let results = (0..old.len()).map(|row| {
        let one = dag.constant(WORD, 1);
        let value = match power {
            None => dag.sum_of_products(&[(old[row], gain), (sum, one)]),
            Some(power) if row == power => dag.multiply(old[row], gain),
            Some(power) => dag.sum_of_products(&[(old[row], one), (old[power], sum)]),
        };
        let value =
            modulus.map_or(value, |modulus| dag.make(Op::Remainder(Sign::Unsigned), &[value, modulus]));
        let value = dag.resize(Sign::Unsigned, value, dag[variables[row]].ty);
        if let &Ring::Masked(mask) = ring { dag.and(value, mask) } else { value }
    });
    let results = results.collect();
    let ring = modulus.map_or_else(
        || format!("2^{}", ty.bits()),
        |modulus| dag.quote(modulus).unwrap_or("a variable".into()),
    );

    Some(Model {
        step: Matrix::identity(1, &power_of_two(if modulus.is_some() { WORD } else { ty }.bits())),
        parameters: Some(Parameters { multiplier, modulus }),
        inputs: vec![Input { value, high, column: vec![Int::ONE] }],
        is_reversed: power.is_some(),
        first: vec![dag.constant(WORD, 0), dag.constant(WORD, 1)],
        last: last.to_vec(),
        results,
        family: *family,
        description: format!("modulo {ring}, on a polynomial hash with weights that it computes at run time"),
        claim: model::claim(dag, pass, steps, &guards),
        guards,
    })
}

/// The rows of `h` and of `p`, and the expressions for `a` and `u`.
fn shape(
    dag: &mut Dag,
    pass: &Pass,
    system: &System,
    rows: usize,
) -> Option<(usize, Option<usize>, ExprId, ExprId)> {
    let state = pass.update.keys().copied().collect();
    require!(!system.basis[rows..].iter().any(|&other| dag.reads_any(other, &state)));
    let mut rest = |row: usize| {
        let zero = dag.like(system.basis[row], 0);
        let others = system.matrix[row].iter().copied().zip(system.basis.iter().copied()).skip(rows);
        dag.sum_of_products(&others.chain([(zero, zero)]).collect_vec())
    };
    let (rests, entries) = ((0..rows).map(&mut rest).collect_vec(), &system.matrix);
    let found = match rests[..] {
        [addend] => (0, None, entries[0][0], addend),
        [a, b] if dag.is(a, 0) && dag.is(b, 0) => {
            let is_total = |&(total, power): &(usize, usize)| {
                dag.is(entries[total][total], 1) && dag.is(entries[power][total], 0)
            };
            let (total, power) = [(0, 1), (1, 0)].into_iter().find(is_total)?;
            (total, Some(power), entries[power][power], entries[total][power])
        }
        _ => return None,
    };
    (!pass.reads_terms(dag, found.2)).then_some(found)
}
