//! Takes masks out of recurrences.
//!
//! `v := (v + x) & 255` is no sum. But the low bits of a sum or a product depend only on those of its operands,
//! so a byte `w := w + x` can stand in for it, and `v` is `w & 255` whenever it is wanted. That also gives more lanes.
//! The same goes for `v := (v & 255) + x`, whose high bits one plain pass then restores.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::{Step, same};
use crate::base::{Int, Sign, Type, exact_log2, low_mask, power_of_two};
use crate::ir::{Assignment, Dag, ExprId, Op, Replacements, VarId};
use crate::stream::plan::Claim;

#[derive(Default)]
pub struct Narrowed {
    /// The first value of each stand-in.
    pub starts: Assignment,
    /// The variables that they stand in for.
    pub restored: Assignment,
    /// Where the first step would see more of a variable than its stand-in has, that there is no more.
    pub guards: Vec<ExprId>,
}

/// How a variable is made from its stand-in.
#[derive(Clone, Copy)]
struct Widening {
    narrow: Type,
    wide: Type,
    sign: Sign,
    /// Those of the stand-in that count.
    bits: usize,
}

pub fn without_masks(dag: &mut Dag, step: &mut Step, claim: &mut Claim) -> Narrowed {
    let mut narrowed = Narrowed::default();
    for variable in step.update.keys().copied().collect_vec() {
        narrowed
            .mask_after(dag, step, variable, claim)
            .or_else(|| narrowed.mask_before(dag, step, variable, claim));
    }
    narrowed
}

impl Narrowed {
    /// Replaces `first` and its copies, if it is the low bits of a polynomial in them.
    fn mask_after(&mut self, dag: &mut Dag, step: &mut Step, first: VarId, claim: &mut Claim) -> Option<()> {
        let (masked, chain) = (*step.update.get(&first)?, step.chain(dag, first));
        let (inside, widening) = Widening::of(dag, masked)?;
        let (inside, own) =
            (dag.resize(Sign::Unsigned, inside, widening.narrow), BTreeSet::from_iter(chain.clone()));
        let values = chain.iter().map(|&variable| dag.read(variable)).collect_vec();
        let lows =
            values.iter().map(|&value| dag.resize(Sign::Unsigned, value, widening.narrow)).collect_vec();
        let is_plain = |atom: &ExprId| lows.contains(atom) || !dag.reads_any(*atom, &own);
        require!(dag.reads_any(inside, &own) && dag.polynomial(inside).terms.keys().flatten().all(is_plain));

        let stand_ins = chain.iter().map(|_| dag.declare("low_bits", widening.narrow)).collect_vec();
        let narrow = stand_ins.iter().map(|&stand_in| dag.read(stand_in)).collect_vec();
        let mut replacements: Replacements = lows.iter().copied().zip(narrow.iter().copied()).collect();
        let next = dag.replace(inside, &mut replacements.clone());
        if widening.bits < widening.narrow.bits() {
            replacements.clear();
        }
        let widened = widening.apply(dag, next);
        replacements.insert(masked, widened);
        claim.conclusions.push(same(dag, masked, widened));

        step.update.retain(|variable, _| !own.contains(variable));
        let before = step.expressions().map(|expr| *expr).collect_vec();
        step.expressions().for_each(|expr| *expr = dag.replace(*expr, &mut replacements));
        let still_read = dag.variables_in(step.expressions().map(|expr| *expr));
        let mut whole = Replacements::default();
        for (index, &variable) in chain.iter().enumerate() {
            let [restored, kept] = [narrow[index], lows[index]].map(|low| widening.apply(dag, low));
            claim.premises.push(same(dag, restored, kept));
            if still_read.contains(&variable) {
                self.guards.push(dag.equal(values[index], kept));
                claim.premises.push(same(dag, values[index], kept));
            }
            self.starts.insert(stand_ins[index], lows[index]);
            self.restored.insert(variable, restored);
            whole.insert(values[index], restored);
        }
        for (expr, before) in step.expressions().zip(before) {
            *expr = dag.replace(*expr, &mut whole);
            claim.conclusions.push(same(dag, before, *expr));
        }
        step.update.extend(stand_ins.into_iter().zip(std::iter::once(next).chain(narrow)));
        Some(())
    }

    /// Replaces `variable`, if its own step masks it and nothing else sees more of it.
    fn mask_before(
        &mut self,
        dag: &mut Dag,
        step: &mut Step,
        variable: VarId,
        claim: &mut Claim,
    ) -> Option<()> {
        let (next, value) = (*step.update.get(&variable)?, dag.read(variable));
        let (masked, widening) = dag.reachable([next]).into_iter().find_map(|expr| {
            let (inside, widening) = Widening::of(dag, expr)?;
            let [kept, low] = [inside, value].map(|whole| dag.resize(Sign::Unsigned, whole, widening.narrow));
            (kept == low && widening.bits == widening.narrow.bits()).then_some((expr, widening))
        })?;
        require!(widening.narrow < dag.ty(value));
        let stand_in = dag.declare("low_bits", widening.narrow);
        let (narrow, low) = (dag.read(stand_in), dag.resize(Sign::Unsigned, value, widening.narrow));
        let mut replacements =
            Replacements::from_iter([(masked, widening.apply(dag, narrow)), (low, narrow)]);
        let before = step.expressions().map(|expr| *expr).collect_vec();
        let after = before.iter().map(|&expr| dag.replace(expr, &mut replacements)).collect_vec();
        require!(!dag.variables_in(after.iter().copied()).contains(&variable));

        claim.premises.push(same(dag, narrow, low));
        claim.conclusions.extend(before.iter().zip(&after).map(|(&old, &new)| same(dag, old, new)));
        step.expressions().zip(after).for_each(|(expr, new)| *expr = new);
        let next = step.update.remove(&variable)?;
        step.update.insert(stand_in, dag.resize(Sign::Unsigned, next, widening.narrow));
        self.starts.insert(stand_in, low);
        self.restored.insert(variable, dag.resize(Sign::Unsigned, narrow, dag.ty(value)));
        Some(())
    }
}

impl Widening {
    /// What `value` keeps the low bits of, and how.
    fn of(dag: &mut Dag, value: ExprId) -> Option<(ExprId, Widening)> {
        let wide = dag.ty(value);
        let (inside, sign, bits) = match dag.view(value) {
            (Op::And, &[inside, mask]) => {
                (inside, Sign::Unsigned, exact_log2(&(dag.as_constant(mask)? + Int::ONE))?)
            }
            (&Op::Resize(sign), &[inside]) => {
                (inside, sign, dag.ty(inside).width().filter(|bits| bits.is_power_of_two())?)
            }
            // LLVM extends a sign by shifting left and back.
            (Op::ShiftRight(Sign::Signed), &[shifted, count]) => {
                let distance = wide.shift_distance(dag.as_constant(count)?);
                let bits =
                    wide.width().map(|width| width - distance).filter(|bits| bits.is_power_of_two())?;
                let (inside, _) = dag.polynomial(shifted).divided(&power_of_two(distance), &Int::ZERO)?;
                (dag.express(inside), Sign::Signed, bits)
            }
            _ => return None,
        };
        let narrow = Type::Bits(bits.next_power_of_two().max(8));
        let keeps_its_sign = sign == Sign::Unsigned || bits >= 8;
        (Type::Bits(bits) < wide && narrow <= wide && keeps_its_sign)
            .then_some((inside, Widening { narrow, wide, sign, bits }))
    }

    fn apply(self, dag: &mut Dag, stand_in: ExprId) -> ExprId {
        let kept = dag.with(Op::And, stand_in, low_mask(self.bits));
        dag.resize(self.sign, kept, self.wide)
    }
}
