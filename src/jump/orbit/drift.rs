//! What must repeat for all the rest to grow evenly.
//!
//! Say that some passes have taken the state from `s` to `s + d`. If a pass from any state on the way, moved by `d`,
//! observes the same values and ends moved by `d`, then the same passes follow again, and again. So each expression
//! gets a *drift*: what it gains when the state gains `d`. That is written as an expression in which each variable
//! stands for its own gain. Sums and constant multiples pass drifts on, and other operations set conditions:
//!
//! | Expression | Drift | Condition |
//! | --- | --- | --- |
//! | `year % 400` | 0 | `year` gains a multiple of 400, and does not wrap |
//! | `i & 7` | 0 | `i` gains a multiple of 8 |
//! | `hare < tortoise` | 0 | both gain the same, and neither wraps |
//! | `c ? total + 1 : total` | `total` | `c` gains nothing |
//! | `x * x` | 0 | `x` gains nothing: it is in the *core* |
//!
//! Whether a value would wrap is told at run time, from its extremes over one cycle.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::pass::Pass;
use crate::base::{Int, Sign, Type, bit_length, low_mask, power_of_two};
use crate::ir::{ADDRESS, Dag, ExprId, Op, VarId};

#[derive(Default)]
pub struct Drift {
    /// The variables that must come back.
    pub core: BTreeSet<VarId>,
    pub keys: Vec<Key>,
    pub watches: Vec<Watch>,
    /// No entry is a drift of 0.
    drifts: FxHashMap<ExprId, ExprId>,
}

/// A function of the variables' gains that must be 0.
#[derive(Clone, PartialEq)]
pub struct Key {
    pub gain: ExprId,
    /// `None` for a difference.
    pub modulus: Option<Modulus>,
}

#[derive(Clone, PartialEq)]
pub enum Modulus {
    Constant(Int),
    Invariant,
}

/// A value at the header that must not drift out of a range, in the order of `sign`.
#[derive(Clone, Copy, PartialEq)]
pub struct Watch {
    pub value: ExprId,
    pub sign: Sign,
    pub floor: ExprId,
    pub ceiling: ExprId,
}

impl Watch {
    /// The range is that of the type. `None` for a value that the search cannot follow, or that soon wraps.
    pub fn for_wrapping(dag: &mut Dag, pass: &Pass, value: ExprId, sign: Sign) -> Option<Watch> {
        let ty = dag.ty(value);
        require!(Type::Bits(16) < ty && ty <= ADDRESS && pass.is_known(dag, value));
        let (least, greatest) = ty.limits(sign)?;
        Some(Watch { value, sign, floor: dag.constant(ty, least), ceiling: dag.constant(ty, greatest) })
    }
}

impl Drift {
    /// `tests` must come out the same in each cycle. `core` is where the core starts.
    pub fn of(
        dag: &mut Dag,
        pass: &Pass,
        tests: &[ExprId],
        limits: &[Watch],
        mut core: BTreeSet<VarId>,
    ) -> Drift {
        let observed = pass.observed.iter().filter(|(purpose, _)| !purpose.may_end_the_loop());
        let observed: Vec<ExprId> = observed.map(|&(_, value)| value).chain(tests.iter().copied()).collect();
        let roots =
            observed.iter().chain(pass.update.values()).chain(limits.iter().map(|limit| &limit.value));
        let nodes = dag.reachable(roots.copied());
        loop {
            let mut drift = Drift { core: core.clone(), ..Drift::default() };
            for &expr in &nodes {
                let own = drift.of_node(dag, pass, expr).filter(|&own| !dag.is(own, 0));
                drift.drifts.extend(own.map(|own| (expr, own)));
            }
            observed.iter().for_each(|&value| drift.hold(dag, value));
            for (&variable, &next) in &pass.update {
                let now = dag.read(variable);
                let own = if core.contains(&variable) { dag.like(now, 0) } else { now };
                let gap = drift.gain(dag, next);
                let gap = dag.subtract(gap, own);
                drift.require_zero(dag, gap);
            }
            if drift.core == core {
                drift.watches.extend(limits.iter().filter(|limit| drift.drifts.contains_key(&limit.value)));
                return drift;
            }
            core = drift.core;
        }
    }

    /// Whether nothing in the pass reads `sum`, except to add to it.
    pub fn is_only_added_to(dag: &mut Dag, pass: &Pass, sum: VarId) -> bool {
        let others = pass.update.keys().copied().filter(|&other| other != sum).collect();
        let observed: Vec<ExprId> = pass.observed.iter().map(|&(_, value)| value).collect();
        let drift = Drift::of(dag, pass, &observed, &[], others);
        !drift.core.contains(&sum) && drift.keys.is_empty() && drift.watches.is_empty()
    }

    pub fn gain(&self, dag: &mut Dag, expr: ExprId) -> ExprId {
        self.drifts.get(&expr).copied().unwrap_or_else(|| dag.like(expr, 0))
    }

    fn of_node(&mut self, dag: &mut Dag, pass: &Pass, expr: ExprId) -> Option<ExprId> {
        if let Some(variable) = dag.as_variable(expr) {
            return (pass.update.contains_key(&variable) && !self.core.contains(&variable)).then_some(expr);
        }
        let (op, operands, ty) = (dag[expr].op.clone(), dag[expr].operands.clone(), dag.ty(expr));
        require!(operands.iter().any(|operand| self.drifts.contains_key(operand)));
        let gains: Vec<ExprId> = operands.iter().map(|&operand| self.gain(dag, operand)).collect();
        let constant = |dag: &Dag, operand: ExprId| dag.as_constant(operand).cloned();
        match (op.clone(), &operands[..]) {
            (Op::Add | Op::Subtract | Op::Negate, _) => return Some(dag.make(op, &gains)),
            (Op::Multiply | Op::ShiftLeft, &[_, by]) if constant(dag, by).is_some() => {
                return Some(dag.make(op, &[gains[0], by]));
            }
            (Op::Multiply, &[by, _]) if constant(dag, by).is_some() => {
                return Some(dag.multiply(by, gains[1]));
            }
            (Op::Resize(sign), &[from]) if ty < dag.ty(from) || self.watch(dag, pass, &[from], &[sign]) => {
                return Some(dag.resize(Sign::Signed, gains[0], ty));
            }
            (Op::Select, &[condition, ..]) => {
                self.hold(dag, condition);
                self.require_equal(dag, gains[1], gains[2]);
                return Some(gains[2]);
            }
            (Op::Equal | Op::NotEqual, _) => self.require_equal(dag, gains[0], gains[1]),
            (Op::Less(sign), _)
                if gains.iter().all(|&gain| !dag.is(gain, 0))
                    && self.watch(dag, pass, &operands, &[sign]) =>
            {
                self.require_equal(dag, gains[0], gains[1]);
            }
            (Op::And, &[_, mask])
                if let Some(mask) = constant(dag, mask).filter(|mask| *mask > Int::ZERO) =>
            {
                let bits = bit_length(&mask);
                let gain = dag.with(Op::And, gains[0], low_mask(bits));
                self.add_key(dag, gain, Some(Modulus::Constant(power_of_two(bits))));
            }
            // A signed remainder changes where its dividend changes sign.
            (Op::Remainder(sign), &[dividend, divisor])
                if pass.is_invariant(dag, divisor)
                    && self.watch(dag, pass, &[dividend], &[sign, Sign::Unsigned]) =>
            {
                let falls = dag.is_negative(gains[0]);
                let size = dag.negate_if(falls, gains[0]);
                let modulus = constant(dag, divisor)
                    .map(|divisor| Modulus::Constant(ty.read(Sign::Unsigned, &divisor)));
                let gain = dag.make(op, &[size, divisor]);
                self.add_key(dag, gain, modulus.or(Some(Modulus::Invariant)));
            }
            _ => operands.iter().for_each(|&operand| self.hold(dag, operand)),
        }
        None
    }

    /// Keeps `values` from wrapping, if it can.
    fn watch(&mut self, dag: &mut Dag, pass: &Pass, values: &[ExprId], signs: &[Sign]) -> bool {
        let watches: Option<Vec<Watch>> = itertools::iproduct!(values, signs)
            .map(|(&value, &sign)| Watch::for_wrapping(dag, pass, value, sign))
            .collect();
        for &watch in watches.iter().flatten() {
            if !self.watches.contains(&watch) {
                self.watches.push(watch);
            }
        }
        watches.is_some()
    }

    fn hold(&mut self, dag: &mut Dag, expr: ExprId) {
        let gain = self.gain(dag, expr);
        self.require_zero(dag, gain);
    }

    fn require_equal(&mut self, dag: &mut Dag, a: ExprId, b: ExprId) {
        let gap = dag.subtract(a, b);
        self.require_zero(dag, gap);
    }

    fn require_zero(&mut self, dag: &mut Dag, gain: ExprId) {
        let (variables, ty) = (dag.variables_in([gain]), dag.ty(gain));
        let factors = dag.polynomial(gain).terms.values().fold(Int::ZERO, |sum, factor| sum + factor);
        if variables.iter().any(|&variable| dag[variable].ty > ty) {
            self.add_key(dag, gain, Some(Modulus::Constant(power_of_two(ty.bits()))));
        } else if variables.len() == 2 && ty.wrap(factors).is_zero() {
            self.add_key(dag, gain, None);
        } else {
            self.core.extend(variables);
        }
    }

    fn add_key(&mut self, dag: &Dag, gain: ExprId, modulus: Option<Modulus>) {
        let key = Key { gain, modulus };
        if !dag.is(gain, 0) && !self.keys.contains(&key) {
            self.keys.push(key);
        }
    }
}
