//! Expressions for messages: in the source's own names, and read alike in C, Rust and the while language.

use itertools::Itertools;

use super::{Dag, ExprId, Op, VarId};
use crate::base::{Int, Sign};

/// A longer expression is no help in a sentence.
const MAX_QUOTED_NODES: usize = 16;
/// A negative constant below this is most likely a mask or a multiplier without a sign.
const LEAST_SIGNED_CONSTANT: i64 = -(1 << 16);

impl Dag {
    /// What the source calls a variable, if it is one of the source's.
    pub fn source_name(&self, variable: VarId) -> Option<&str> {
        self[variable].is_named.then_some(&self[variable].name)
    }

    pub fn name_as_in_source(&mut self, variable: VarId, name: &str) {
        (self.variables[variable].name, self.variables[variable].is_named) = (name.into(), true);
    }

    /// `None` for an expression that is long, or has a name or an operation that the user would not know.
    pub fn quote(&self, expr: ExprId) -> Option<String> {
        let variables = self.variables_in([expr]);
        require!(variables.iter().map(|&variable| self.source_name(variable)).all_unique());
        self.quote_within(expr, &mut { MAX_QUOTED_NODES })
    }

    /// The expression between backticks, or else `words` for it.
    pub fn quote_or(&self, expr: ExprId, words: &str) -> String {
        self.quote(expr).map_or(words.into(), |text| format!("`{text}`"))
    }

    fn quote_within(&self, expr: ExprId, budget: &mut usize) -> Option<String> {
        *budget = budget.checked_sub(1)?;
        let (op, operands) = self.view(expr);
        let (symbol, operands) = match (op, operands) {
            (&Op::Variable(variable), _) => return self.source_name(variable).map(String::from),
            (Op::Constant(value), _)
                if *value < Int::from(LEAST_SIGNED_CONSTANT) && self.ty(expr).width().is_some() =>
            {
                return Some(format!("{:#x}", self.ty(expr).read(Sign::Unsigned, value)));
            }
            (Op::Constant(_), _) => return Some(self.show(expr)),
            (Op::Not, &[inner]) if self[inner].op == Op::Equal => ("!=".into(), self.view(inner).1),
            (Op::Not, &[inner]) if matches!(self[inner].op, Op::Less(_)) => (">=".into(), self.view(inner).1),
            (Op::Equal, _) => ("==".into(), operands),
            (Op::Add | Op::Subtract | Op::Multiply | Op::Negate | Op::Divide(_) | Op::Remainder(_), _)
            | (Op::And | Op::Or | Op::Xor | Op::ShiftLeft | Op::ShiftRight(Sign::Signed), _)
            | (Op::Less(_) | Op::LessOrEqual(_) | Op::NotEqual, _) => {
                (self.spelling(expr).0.replace('ᵤ', ""), operands)
            }
            _ => return None,
        };
        let sides = operands.iter().enumerate().map(|(index, &operand)| {
            let text = self.quote_within(operand, budget)?;
            Some(if self.needs_brackets(expr, operand, index == 0) { format!("({text})") } else { text })
        });
        match &sides.collect::<Option<Vec<_>>>()?[..] {
            [alone] => Some(format!("{symbol}{alone}")),
            sides => Some(sides.join(&format!(" {symbol} "))),
        }
    }

    /// The languages agree only on the order of sums, products and comparisons.
    fn needs_brackets(&self, outer: ExprId, inner: ExprId, is_first: bool) -> bool {
        let rank = |expr: ExprId| match self[self.literal(expr).0].op {
            Op::Multiply | Op::Divide(_) | Op::Remainder(_) => Some(2),
            Op::Add | Op::Subtract => Some(1),
            ref op => op.is_comparison().then_some(0),
        };
        match rank(outer).zip(rank(inner)) {
            _ if self[inner].operands.is_empty() => false,
            Some((outer, inner)) => inner < outer || (inner == outer && (!is_first || outer == 0)),
            None => !is_first || self[inner].op != self[outer].op || self[outer].op == Op::Negate,
        }
    }
}
