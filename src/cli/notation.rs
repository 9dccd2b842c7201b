//! How results are written: signed, unsigned or in hexadecimal.

use std::fmt::{self, Display};

use clap::Args;

use super::common::{Common, usage};
use crate::base::Int;
use crate::{Error, Integer, Integers};

#[derive(Args, Clone, Copy)]
pub struct Notation {
    /// Print the bits of each result as an unsigned number
    #[arg(long)]
    unsigned: bool,
    /// Print them in hexadecimal
    #[arg(long)]
    hex: bool,
}

impl Notation {
    /// How many bits the program's integers have; `None` if they are exact.
    pub fn width(self, common: &Common) -> Result<Option<usize>, Error> {
        match common.settings.integers {
            Some(Integers::Exact) if self.unsigned => {
                Err(usage("--unsigned needs integers of 64 bits, not --int exact"))
            }
            Some(Integers::Exact) => Ok(None),
            _ => Ok(Some(64)),
        }
    }

    pub fn is_plain(self) -> bool {
        !self.unsigned && !self.hex
    }

    /// JSON has no hexadecimal numbers, so there one is a string.
    pub fn show(self, Integer(value): Integer, width: Option<usize>, is_json: bool) -> impl Display {
        let value = match width {
            Some(bits) if !self.is_plain() && value < Int::ZERO => value + (Int::ONE << bits),
            _ => value,
        };
        fmt::from_fn(move |formatter| match (self.hex, is_json) {
            (true, true) => write!(formatter, "\"{value:#x}\""),
            (true, false) => write!(formatter, "{value:#x}"),
            (false, _) => write!(formatter, "{value}"),
        })
    }
}
