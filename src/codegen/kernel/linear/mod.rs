//! The code of sums and polynomial hashes. Vectors gather what the data adds, and words carry the state.

mod data;
mod dot;
mod horner;
mod parametric;
mod products;
mod residues;

use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::linear::{LinearFold, Method};
use crate::ir::{Fold, Stream};
use crate::target::Unit;
use data::Data;

pub const UNITS: [Unit; 4] = [Unit::Avx512, Unit::Avx2, Unit::Sse2, Unit::Neon];

pub fn write<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    fold: &Fold,
    kernel: &LinearFold,
    inputs: &Bindings<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    if code.unit.bytes() < kernel.least_register {
        return super::plain(code, fold, inputs);
    }
    if code.dag.is_true(kernel.guard) {
        return with_vectors(code, fold, kernel, inputs);
    }
    let Stream { address, steps, stride, .. } = fold.stream;
    let variables = || [address, steps].into_iter().chain(fold.update.keys().copied());
    let bound = |values: &[Value<'ctx, 'a>]| -> Bindings {
        inputs.clone().into_iter().chain(variables().zip(values.iter().copied())).collect()
    };
    let is_unfit = |values: Vec<Value<'ctx, 'a>>| {
        let is_fit =
            code.evaluate(&[kernel.guard], &bound(&values))[0] & !values[1].below(kernel.least_steps);
        !is_fit & !values[1].equals(0)
    };
    let values = code.repeat(variables().map(|variable| inputs[&variable]).collect(), is_unfit, |values| {
        let state = super::plain(code, fold, &bound(&[&[values[0], code.word(1)], &values[2..]].concat()));
        [vec![values[0] + values[0].like(stride), values[1] - 1], state].concat()
    });
    code.either(
        values[1].equals(0),
        || values[2..].to_vec(),
        || with_vectors(code, fold, kernel, &bound(&values)),
    )
}

fn with_vectors<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    fold: &Fold,
    kernel: &LinearFold,
    inputs: &Bindings<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    let (data, first) =
        (Data::new(code, &fold.stream, &kernel.sum, inputs), code.evaluate(&kernel.first, inputs));
    let last = match &kernel.method {
        Method::Parametric(parameters) => parametric::write(&data, parameters, inputs),
        Method::Dot(dot) => dot::write(&data, dot, first),
        Method::Horner(layouts) => match layouts.iter().find(|layout| layout.register == code.unit.bytes()) {
            Some(layout) => horner::write(&data, layout, first),
            None => return super::plain(code, fold, inputs),
        },
    };
    let mut bindings = inputs.clone();
    bindings.extend(kernel.last.iter().copied().zip(last));
    code.evaluate(&kernel.results, &bindings)
}
