//! The words of the text form, which the printer and the parser share.

use crate::base::Sign::{Signed, Unsigned};
use crate::base::Type;
use crate::ir::{Op, Role, Stop};

/// How tightly an operator binds, from a select to what never needs parentheses.
pub type Level = u8;
pub const SELECT: Level = 0;
pub const PREFIX: Level = 10;
pub const ATOM: Level = 11;

/// Conditions are spelt with the last entry for their operation, and integers with the first.
pub const INFIX: &[(&str, Op, Level)] = &[
    ("==", Op::Equal, 3),
    ("!=", Op::NotEqual, 3),
    ("<", Op::Less(Signed), 3),
    ("<u", Op::Less(Unsigned), 3),
    ("<=", Op::LessOrEqual(Signed), 3),
    ("<=u", Op::LessOrEqual(Unsigned), 3),
    ("|", Op::Or, 4),
    ("^", Op::Xor, 5),
    ("&", Op::And, 6),
    ("<<", Op::ShiftLeft, 7),
    (">>", Op::ShiftRight(Signed), 7),
    (">>>", Op::ShiftRight(Unsigned), 7),
    ("+", Op::Add, 8),
    ("-", Op::Subtract, 8),
    ("*", Op::Multiply, 9),
    ("/", Op::Divide(Signed), 9),
    ("/u", Op::Divide(Unsigned), 9),
    ("%", Op::Remainder(Signed), 9),
    ("%u", Op::Remainder(Unsigned), 9),
    ("||", Op::Or, 1),
    ("&&", Op::And, 2),
];

pub fn infix(op: &Op, ty: Type) -> Option<(&'static str, Level)> {
    let mut entries = INFIX.iter().filter(|(_, entry, _)| entry == op);
    let (symbol, _, level) = if ty == Type::BOOL { entries.next_back() } else { entries.next() }?;
    Some((symbol, *level))
}

/// The operations that are written as calls, with the number of their operands.
pub const FUNCTIONS: &[(&str, Op, usize)] = &[
    ("signed", Op::Resize(Signed), 1),
    ("unsigned", Op::Resize(Unsigned), 1),
    ("trailing_zeros", Op::TrailingZeros, 1),
    ("leading_zeros", Op::LeadingZeros, 1),
    ("count_ones", Op::CountOnes, 1),
    ("carryless_product", Op::CarrylessMultiply, 2),
    ("has_carryless_product", Op::HasCarrylessMultiply, 1),
];

/// Declares the word for each value of an enum, and for the parser the way back. A value that is
/// missing here does not compile.
macro_rules! words {
    ($ty:ident, $word_of:ident, $named:ident, { $($value:ident => $word:literal,)* }) => {
        pub fn $word_of(value: $ty) -> &'static str {
            match value { $($ty::$value => $word,)* }
        }

        #[cfg(test)]
        pub fn $named(word: &str) -> Option<$ty> {
            match word { $($word => Some($ty::$value),)* _ => None }
        }
    };
}

words!(Stop, stop_word, stop_named, {
    Finish => "finish",
    DivisionByZero => "division_by_zero",
    OutsideArray => "outside_array",
});

words!(Role, role_word, role_named, {
    Ordinary => "ordinary",
    Shortcut => "shortcut",
    ShortLoop => "short_loop",
});

pub fn type_word(ty: Type) -> String {
    match ty {
        Type::BOOL => "bool".into(),
        Type::Bits(width) => format!("i{width}"),
        Type::Unbounded => "int".into(),
    }
}

#[cfg(test)]
pub fn type_named(word: &str) -> Option<Type> {
    match word {
        "bool" => Some(Type::BOOL),
        "int" => Some(Type::Unbounded),
        _ => Some(Type::Bits(word.strip_prefix('i')?.parse::<std::num::NonZeroU16>().ok()?.get().into())),
    }
}

pub fn continues_word(character: char) -> bool {
    character.is_alphanumeric() || "_.".contains(character)
}

/// A name as it stands, or in quotes if it would be read as something else.
pub fn quoted(name: &str) -> String {
    let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && name.chars().all(continues_word)
        && !matches!(name, "true" | "false");
    if is_word { name.into() } else { serde_json::Value::from(name).to_string() }
}
