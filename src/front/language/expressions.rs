//! Checks an expression's types and enters it in the DAG, as it was written.

use super::ast::{Binary, COMPARISON_LEVEL, Item, Items, Span, Unary};
use crate::base::{Diagnostic, Sign, Type, is_negative, parse_integer, shorten};
use crate::ir::{Dag, ExprId, Op};

#[derive(Clone, Copy)]
pub struct Value {
    pub expr: ExprId,
    /// When computing it divides by zero, if it ever can, and a span around the divisors in doubt.
    pub fails: Option<(ExprId, Span)>,
    pub span: Span,
}

pub struct Checker<'a> {
    pub dag: &'a mut Dag,
    /// The type of the language's integers.
    pub integer: Type,
    pub problems: &'a mut Vec<Diagnostic>,
}

impl Checker<'_> {
    /// Applies `items` to the values on `stack`, and gives those that are left from the first that names
    /// an array. `read` gives the value of a variable.
    pub fn advance<'e, 'a>(
        &mut self,
        stack: &mut Vec<Value>,
        mut items: &'e Items<'a>,
        mut read: impl FnMut(&mut Dag, &'a str, Span) -> ExprId,
    ) -> &'e Items<'a> {
        while let [(item, span), rest @ ..] = items {
            let (span, mut rest) = (*span, rest);
            let plain = |expr: ExprId| Value { expr, fails: None, span };
            let value = match *item {
                Item::Length(_) | Item::Element(_) => break,
                Item::Name(name) => plain(read(self.dag, name, span)),
                Item::Truth(holds) => plain(self.dag.boolean(holds)),
                Item::Number(digits) => match rest {
                    [(Item::Unary(Unary::Negate), span), after @ ..] => {
                        rest = after;
                        self.literal(&format!("-{digits}"), *span)
                    }
                    _ => self.literal(digits, span),
                },
                Item::Unary(operator) => {
                    let operand = stack.remove(stack.len() - 1);
                    let ty = if operator == Unary::Not { Type::BOOL } else { self.integer };
                    let operand = self.expect(operand, ty);
                    let op = if operator == Unary::Negate { Op::Negate } else { Op::Not };
                    Value { expr: self.dag.verbatim(op, &[operand.expr]), fails: operand.fails, span }
                }
                Item::Binary(operator) => {
                    let operands = stack.split_off(stack.len() - 2);
                    self.binary(operator, operands[0], operands[1], span)
                }
            };
            stack.push(value);
            items = rest;
        }
        items
    }

    fn literal(&mut self, text: &str, span: Span) -> Value {
        let value = parse_integer(text).unwrap_or_else(|why| {
            self.problems.push(Diagnostic::new(span, format!("`{}` {why}", shorten(text))));
            0.into()
        });
        // Narrower types exist for tests, whose literals just wrap.
        if self.integer != Type::Unbounded && !Type::Bits(64).admits(&value) {
            let problem = Diagnostic::new(span, format!("`{}` does not fit in 64 bits", shorten(text)));
            self.problems.push(problem.help("literals run from -2^63 to 2^64-1; `--int exact` has no limit"));
        }
        Value { expr: self.dag.constant(self.integer, value), fails: None, span }
    }

    fn binary(&mut self, operator: Binary, left: Value, right: Value, span: Span) -> Value {
        let ty = if matches!(operator, Binary::And | Binary::Or) { Type::BOOL } else { self.integer };
        if operator.level() == COMPARISON_LEVEL
            && self.dag[left.expr].op.is_comparison()
            && self.dag.ty(right.expr) == ty
        {
            self.problems.push(
                Diagnostic::new(span, "comparisons do not chain")
                    .help("join them with `&&`, as in `a < b && b < c`"),
            );
            return Value { span, ..left };
        }
        let (left, right) = (self.expect(left, ty), self.expect(right, ty));
        self.check_shift(operator, right, span);
        let mirrored = matches!(operator, Binary::Greater | Binary::GreaterOrEqual);
        let operands = if mirrored { [right.expr, left.expr] } else { [left.expr, right.expr] };
        let expr = self.dag.verbatim(operation(operator), &operands);
        Value { expr, fails: self.failure(operator, left, right), span }
    }

    fn failure(&mut self, operator: Binary, left: Value, right: Value) -> Option<(ExprId, Span)> {
        let dag = &mut *self.dag;
        // The right side of `&&` and `||` runs only when it decides the result.
        let right_fails = right.fails.map(|(fails, span)| {
            (
                match operator {
                    Binary::And => dag.verbatim(Op::And, &[left.expr, fails]),
                    Binary::Or => {
                        let undecided = dag.verbatim(Op::Not, &[left.expr]);
                        dag.verbatim(Op::And, &[undecided, fails])
                    }
                    _ => fails,
                },
                span,
            )
        });
        let may_be_zero = dag.as_constant(right.expr).is_none_or(|divisor| divisor.is_zero());
        let own = (matches!(operator, Binary::Divide | Binary::Remainder) && may_be_zero).then(|| {
            let zero = dag.like(right.expr, 0);
            (dag.verbatim(Op::Equal, &[right.expr, zero]), right.span)
        });
        [left.fails, right_fails, own].into_iter().flatten().reduce(|(a, first), (b, second)| {
            (dag.verbatim(Op::Or, &[a, b]), (first.start.min(second.start)..first.end.max(second.end)).into())
        })
    }

    fn check_shift(&mut self, operator: Binary, count: Value, span: Span) {
        let is_literal = self
            .dag
            .as_constant(count.expr)
            .is_some_and(|count| !is_negative(count) && u32::try_from(count).is_ok());
        let problem = match operator {
            _ if self.integer != Type::Unbounded => return,
            Binary::ShiftZerosIn => Diagnostic::new(span, "`>>>` has no meaning for exact integers")
                .help("use `>>`, or `--int wrap`"),
            Binary::ShiftLeft | Binary::ShiftRight if !is_literal => {
                Diagnostic::new(count.span, "the count of an exact shift must be a literal from 0 to 2^32-1")
                    .help("multiply or divide instead, or use `--int wrap`")
            }
            _ => return,
        };
        self.problems.push(problem);
    }

    /// After a mistake, the result is a stand-in of type `wanted`.
    pub fn expect(&mut self, value: Value, wanted: Type) -> Value {
        if self.dag.ty(value.expr) == wanted {
            return value;
        }
        self.problems.push(if wanted == Type::BOOL {
            let comparison = format!("{} != 0", self.dag.show(value.expr));
            Diagnostic::new(value.span, "this is an integer, but a condition is needed")
                .help(format!("compare it, as in `{}`", shorten(&comparison)))
        } else {
            Diagnostic::new(value.span, "this is a condition, but an integer is needed")
                .help("choose the value with `if … { x := 1 } else { x := 0 }`")
        });
        Value { expr: self.dag.constant(wanted, 1), ..value }
    }
}

fn operation(operator: Binary) -> Op {
    match operator {
        Binary::Or | Binary::BitOr => Op::Or,
        Binary::And | Binary::BitAnd => Op::And,
        Binary::Less | Binary::Greater => Op::Less(Sign::Signed),
        Binary::LessOrEqual | Binary::GreaterOrEqual => Op::LessOrEqual(Sign::Signed),
        Binary::Equal => Op::Equal,
        Binary::NotEqual => Op::NotEqual,
        Binary::BitXor => Op::Xor,
        Binary::ShiftLeft => Op::ShiftLeft,
        Binary::ShiftRight => Op::ShiftRight(Sign::Signed),
        Binary::ShiftZerosIn => Op::ShiftRight(Sign::Unsigned),
        Binary::Add => Op::Add,
        Binary::Subtract => Op::Subtract,
        Binary::Multiply => Op::Multiply,
        Binary::Divide => Op::Divide(Sign::Signed),
        Binary::Remainder => Op::Remainder(Sign::Signed),
    }
}
