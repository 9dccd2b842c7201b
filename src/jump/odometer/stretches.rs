//! Thresholds that a counter crosses between two carries.
//!
//! ```text
//! if t < duty { on := on + 1 }  t := t + 1;  if t = period { t := 0 }
//! ```
//!
//! The steps between two carries are a *stretch* with `t < duty`, and then one without. They are phases, but
//! their order is known, so one closed form has both. Either may be empty.

use super::passage::Passage;
use super::{Odometer, STEPS, change, endless};
use crate::base::{Int, Sign, Type};
use crate::ir::{Assignment, Dag, ExprId, Form, Op};

impl Odometer<'_> {
    pub(super) fn in_stretches(&mut self, update: &Assignment, steps: ExprId) -> Option<Passage> {
        let (dag, path) = (&mut *self.dag, endless(update));
        let mut choices = path.choices(dag, path.expressions()).into_iter();
        let (atom, order) = choices.find_map(|atom| Some((atom, outcomes(dag, update, atom)?)))?;
        let (mut passage, mut left) = (Passage::default(), steps);
        for &holds in order {
            let side = path.assuming(self.dag, atom, holds)?.update;
            let length = if holds && self.dag[atom].op == Op::Equal {
                self.dag.resize(Sign::Unsigned, atom, STEPS)
            } else {
                let literal = self.dag.signed_literal(atom, holds);
                self.count_or_zero(&side, literal)?
            };
            let length = self.dag.substitute(length, &passage.form.assignment, Form::Normal);
            let length = self.dag.minimum(Sign::Unsigned, length, left);
            self.append(&mut passage, &side, length)?;
            left = self.dag.subtract(left, length);
        }
        // A counter that wraps would start them again.
        passage.guards.push(self.dag.with(Op::Equal, left, 0));
        Some(passage)
    }
}

/// The outcomes of `atom` in their order, if it compares values that move evenly.
fn outcomes(dag: &mut Dag, update: &Assignment, atom: ExprId) -> Option<&'static [bool]> {
    let (Op::Less(_) | Op::Equal, &[a, b]) = dag.view(atom) else {
        return None;
    };
    require!((Type::Bits(2)..=STEPS).contains(&dag.ty(a)));
    let [a, b] = [a, b].map(|value| change(dag, update, value));
    let drift = dag.as_constant(a)? - dag.as_constant(b)?;
    require!(drift != Int::ZERO);
    Some(match dag[atom].op {
        Op::Equal => &[false, true, false],
        _ if drift > Int::ZERO => &[true, false],
        _ => &[false, true],
    })
}
