//! Folds whose step is affine over GF(2).
//!
//! A CRC reads its data as one long polynomial, the *message*, whose first bit has the highest degree,
//! and keeps its remainder by a fixed *divisor*. Here every divisor is scaled to degree 64, and the
//! *register* is the remainder of the message times x^64. It is held as the eight bytes that it would
//! be in a message, the first of them lowest, so that going on means adding it to the next eight.

use std::rc::Rc;

use crate::algebra::{BinaryPolynomial, WordMap};
use crate::ir::{ExprId, Fold};

#[derive(Clone, Debug, PartialEq)]
pub enum Bitwise {
    /// A CRC with a constant divisor. `is_sliced` says that the loop's own step is as good as any tables.
    Constant {
        crc: Crc,
        divisor: BinaryPolynomial,
        is_sliced: bool,
    },
    /// A CRC whose divisor is known only at run time. The first reading that its tables bear out is taken.
    Variable {
        readings: Vec<Reading>,
        edges: Vec<Edge>,
    },
    /// So many steps over zeros change nothing, so data that is so far apart can be added together.
    Periodic {
        period: usize,
    },
    /// The state depends on only so many last steps.
    Forgetful {
        memory: usize,
    },
    Planes(Planes),
    /// Each element passes through `function`, which gives a byte, and `fold` takes those bytes.
    Staged {
        function: ExprId,
        fold: Rc<Fold>,
    },
}

/// How a loop's state and data stand for a register and a message.
#[derive(Clone, Debug, PartialEq)]
pub struct Crc {
    pub order: BitOrder,
    /// The bits that are inverted in each byte of the data.
    pub inverted: u8,
    /// For each variable of the state.
    pub state: Vec<Coordinates>,
    /// So many last steps are the loop's own. They restore the bits that the register does not determine.
    pub lag: usize,
}

/// The order in which a message takes the bits of a stream.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BitOrder {
    /// Whether the lowest bit of a byte comes first.
    pub is_reflected: bool,
    /// Within each word of so many bytes, a power of two, the bytes run against the stream.
    pub word: usize,
}

/// A variable's share of a register, and the way back.
#[derive(Clone, Debug, PartialEq)]
pub struct Coordinates {
    /// The value that stands for a register of zeros.
    pub origin: u64,
    pub to_register: WordMap,
    pub from_register: WordMap,
}

/// One way in which a pass may be a CRC.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    pub crc: Crc,
    /// The degree of the divisor before it is scaled.
    pub width: usize,
    /// Whether the state, the divisor and the tables have their highest degree in their lowest bit.
    pub is_reflected: bool,
    pub source: Source,
}

/// Where a divisor is found at run time.
#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    /// In the low bits of an invariant.
    Value(ExprId),
    Tables(Tables),
}

/// Tables in memory. Entry `i` of table `k` must be the remainder of `i·x^(width + k·index_bits)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Tables {
    pub addresses: Vec<ExprId>,
    pub index_bits: usize,
    pub entry_bits: usize,
    /// The bits of an entry that matter.
    pub mask: u64,
    /// Whether one table makes all reductions, in turn. It may then be for a state with all bits inverted,
    /// and have the remainder of `!i·x^width` for entry `i`, with its lowest `index_bits` degrees inverted.
    pub may_invert: bool,
}

/// An end of a table that may not exist. Its page does, once the loop has read from it.
#[derive(Clone, Debug, PartialEq)]
pub struct Edge {
    pub address: ExprId,
    /// The table's other end.
    pub opposite: ExprId,
    /// The places in `Fold::lookups` of the loads from this table.
    pub lookups: Vec<usize>,
}

/// Any step whose matrix has a cyclic vector. Each bit of the window, taken over all steps, is a
/// reflected message of its own, a *plane*, and the register is a weighted sum of the planes.
#[derive(Clone, Debug, PartialEq)]
pub struct Planes {
    pub divisor: BinaryPolynomial,
    /// For each bit of the window.
    pub weights: Vec<BinaryPolynomial>,
    pub state: Vec<Coordinates>,
}

impl Planes {
    /// The steps that fill a word of each plane.
    pub const STEPS: usize = 64;
}

impl Bitwise {
    /// The elements that [`Bitwise::Staged`] takes at once, at most.
    pub const STAGED_LANES: usize = 32;
}

impl Crc {
    /// A message is at least one block of so many bytes.
    pub const BLOCK: usize = 16;
}

impl BitOrder {
    /// The offset of byte `index` of a message of `length` bytes, which a stream reads with this stride.
    pub fn offset(self, index: usize, length: usize, stride: isize) -> usize {
        let along = index ^ (self.word - 1);
        if stride < 0 { length - 1 - along } else { along }
    }

    /// The place of a message's bit `index`, if its bytes lie in order.
    pub fn place(self, index: usize) -> usize {
        if self.is_reflected { index } else { index ^ 7 }
    }

    /// A polynomial of degree below 64, as eight bytes of a message.
    pub fn register(self, polynomial: &BinaryPolynomial) -> u64 {
        let word = polynomial.low_word();
        if self.is_reflected { word.reverse_bits() } else { word.swap_bytes() }
    }
}
