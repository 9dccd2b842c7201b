//! The ranges to assume of the quotients, so that divisions fold.
//!
//! `(3q + 1) % 3` is 1 only while `3q + 1` is not negative and does not wrap. For `q = -1` the signed
//! remainder is -2, and in 8 bits `q = 43` gives 130, which wraps to -126 and leaves 0. So a quotient
//! is kept to one side of zero and away from the end of its type. The jump tests these ranges, so
//! the margins here decide only how often it applies.

use dashu_int::ops::Abs;
use itertools::Itertools;

use super::Periods;
use super::control::{ControlState, ControlVariable, Valuation};
use super::variables::{divisor_of, lcm};
use crate::analysis::{Bound, Range};
use crate::base::{Int, Type, is_negative, power_of_two};
use crate::ir::{Dag, ExprId, Form, Replacements};
use crate::recurrence::Path;

/// The shares of its bits that a variable may use, widest first. The narrower ones leave room for
/// a multiple of it, its square and its cube.
const BIT_SHARES: [f64; 4] = [1.0, 0.75, 0.45, 0.3];
/// A quotient stays this far below its top, to leave room for offsets in the dividends.
const FIXED_HEADROOM: usize = 64;
/// It also stays below by this many times what it travels in a period.
const PERIODS_OF_HEADROOM: usize = 8;
/// In a narrow type, the headroom is at most one of this many parts of the range.
const HEADROOM_PARTS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    AboveZero,
    BelowZero,
}

impl Periods<'_> {
    /// The control state with the widest ranges that fold the most: above zero, and perhaps below.
    pub(super) fn control_states(
        &self,
        dag: &mut Dag,
        path: &Path,
        variables: &[ControlVariable],
        start: &Valuation,
    ) -> Vec<ControlState> {
        let free = ControlState::new(variables, self.bounds);
        let (mut fewest, mut best_share) = (divisions_left(dag, path, &free, start), None);
        for share in BIT_SHARES {
            let confined = self.confine(dag, path, variables, share, Side::AboveZero);
            let left = divisions_left(dag, path, &confined, start);
            if left < fewest {
                (fewest, best_share) = (left, Some(share));
            }
        }
        let Some(share) = best_share else {
            return vec![free];
        };
        let needs_both_sides = variables.iter().any(|control| self.is_signed_residue(dag, path, control));
        let sides = std::iter::once(Side::AboveZero).chain(needs_both_sides.then_some(Side::BelowZero));
        sides.map(|side| self.confine(dag, path, variables, share, side)).collect()
    }

    /// Whether this is the residue of a variable that may well be negative.
    fn is_signed_residue(&self, dag: &mut Dag, path: &Path, control: &ControlVariable) -> bool {
        let (variable, value) = (control.variable(), dag.read(control.variable()));
        let stride = dag.subtract(path.update[&variable], value);
        let is_natural = |expr: ExprId| self.bounds.clone().of(dag, expr).is_natural();
        // A counter this wide that rises from zero or more is unlikely ever to wrap.
        let only_rises = self.entry.get(&variable).is_some_and(|&first| is_natural(first))
            && is_natural(stride)
            && dag.ty(value) >= Type::Bits(64);
        control.is_residue() && !is_natural(value) && !only_rises
    }

    /// The control state whose variables use `share` of their bits, on one side of zero.
    fn confine(
        &self,
        dag: &mut Dag,
        path: &Path,
        variables: &[ControlVariable],
        share: f64,
        side: Side,
    ) -> ControlState {
        let mut state = ControlState::new(variables, self.bounds);
        let moduli = variables.iter().filter_map(ControlVariable::modulus);
        let common_modulus = moduli.fold(Int::ONE, |common, modulus| lcm(&common, modulus));
        for control in variables {
            let ControlVariable::Residue { variable, modulus, quotient } = control else {
                continue;
            };
            let (value, quotient) = (dag.read(*variable), dag.read(*quotient));
            let stride = dag.subtract(path.update[variable], value);
            let stride = dag.as_constant(stride).cloned().unwrap_or(Int::ONE);
            // An estimate of how far the quotient moves in one period.
            let travel = (&common_modulus / modulus) * (&stride).abs() * variables.len();
            let high = largest_quotient(dag.ty(value), share, modulus, &travel);
            let nears_zero = is_negative(&stride) == (side == Side::AboveZero);
            let magnitudes = Range { low: Bound::At(if nears_zero { travel + 2 } else { Int::ONE }), high };
            let range = match side {
                Side::AboveZero => magnitudes,
                // The residue is added, so below zero it takes the variable up to one quotient nearer.
                Side::BelowZero => magnitudes.plus(&Range::new(1, 0)).negated(),
            };
            let conditions =
                if range.is_empty() { vec![dag.boolean(false)] } else { dag.within(quotient, &range) };
            state.assumptions.extend(conditions);
            state.ranges.assume(quotient, range);
        }
        state
    }
}

/// The quotient at which a variable uses `share` of its bits, less the headroom.
fn largest_quotient(ty: Type, share: f64, modulus: &Int, travel: &Int) -> Bound {
    ty.width().map_or(Bound::Top, |width| {
        let top = power_of_two(((width - 1) as f64 * share) as usize) / modulus;
        let wanted = Int::from(FIXED_HEADROOM) + travel * Int::from(PERIODS_OF_HEADROOM);
        Bound::At(&top - wanted.min(&top / Int::from(HEADROOM_PARTS)))
    })
}

/// How many divisions and masks of the quotients are left in a step from `start`.
fn divisions_left(dag: &mut Dag, path: &Path, control: &ControlState, start: &Valuation) -> usize {
    let (state, mut ranges) = (control.assignment(dag, start), control.ranges.clone());
    let quotients = dag.variables_in(state.values().copied());
    let divisions = dag
        .reachable(path.expressions())
        .into_iter()
        .filter(|&expr| divisor_of(dag, expr).is_some())
        .collect_vec();
    let step = divisions.into_iter().map(|expr| {
        let expr = dag.substitute(expr, &state, Form::Normal);
        dag.narrow(expr, &mut ranges, &mut Replacements::default())
    });
    let step = step.collect_vec();
    dag.reachable(step)
        .into_iter()
        .filter(|&expr| divisor_of(dag, expr).is_some() && !dag.variables_in([expr]).is_disjoint(&quotients))
        .count()
}
