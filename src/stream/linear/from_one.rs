//! Steps that keep their residues from 1 to `m`, as sums of sums with end-around carries do.
//!
//! `(t & 255) + (t >> 8)` is `t > 255 ? t - 255 : t` for a sum `t` of two bytes, and is never 0 unless `t` is.
//! So the state less one lies from 0 to 254, and has an ordinary modular step.

use itertools::Itertools;

use super::model::{self, Model};
use super::terms::Pass;
use crate::analysis::{Range, Ranges};
use crate::base::{Int, Sign, low_mask};
use crate::ir::{Assignment, Dag, ExprId, Form, Op, Replacements};
use crate::stream::plan::Problem;

pub fn recognise(dag: &mut Dag, problem: &Problem, pass: &Pass) -> Option<Model> {
    let nodes = dag.reachable(pass.update.values().copied());
    let carries =
        nodes.iter().filter_map(|&expr| carry(dag, expr)).map(|(_, bits)| bits).unique().collect_vec();
    require!(carries.len() == 1 || nodes.iter().any(|&expr| dag[expr].op == Op::Select));
    let moved = |dag: &mut Dag, by: i8| -> Assignment {
        let each = pass.update.keys().map(|&variable| {
            let value = dag.read(variable);
            (variable, dag.with(Op::Add, value, by))
        });
        each.collect()
    };
    let (up, down) = (moved(dag, 1), moved(dag, -1));
    let lowered = |dag: &mut Dag, update: &Assignment| -> Assignment {
        let each = update.iter().map(|(&variable, &next)| {
            let next = dag.substitute(next, &up, Form::Normal);
            (variable, dag.with(Op::Subtract, next, 1))
        });
        each.collect()
    };
    let update = match carries[..] {
        [bits] => with_subtractions(dag, pass, bits),
        _ => pass.update.clone(),
    };
    let shifted = Pass { update: lowered(dag, &update), source: lowered(dag, &pass.source), ..pass.clone() };
    let mut model = model::recognise(dag, problem, &shifted).ok()?;
    // The subtractions are right only for a state within the mask.
    require!(model.parameters.is_none() && !model.is_reversed);
    require!(!matches!(carries[..], [bits] if model.step.modulus != low_mask(bits)));

    let Model { first, guards, claim, results, .. } = &mut model;
    let all = [first, guards, &mut claim.premises, &mut claim.conclusions].into_iter().flatten();
    all.for_each(|expr| *expr = dag.substitute(*expr, &down, Form::Normal));
    results.iter_mut().for_each(|result| *result = dag.with(Op::Add, *result, 1));
    model.description += ", with residues from 1 up";
    Some(model)
}

/// `t` and `k`, if `expr` is `t >> k`.
fn carry(dag: &Dag, expr: ExprId) -> Option<(ExprId, usize)> {
    let (Op::ShiftRight(_), &[total, count]) = dag.view(expr) else { return None };
    Some((total, dag.ty(expr).shift_distance(dag.as_constant(count)?)))
        .filter(|&(_, bits)| bits + 2 < dag.ty(expr).bits())
}

/// The update with conditional subtractions for its carries, where the state has only so many bits.
fn with_subtractions(dag: &mut Dag, pass: &Pass, bits: usize) -> Assignment {
    let (mask, bounds) = (low_mask(bits), pass.bounds_hold(dag));
    let mut ranges = Ranges::assuming(dag, &bounds);
    for &variable in pass.update.keys().filter(|&&variable| bits < dag[variable].ty.bits()).collect_vec() {
        ranges.assume(dag.read(variable), Range::new(0, mask.clone()));
    }
    let mut visit = |dag: &mut Dag, expr: ExprId, operands: &[ExprId]| {
        let mut sum = dag.rebuild(expr, operands, Form::Normal);
        let terms = dag.polynomial(sum).terms.clone();
        for (monomial, _) in terms.iter().filter(|(monomial, factor)| monomial.len() == 1 && factor.is_one())
        {
            let Some((total, _)) = carry(dag, monomial[0]) else { continue };
            let low = dag.with(Op::And, total, mask.clone());
            if terms.get(&[low][..]) == Some(&Int::ONE)
                && ranges.of(dag, total).is_within(&Range::new(0, &mask * 2))
            {
                let fits = dag.with(Op::LessOrEqual(Sign::Unsigned), total, mask.clone());
                let reduced = dag.with(Op::Subtract, total, mask.clone());
                let (choice, folded) = (dag.select(fits, total, reduced), dag.add(low, monomial[0]));
                ranges.assume(choice, Range::new(0, mask.clone()));
                let rest = dag.subtract(sum, folded);
                sum = dag.add(rest, choice);
            }
        }
        sum
    };
    let mut done = Replacements::default();
    pass.update
        .iter()
        .map(|(&variable, &next)| (variable, dag.rewrite(next, &mut done, &mut visit)))
        .collect()
}
