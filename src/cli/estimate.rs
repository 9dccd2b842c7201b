//! What a run that is too long to wait for would take, judged from runs with one input made smaller.

use std::cmp::Reverse;
use std::fmt;

use itertools::Itertools;

use crate::base::{Int, bit_length};
use crate::{Integer, Value};

/// Growth is judged over this many doublings, which evens out noise.
const DOUBLINGS: usize = 4;
/// How far the exponent of the growth may be from a whole number.
const TOLERANCE: f64 = 0.3;
/// Each input that is not the cause costs one run that is cut short.
const MAX_INPUTS_TRIED: usize = 3;

pub struct Estimate {
    pub value: f64,
    input: String,
    largest: u64,
    degree: i32,
}

/// `climb` measures the rows that it is given, in order, until they take too long. In those one input doubles
/// from row to row. There is an estimate if the measurements grow as a power of that input, to at least `least`.
pub fn estimate<'a>(
    names: &[String],
    row: &'a [Value],
    least: f64,
    mut climb: impl FnMut(&[Vec<Value<'a>>]) -> Vec<f64>,
) -> Option<Estimate> {
    let integers = row.iter().enumerate().filter_map(|(index, value)| match value {
        Value::Integer(Integer(value)) => Some((index, value)),
        Value::Array(_) => None,
    });
    let largest_first = integers.sorted_by_key(|(_, value)| Reverse(bit_length(value)));
    largest_first.take(MAX_INPUTS_TRIED).find_map(|(index, whole)| {
        let rungs = (0..bit_length(whole).saturating_sub(1).min(62)).map(|shift| {
            let mut smaller = row.iter().map(Value::borrowed).collect_vec();
            smaller[index] = Integer(whole.signum() * (Int::ONE << shift)).into();
            smaller
        });
        let measured = climb(&rungs.collect_vec());
        let top = measured.len().checked_sub(1).filter(|&top| top >= 2)?;
        let doublings = top.min(DOUBLINGS);
        let exponent = (measured[top] / measured[top - doublings]).log2() / doublings as f64;
        let degree = exponent.round();
        require!(degree >= 1.0 && (exponent - degree).abs() <= TOLERANCE);
        let largest = 1u64 << top;
        let value = measured[top] * (whole.to_f64().value().abs() / largest as f64).powf(degree);
        // A cut may come early on a busy machine, but not much.
        require!(value.is_finite() && 2.0 * value >= least);
        Some(Estimate { value, input: names[index].clone(), largest, degree: degree as i32 })
    })
}

/// As the end of a sentence that starts with "estimated".
impl fmt::Display for Estimate {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Estimate { input, largest, degree, .. } = self;
        let power = if *degree > 1 { format!("^{degree}") } else { String::new() };
        write!(formatter, "from {input} up to {largest}, as growing with {input}{power}")
    }
}
