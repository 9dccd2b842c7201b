//! The inputs and outputs of programs.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, shorten};
use crate::expr::Int;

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
        let words = crate::expr::bit_length(&choices) / 64 + 2;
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
        crate::syntax::parse_integer(text)
            .map(Integer)
            .map_err(|why| Error::usage(format!("`{}` {why}", shorten(text))))
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
