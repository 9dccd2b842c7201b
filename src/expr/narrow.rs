//! Rewrites that ranges justify: settled tests, and cheaper divisions.

use super::{Dag, ExprId, Form, Op, Range, Ranges, Replacements, Sign, Type};
use crate::tally::Rewrite;

/// Processors divide 32-bit numbers faster than 64-bit ones.
const SHORT_DIVISION: Type = Type::Bits(32);

impl Dag {
    /// An expression that equals `root` wherever the assumptions of `ranges` hold.
    pub fn narrow(&mut self, root: ExprId, ranges: &mut Ranges, done: &mut Replacements) -> ExprId {
        self.rewrite(root, done, |dag, expr, operands| {
            if let Some(value) = ranges.of(dag, expr).as_point() {
                return dag.like(expr, value.clone());
            }
            // What is assumed of the old operands holds for the new ones too.
            let known: Vec<Range> =
                dag[expr].operands.iter().map(|&operand| ranges.of(dag, operand)).collect();
            match dag.narrow_node(expr, operands, &known) {
                Some(narrowed) => {
                    dag.tally.note(Rewrite::Narrow);
                    narrowed
                }
                None => dag.rebuild(expr, operands, Form::Normal),
            }
        })
    }

    fn narrow_node(&mut self, expr: ExprId, operands: &[ExprId], known: &[Range]) -> Option<ExprId> {
        let ty = self.ty(expr);
        known.iter().all(Range::is_natural).then_some(())?;
        let unsigned = match (&self[expr].op, known) {
            (Op::Remainder(_), [dividend, divisor]) if dividend.high < divisor.low => {
                return Some(operands[0]);
            }
            _ if ty == Type::Unbounded => return None,
            (Op::Divide(_), _) => Op::Divide(Sign::Unsigned),
            (Op::Remainder(_), _) => Op::Remainder(Sign::Unsigned),
            _ => return None,
        };
        let short = Range::of_type(SHORT_DIVISION, Sign::Unsigned);
        if ty > SHORT_DIVISION
            && self.as_constant(operands[1]).is_none()
            && known.iter().all(|range| range.is_within(&short))
        {
            let operands = [0, 1].map(|index| self.resize(Sign::Unsigned, operands[index], SHORT_DIVISION));
            let result = self.make(unsigned, &operands);
            return Some(self.resize(Sign::Unsigned, result, ty));
        }
        Some(self.make(unsigned, operands))
    }
}
