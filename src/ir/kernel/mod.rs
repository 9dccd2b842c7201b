//! The methods by which compiled code takes many passes of a fold at once, as data.

mod bitwise;
pub mod lanes;
pub mod linear;
pub mod scan;

use std::rc::Rc;

pub use bitwise::{BitOrder, Bitwise, Coordinates, Crc, Edge, Planes, Reading, Source, Tables};

#[derive(Clone, Debug, PartialEq)]
pub enum Kernel {
    Bitwise(Bitwise),
    Lanes(Rc<lanes::Lanes>),
    Linear(Rc<linear::LinearFold>),
    Scan(Rc<scan::Scan>),
}
