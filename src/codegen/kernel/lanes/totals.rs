//! Sums, counts and extremes of a generator's values.

use inkwell::IntPredicate::{SLT, ULT};

use super::Kernel;
use crate::base::Sign;
use crate::codegen::kernel::scan::totals_before;
use crate::codegen::vector::{Bindings, Value};
use crate::ir::lanes::{Reduction, Total};

impl<'ctx, 'a> Kernel<'ctx, 'a, '_> {
    /// A vector for each total.
    pub(super) fn first_totals(&self) -> Vec<Value<'ctx, 'a>> {
        let first = |total: &Total| match total.reduction {
            Reduction::Add | Reduction::Xor if !total.is_running => {
                self.code.constant(self.code.dag.ty(total.term).bits(), vec![0; self.lanes])
            }
            _ => self.inputs[&total.variable].splat(self.lanes),
        };
        self.scheme.totals.iter().map(first).collect()
    }

    /// Binds each running total to its values before a group's passes, and takes it past them.
    pub(super) fn run_totals(&self, bindings: &mut Bindings<'ctx, 'a>, totals: &mut [Value<'ctx, 'a>]) {
        for (total, carry) in self.scheme.totals.iter().zip(totals).filter(|(total, _)| total.is_running) {
            let terms = self.code.evaluate(&[total.term], bindings)[0].splat(self.lanes);
            let before = match self.lanes {
                1 => std::mem::replace(carry, combine(total.reduction, *carry, terms)),
                _ => totals_before(total.reduction == Reduction::Xor, terms, carry),
            };
            bindings.insert(total.variable, before);
        }
    }

    /// Takes a term for each total from `terms`, and adds it to those that are not running.
    pub(super) fn gather(
        &self,
        totals: &mut [Value<'ctx, 'a>],
        terms: impl Iterator<Item = Value<'ctx, 'a>>,
    ) {
        for ((total, sums), term) in self.scheme.totals.iter().zip(totals).zip(terms) {
            if !total.is_running {
                *sums = combine(total.reduction, *sums, term);
            }
        }
    }

    pub(super) fn last_totals(&self, totals: &[Value<'ctx, 'a>]) -> Bindings<'ctx, 'a> {
        let last = |(total, lanes): (&Total, &Value<'ctx, 'a>)| {
            let first = self.inputs[&total.variable];
            let all = || lanes.reduce(name(total.reduction)).resize(Sign::Unsigned, first.bits());
            (
                total.variable,
                if total.is_running { lanes.lane(0) } else { combine(total.reduction, first, all()) },
            )
        };
        self.scheme.totals.iter().zip(totals).map(last).collect()
    }
}

fn combine<'ctx, 'a>(reduction: Reduction, a: Value<'ctx, 'a>, b: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    let is_less = |sign: Sign| a.compare(if sign == Sign::Signed { SLT } else { ULT }, b);
    match reduction {
        Reduction::Add => a + b,
        Reduction::Xor => a ^ b,
        Reduction::Or => a | b,
        Reduction::And => a & b,
        Reduction::Minimum(sign) => is_less(sign).select(a, b),
        Reduction::Maximum(sign) => is_less(sign).select(b, a),
    }
}

fn name(reduction: Reduction) -> &'static str {
    match reduction {
        Reduction::Add => "add",
        Reduction::Xor => "xor",
        Reduction::Or => "or",
        Reduction::And => "and",
        Reduction::Minimum(Sign::Unsigned) => "umin",
        Reduction::Minimum(Sign::Signed) => "smin",
        Reduction::Maximum(Sign::Unsigned) => "umax",
        Reduction::Maximum(Sign::Signed) => "smax",
    }
}
