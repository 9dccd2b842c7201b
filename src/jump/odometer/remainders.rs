//! Writes as a branch the arithmetic that only hides one.
//!
//! If `x` is below `m`, and `d` is `q * m + r`, then `x + r` passes `m` at most once. So `(x + d) % m` is
//! `x + r`, less `m` if it does, and `(x + d) / m` is `q`, and 1 more if it does. A variable that is
//! only ever set to that remainder stays below `m`. A mask and a shift are the same for a power of two.

use crate::analysis::{Range, Ranges};
use crate::base::{Int, Sign, exact_log2};
use crate::ir::{Dag, ExprId, Form, Op, Replacements, VarId};
use crate::recurrence::Path;

/// `dividend % modulus`, where the dividend is the variable `value` plus `gain`.
struct Reduction {
    remainder: ExprId,
    sign: Sign,
    dividend: ExprId,
    modulus: ExprId,
    value: ExprId,
    gain: ExprId,
    /// Whether the gain is 0 in some steps and 1 in others. Any other gain is always the same.
    is_carried: bool,
}

/// The path with such branches, and the guards on its first state under which it is the same.
pub fn as_branches(dag: &mut Dag, path: &Path) -> Option<(Path, Vec<ExprId>)> {
    let (mut path, mut guards, mut left) = (path.clone(), Vec::new(), path.changing());
    // One wheel's quotient may be the gain of the next.
    loop {
        let (mut replacements, nodes) = (Replacements::default(), dag.reachable(path.expressions()));
        let before = left.len();
        left.retain(|&variable| {
            let reduction = Reduction::of(dag, &path, variable);
            reduction.map(|found| found.spell_out(dag, &nodes, &mut replacements, &mut guards)).is_none()
        });
        path = path.map(dag, |dag, root| {
            dag.rewrite(root, &mut replacements, |dag, expr, operands| {
                let rebuilt = dag.rebuild(expr, operands, Form::Normal);
                sign_as_branch(dag, rebuilt).unwrap_or(rebuilt)
            })
        })?;
        if left.len() == before {
            return Some((path, guards));
        }
    }
}

/// A shift that leaves only the sign.
fn sign_as_branch(dag: &mut Dag, expr: ExprId) -> Option<ExprId> {
    let (&Op::ShiftRight(sign), &[value, distance]) = dag.view(expr) else {
        return None;
    };
    require!(*dag.as_constant(distance)? == Int::from(dag.ty(expr).width()? - 1));
    let is_negative = dag.is_negative(value);
    Some(dag.resize(sign, is_negative, dag.ty(expr)))
}

impl Reduction {
    fn of(dag: &mut Dag, path: &Path, variable: VarId) -> Option<Reduction> {
        let value = dag.read(variable);
        let mut outcomes =
            dag.reachable_through([*path.update.get(&variable)?], |expr| match dag.view(expr) {
                (Op::Select, [_, sides @ ..]) => Some(sides),
                _ => Some(&[]),
            });
        outcomes.retain(|&expr| expr != value && dag[expr].op != Op::Select && !dag.is(expr, 0));
        let [remainder] = outcomes[..] else {
            return None;
        };
        let (sign, dividend, modulus) = match dag.view(remainder) {
            (&Op::Remainder(sign), &[dividend, modulus]) => (sign, dividend, modulus),
            (Op::And, &[dividend, mask]) => {
                exact_log2(&(dag.as_constant(mask)? + Int::ONE))?;
                (Sign::Unsigned, dividend, dag.with(Op::Add, mask, 1))
            }
            _ => return None,
        };
        let (gain, changing) = (dag.subtract(dividend, value), path.changing());
        require!(!dag.reads_any(modulus, &changing));
        let is_carried = dag.reads_any(gain, &changing);
        require!(
            !is_carried
                || (dag.as_constant(modulus)? > &Int::ONE
                    && Ranges::default().of(dag, gain).is_within(&Range::new(0, 1)))
        );
        Some(Reduction { remainder, sign, dividend, modulus, value, gain, is_carried })
    }

    fn spell_out(
        &self,
        dag: &mut Dag,
        nodes: &[ExprId],
        replacements: &mut Replacements,
        guards: &mut Vec<ExprId>,
    ) {
        let Reduction { remainder, sign, dividend, modulus, value, gain, is_carried } = *self;
        let Some((_, greatest)) = dag.ty(value).limits(sign) else {
            return;
        };
        let (greatest, top) = (dag.like(value, greatest), dag.with(Op::Subtract, modulus, 1));
        let room = dag.subtract(greatest, top);
        guards.push(dag.less(Sign::Unsigned, value, modulus));
        guards.push(dag.at_most(Sign::Unsigned, modulus, greatest));

        let [zero, one] = [0, 1].map(|constant| dag.like(value, constant));
        let is_mask = dag[remainder].op == Op::And;
        let (carries, whole, moved, wrapped) = if gain == one || is_carried {
            (dag.equal(dividend, modulus), zero, dividend, zero)
        } else if dag.is(gain, -1) && is_mask {
            // No quotient is right for this, as the dividend wraps.
            let borrows = dag.equal(value, zero);
            replacements.insert(remainder, dag.select(borrows, top, dividend));
            return;
        } else {
            guards.push(dag.at_most(Sign::Unsigned, gain, room));
            let [whole, part] =
                [Op::Divide, Op::Remainder].map(|op| dag.make(op(Sign::Unsigned), &[gain, modulus]));
            let (moved, edge) = (dag.add(value, part), dag.subtract(modulus, part));
            (dag.at_most(Sign::Unsigned, edge, value), whole, moved, dag.subtract(moved, modulus))
        };
        replacements.insert(remainder, dag.select(carries, wrapped, moved));
        let more = dag.add(whole, one);
        replacements
            .insert(dag.make(Op::Divide(sign), &[dividend, modulus]), dag.select(carries, more, whole));

        // The ways to ask whether it carried. Some are right only for a gain below the modulus.
        let mut tests = Vec::new();
        for sign in [sign, Sign::Unsigned] {
            tests.push((dag.less(sign, remainder, value), gain == one));
            tests.push((dag.less(sign, remainder, gain), true));
            tests.push((dag.at_most(sign, modulus, dividend), true));
        }
        tests.extend((gain == one).then(|| (dag.equal(remainder, zero), false)));
        for (test, needs_small_gain) in tests {
            let (atom, holds) = dag.literal(test);
            if nodes.contains(&atom) && dag.as_constant(atom).is_none() {
                replacements.insert(atom, dag.signed_literal(carries, holds));
                guards.extend(
                    (needs_small_gain && !is_carried).then(|| dag.less(Sign::Unsigned, gain, modulus)),
                );
            }
        }
    }
}
