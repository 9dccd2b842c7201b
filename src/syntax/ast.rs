//! Programs as they were written. Expressions are flat, so their length costs no stack.

use crate::error::Diagnostic;

pub type Span = chumsky::span::SimpleSpan;

pub struct File<'a> {
    pub body: Vec<Statement<'a>>,
    /// Mistakes that the parser could read past.
    pub problems: Vec<Diagnostic>,
}

#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

#[derive(Clone)]
pub struct Statement<'a> {
    pub kind: StatementKind<'a>,
    pub span: Span,
}

#[derive(Clone)]
pub enum StatementKind<'a> {
    Inputs(Vec<Name<'a>>),
    Outputs(Vec<Name<'a>>),
    Assign(Name<'a>, Expression<'a>),
    /// An `if` with its `else if`s, and the last `else`.
    If(Vec<(Expression<'a>, Vec<Statement<'a>>)>, Vec<Statement<'a>>),
    While(Expression<'a>, Vec<Statement<'a>>),
    Break,
    Continue,
    Skip,
    /// What the parser skipped after a mistake.
    Unreadable,
}

/// In postfix order; each item has the span of the whole subexpression that it ends.
pub type Expression<'a> = Vec<(Item<'a>, Span)>;

#[derive(Clone, Copy)]
pub enum Item<'a> {
    Name(&'a str),
    Number(&'a str),
    Truth(bool),
    Unary(Unary),
    Binary(Binary),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Unary {
    Not,
    Negate,
    Complement,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binary {
    Or,
    And,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    BitOr,
    BitXor,
    BitAnd,
    ShiftLeft,
    ShiftRight,
    ShiftZerosIn,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

/// How tightly `!`, the comparisons and the arithmetic prefixes bind.
pub const NOT_LEVEL: u16 = 3;
pub const COMPARISON_LEVEL: u16 = 4;
pub const PREFIX_LEVEL: u16 = 11;

impl Binary {
    /// Higher levels bind more tightly.
    pub fn level(self) -> u16 {
        use Binary::*;
        match self {
            Or => 1,
            And => 2,
            Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual => COMPARISON_LEVEL,
            BitOr => 5,
            BitXor => 6,
            BitAnd => 7,
            ShiftLeft | ShiftRight | ShiftZerosIn => 8,
            Add | Subtract => 9,
            Multiply | Divide | Remainder => 10,
        }
    }
}
