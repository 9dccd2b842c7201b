//! Integers as people type them: `1_000`, `0xFF`, `2.5e3`, `2^64-1`, `10**9+7`. `runtime/numbers.h` reads the same.

use super::common::usage;
use crate::base::limits::{MAX_LITERAL_LENGTH, MAX_TYPED_BITS};
use crate::base::{Int, bit_length, parse_integer, shorten};
use crate::{Error, Integer};

const MALFORMED: &str = "is not an integer such as `42`, `1_000`, `0xFF`, `1e9` or `2^64-1`";
const TOO_LARGE: &str = "is too large to work out";

pub fn parse(text: &str) -> Result<Integer, Error> {
    read(text).map_err(|why| usage(format!("`{}` {why}", shorten(text))))
}

/// For an option.
pub fn parse_unsigned<T: TryFrom<Int>>(text: &str) -> Result<T, Error> {
    parse(text)?.0.try_into().map_err(|_| usage("it is negative, or too large"))
}

/// A sum of products of powers. The error is the end of a sentence about `text`.
pub fn read(text: &str) -> Result<Integer, &'static str> {
    if text.len() > MAX_LITERAL_LENGTH {
        return Err(TOO_LARGE);
    }
    let text = text.replace('−', "-").replace("**", "^").to_ascii_lowercase();
    let mut reader = Reader { rest: &text, has_power: false };
    let (mut sum, mut terms) = (Int::ZERO, 0);
    while terms == 0 || !reader.rest.is_empty() {
        let is_negative = reader.takes('-');
        if !is_negative && !reader.takes('+') && terms > 0 {
            return Err(MALFORMED);
        }
        let mut product = reader.power()?;
        while reader.takes('*') {
            (product, terms) = (bounded(product * reader.power()?)?, terms + 1);
        }
        (sum, terms) = (if is_negative { sum - product } else { sum + product }, terms + 1);
    }
    // Without a power, `2024-01-05` is a date, and `1-100` is meant for a range.
    if terms > 1 && !reader.has_power { Err(MALFORMED) } else { Ok(Integer(sum)) }
}

struct Reader<'a> {
    rest: &'a str,
    has_power: bool,
}

impl<'a> Reader<'a> {
    fn power(&mut self) -> Result<Int, &'static str> {
        let base = self.number()?;
        if self.takes('^') {
            let exponent = self.number()?;
            self.raise(base, &exponent)
        } else {
            Ok(base)
        }
    }

    fn number(&mut self) -> Result<Int, &'static str> {
        self.rest = self.rest.trim_start_matches(' ');
        let is_decimal = !self.rest.starts_with("0x") && !self.rest.starts_with("0b");
        if !is_decimal {
            let literal = self.span(|next| next.is_ascii_alphanumeric() || next == '_');
            return parse_integer(literal).map_err(|_| MALFORMED);
        }
        let is_digit = |next: char| next.is_ascii_digit() || next == '_';
        let whole = self.span(is_digit);
        let has_point = self.skips('.');
        let fraction =
            if has_point { self.span(|next| next.is_ascii_digit()).trim_end_matches('0') } else { "" };
        let digits = parse_integer(&format!("{whole}{fraction}")).map_err(|_| MALFORMED)?;
        if !self.skips('e') {
            // The point of `1.000` may separate thousands.
            return if has_point { Err(MALFORMED) } else { Ok(digits) };
        }
        self.skips('+');
        let exponent = parse_integer(self.span(is_digit)).map_err(|_| MALFORMED)? - fraction.len();
        if exponent < Int::ZERO {
            return Err("has a fraction, and is not an integer");
        }
        bounded(digits * self.raise(10.into(), &exponent)?)
    }

    fn raise(&mut self, base: Int, exponent: &Int) -> Result<Int, &'static str> {
        self.has_power = true;
        let exponent = usize::try_from(exponent).map_err(|_| TOO_LARGE)?;
        if bit_length(&base).max(1).saturating_mul(exponent) > MAX_TYPED_BITS {
            Err(TOO_LARGE)
        } else {
            Ok(base.pow(exponent))
        }
    }

    fn span(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) =
            self.rest.split_at(self.rest.find(|next| !belongs(next)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn takes(&mut self, operator: char) -> bool {
        self.rest = self.rest.trim_start_matches(' ');
        self.skips(operator)
    }

    fn skips(&mut self, mark: char) -> bool {
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }
}

fn bounded(value: Int) -> Result<Int, &'static str> {
    if bit_length(&value) > MAX_TYPED_BITS { Err(TOO_LARGE) } else { Ok(value) }
}
