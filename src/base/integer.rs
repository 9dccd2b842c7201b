//! The inputs and outputs of programs.

use std::fmt;
use std::str::FromStr;

use super::limits::MAX_LITERAL_LENGTH;
use super::{Error, Int, bit_length, shorten};

/// An integer of any size. It parses from the language's literals, such as `-1_000` or `0xFF`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Integer(pub(crate) Int);

impl Integer {
    /// The value, if it fits.
    pub fn to_i64(&self) -> Option<i64> {
        i64::try_from(&self.0).ok()
    }

    /// A value from `low` to `high`, both included, that depends only on them and on `seed`.
    pub fn between(low: &Integer, high: &Integer, seed: u64) -> Integer {
        let choices = (&high.0 - &low.0 + Int::ONE).max(Int::ONE);
        let mut random = fastrand::Rng::with_seed(seed);
        // A spare word makes the bias of the remainder negligible.
        let words = bit_length(&choices) / 64 + 2;
        let drawn = (0..words).fold(Int::ZERO, |bits, _| (bits << 64) + random.u64(..));
        Integer(&low.0 + drawn % choices)
    }
}

impl From<i64> for Integer {
    fn from(value: i64) -> Integer {
        Integer(value.into())
    }
}

impl FromStr for Integer {
    type Err = Error;

    fn from_str(text: &str) -> Result<Integer, Error> {
        parse_integer(text).map(Integer).map_err(|why| Error::usage(format!("`{}` {why}", shorten(text))))
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// Reads a literal such as `1_000`, `0xFF` or `0b101`, with a sign if it has one.
pub fn parse_integer(text: &str) -> Result<Int, String> {
    if text.len() > MAX_LITERAL_LENGTH {
        return Err(format!("is longer than the limit of {MAX_LITERAL_LENGTH} characters"));
    }
    let magnitude = text.strip_prefix(['-', '−', '+']).unwrap_or(text).to_ascii_lowercase();
    let (radix, digits) = match magnitude.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, magnitude.as_str()),
    };
    let value =
        Int::from_str_radix(&digits.replace('_', ""), radix).ok().filter(|_| !digits.starts_with(['-', '+']));
    let value = value.ok_or("is not an integer such as `42`, `1_000`, `0xFF` or `0b101`")?;
    Ok(if text.starts_with(['-', '−']) { -value } else { value })
}
