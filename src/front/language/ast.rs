//! Programs as they were written. Expressions are flat, so their length costs no stack.

use crate::base::Diagnostic;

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
    Declare(Storage, Vec<Declared<'a>>),
    Assign(Name<'a>, Expression<'a>),
    /// `array[index] := value`
    Store(Name<'a>, Expression<'a>, Expression<'a>),
    /// An `if` with its `else if`s, and the last `else`.
    If(Vec<(Expression<'a>, Vec<Statement<'a>>)>, Vec<Statement<'a>>),
    While(Expression<'a>, Vec<Statement<'a>>),
    Break,
    Continue,
    Skip,
    /// What the parser skipped after a mistake.
    Unreadable,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    Input,
    Output,
    Local,
}

#[derive(Clone)]
pub struct Declared<'a> {
    pub name: Name<'a>,
    pub array: Option<Shape<'a>>,
}

/// `element[length] = [contents]`
#[derive(Clone)]
pub struct Shape<'a> {
    pub element: Name<'a>,
    pub length: Option<Expression<'a>>,
    pub contents: Option<Vec<Expression<'a>>>,
}

/// In postfix order; each item has the span of the whole subexpression that it ends.
pub type Expression<'a> = Vec<(Item<'a>, Span)>;
pub type Items<'a> = [(Item<'a>, Span)];

#[derive(Clone, Copy)]
pub enum Item<'a> {
    Name(&'a str),
    Number(&'a str),
    Truth(bool),
    Unary(Unary),
    Binary(Binary),
    /// `len(array)`
    Length(Name<'a>),
    /// `array[operand]`
    Element(Name<'a>),
}

impl Item<'_> {
    pub fn operands(self) -> usize {
        match self {
            Item::Name(_) | Item::Number(_) | Item::Truth(_) | Item::Length(_) => 0,
            Item::Unary(_) | Item::Element(_) => 1,
            Item::Binary(_) => 2,
        }
    }
}

/// Parts two expressions that stand one after the other.
pub fn split_pair<'e, 'a>(pair: &'e Items<'a>) -> (&'e Items<'a>, &'e Items<'a>) {
    let (mut start, mut missing) = (pair.len(), 1);
    while missing > 0 {
        start -= 1;
        missing = missing + pair[start].0.operands() - 1;
    }
    pair.split_at(start)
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
