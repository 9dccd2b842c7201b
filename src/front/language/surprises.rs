//! What is valid, but probably not what was meant.

use super::ast::{Binary, COMPARISON_LEVEL, Span};
use super::lexer::{Token, tokens};
use crate::base::{Diagnostic, Type, parse_integer, shorten};

/// The warnings for a program whose integers have type `ty`, in source order.
pub fn warnings(text: &str, ty: Type) -> Vec<Diagnostic> {
    let tokens = tokens(text).unwrap_or_default();
    let works_on_bits = tokens.iter().any(|(token, _)| match *token {
        Token::Operator(operator) => is_bitwise(operator) && operator != Binary::BitXor,
        Token::Number(digits) => !is_decimal(digits),
        token => token == Token::Fixed("~"),
    });
    let found =
        (0..tokens.len()).map(|index| Place { tokens: &tokens, index }).filter_map(|place| {
            match place.token(0)? {
                Token::Operator(Binary::BitXor) => place.power(works_on_bits),
                Token::Number(digits) => place
                    .octal(digits)
                    .or_else(|| place.beyond_word(digits).filter(|_| ty != Type::Unbounded)),
                _ => None,
            }
        });
    found.take(Diagnostic::MAX_SHOWN).collect()
}

/// A token among its neighbours.
struct Place<'t, 'a> {
    tokens: &'t [(Token<'a>, Span)],
    index: usize,
}

impl<'a> Place<'_, 'a> {
    /// `2^32` or `x^2`. A name beside the `^` is in doubt only in a program that does nothing else with bits.
    fn power(&self, works_on_bits: bool) -> Option<Diagnostic> {
        let (left, right) = (self.span(-1)?, self.span(1)?);
        let neighbours = [-2, 2].map(|offset| self.operator(offset));
        require!(!neighbours.into_iter().flatten().any(is_bitwise));
        let is_tight = left.end + 1 == right.start;
        let is_in_formula =
            neighbours.into_iter().flatten().any(|operator| operator.level() >= Binary::Add.level());
        let is_doubtful = !works_on_bits && is_tight;
        let help = match (self.decimal(-1), self.decimal(1)) {
            (Some(base), Some(exponent))
                if matches!(base, 2 | 10) || (base > 2 && exponent > 1 && is_doubtful) =>
            {
                match u32::try_from(exponent).ok().and_then(|exponent| base.checked_pow(exponent)) {
                    Some(power) => format!("for the power, write `{power}`"),
                    None if base == 2 => format!("the power needs `--int exact`, and is `(1 << {exponent})`"),
                    None => "the power needs `--int exact`, and all its digits".into(),
                }
            }
            (Some(2), None) if is_doubtful => "for a power of 2, write `(1 << k)`".into(),
            (Some(10), None) if is_doubtful => "for a power, multiply in a loop".into(),
            (None, Some(2 | 3)) if is_doubtful || (!works_on_bits && is_in_formula) => {
                "for a power, multiply, as in `x * x`".into()
            }
            _ => return None,
        };
        require!(
            [-1, 1]
                .iter()
                .all(|&side| !matches!(self.token(side), Some(Token::Number(digits)) if !is_decimal(digits)))
        );
        let warning = Diagnostic::new(left.start..right.end, "`^` is exclusive or, not a power");
        Some(warning.help(format!("{help}; for exclusive or, write a literal in hexadecimal")))
    }

    fn octal(&self, digits: &str) -> Option<Diagnostic> {
        let (decimal, octal) = (self.decimal(0)?, u64::from_str_radix(digits.strip_prefix('0')?, 8).ok()?);
        require!(decimal != octal);
        let warning =
            Diagnostic::new(self.span(0)?, format!("`{}` is decimal, not octal as in C", shorten(digits)));
        Some(warning.help(format!("write `{decimal}`, or `{octal}` for the octal number")))
    }

    /// A whole operand that 64 bits give another meaning: the count of a shift, or a bound.
    fn beyond_word(&self, digits: &str) -> Option<Diagnostic> {
        let operators = [-1, 1].map(|offset| self.operator(offset));
        let tightest = operators.into_iter().rev().flatten().max_by_key(|operator| operator.level())?;
        let (value, span) = (parse_integer(digits).ok()?, self.span(0)?);
        let is_shift = tightest.level() == Binary::ShiftLeft.level() && operators[0] == Some(tightest);
        let is_order =
            tightest.level() == COMPARISON_LEVEL && !matches!(tightest, Binary::Equal | Binary::NotEqual);
        let value = u64::try_from(value).ok()?;
        if is_shift && value >= 64 {
            let warning = Diagnostic::new(
                span,
                format!("this shifts by {}, since a count is taken modulo 64", value % 64),
            );
            return Some(warning.help("values have 64 bits; `--int exact` has no limit"));
        }
        require!(is_order && value.cast_signed() < 0);
        let warning =
            Diagnostic::new(span, format!("this is {}, since comparisons are signed", value.cast_signed()));
        Some(warning.help("the largest value is `0x7FFF_FFFF_FFFF_FFFF`; `--int exact` has no limit"))
    }

    fn token(&self, offset: isize) -> Option<Token<'a>> {
        Some(self.tokens.get(self.index.checked_add_signed(offset)?)?.0)
    }

    fn span(&self, offset: isize) -> Option<Span> {
        Some(self.tokens.get(self.index.checked_add_signed(offset)?)?.1)
    }

    fn operator(&self, offset: isize) -> Option<Binary> {
        if let Token::Operator(operator) = self.token(offset)? { Some(operator) } else { None }
    }

    fn decimal(&self, offset: isize) -> Option<u64> {
        if let Token::Number(digits) = self.token(offset)? {
            digits.replace('_', "").parse().ok()
        } else {
            None
        }
    }
}

fn is_bitwise(operator: Binary) -> bool {
    (Binary::BitOr.level()..=Binary::ShiftLeft.level()).contains(&operator.level())
}

fn is_decimal(digits: &str) -> bool {
    !digits.contains(char::is_alphabetic)
}
