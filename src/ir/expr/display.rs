//! Expressions as text, in the spelling of the while language.

use itertools::Itertools;

use super::{Assignment, Dag, ExprId, Op};
use crate::base::{Sign, Type};

/// Sharing can make the text of a small DAG endless; nodes beyond this many appear by their ids.
const MAX_SHOWN_NODES: usize = 48;
/// Longer constants are cut short.
const MAX_SHOWN_DIGITS: usize = 60;
const ATOM: u8 = 11;

impl Dag {
    pub fn show(&self, expr: ExprId) -> String {
        self.show_within(expr, 0, &mut { MAX_SHOWN_NODES })
    }

    /// One node, with the operations under it named by their ids.
    pub fn show_node(&self, expr: ExprId) -> String {
        self.show_within(expr, 0, &mut 1)
    }

    pub fn show_assignment(&self, assignment: &Assignment) -> Vec<String> {
        let line = |(&variable, &value): (&super::VarId, &ExprId)| {
            format!("{} := {}", self[variable].name, self.show(value))
        };
        assignment.iter().map(line).collect()
    }

    fn show_within(&self, expr: ExprId, context: u8, budget: &mut usize) -> String {
        let (symbol, level) = self.spelling(expr);
        let (op, operands) = self.view(expr);
        if operands.is_empty() {
            return symbol;
        }
        let Some(rest) = budget.checked_sub(1) else {
            return expr.to_string();
        };
        *budget = rest;
        let mut show = |operand: ExprId, context: u8| self.show_within(operand, context, budget);
        let (text, level) = match (op, operands) {
            (Op::Not, &[inner]) if matches!(self[inner].op, Op::Equal | Op::Less(_)) => {
                let opposite = self.spelling(inner).0.replace('=', "!=").replace('<', ">=");
                let sides = &self[inner].operands;
                (format!("{} {opposite} {}", show(sides[0], 4), show(sides[1], 4)), 3)
            }
            (Op::Select, &[condition, a, b]) => {
                (format!("{} ? {} : {}", show(condition, 1), show(a, 1), show(b, 0)), 0)
            }
            _ if level == ATOM => {
                (format!("{symbol}({})", operands.iter().map(|&operand| show(operand, 0)).join(", ")), ATOM)
            }
            (_, &[a, b]) => (format!("{} {symbol} {}", show(a, level), show(b, level + 1)), level),
            _ => (format!("{symbol}{}", show(operands[0], level)), level),
        };
        if level < context { format!("({text})") } else { text }
    }

    /// A node's own text, and how tightly it binds.
    pub fn spelling(&self, expr: ExprId) -> (String, u8) {
        let ty = self.ty(expr);
        let is_condition = ty == Type::BOOL;
        let marked = |symbol: &str, sign: Sign, level: u8| {
            (format!("{symbol}{}", if sign == Sign::Unsigned { "ᵤ" } else { "" }), level)
        };
        let (symbol, level) = match self[expr].op {
            Op::Constant(ref value) if is_condition => return ((!value.is_zero()).to_string(), ATOM),
            Op::Constant(ref value) => {
                let mut digits = value.to_string();
                if digits.len() > MAX_SHOWN_DIGITS {
                    digits.replace_range(MAX_SHOWN_DIGITS.., "…");
                }
                return (digits, ATOM);
            }
            Op::Binomial(bottom) => return (format!("choose{bottom}"), ATOM),
            Op::Lookup(table) => return (table.to_string(), ATOM),
            Op::Result(index) => return (format!("result{index}"), ATOM),
            Op::Repeat(routine) => (self.routine(routine).name, ATOM),
            Op::CarrylessMultiply => ("carryless_product", ATOM),
            Op::HasCarrylessMultiply => ("has_carryless_product", ATOM),
            Op::Variable(variable) => return (self[variable].name.clone(), ATOM),
            Op::Resize(sign) => {
                let letter = if sign == Sign::Signed { 'i' } else { 'u' };
                return (ty.width().map_or("int".into(), |width| format!("{letter}{width}")), ATOM);
            }
            Op::Less(sign) => return marked("<", sign, 3),
            Op::LessOrEqual(sign) => return marked("<=", sign, 3),
            Op::Divide(sign) => return marked("/", sign, 9),
            Op::Remainder(sign) => return marked("%", sign, 9),
            Op::Select => ("?:", 0),
            Op::Or if is_condition => ("||", 1),
            Op::And if is_condition => ("&&", 2),
            Op::Not if is_condition => ("!", 10),
            Op::Equal => ("=", 3),
            Op::NotEqual => ("!=", 3),
            Op::Or => ("|", 4),
            Op::Xor => ("^", 5),
            Op::And => ("&", 6),
            Op::ShiftLeft => ("<<", 7),
            Op::ShiftRight(Sign::Signed) => (">>", 7),
            Op::ShiftRight(Sign::Unsigned) => (">>>", 7),
            Op::Add => ("+", 8),
            Op::Subtract => ("-", 8),
            Op::Multiply => ("*", 9),
            Op::Negate => ("-", 10),
            Op::Not => ("~", 10),
            Op::TrailingZeros => ("trailing_zeros", ATOM),
            Op::LeadingZeros => ("leading_zeros", ATOM),
            Op::Float(float) => (float.name(), ATOM),
            Op::CountOnes => ("count_ones", ATOM),
        };
        (symbol.into(), level)
    }
}
