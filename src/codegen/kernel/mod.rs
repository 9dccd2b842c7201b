//! The code of effects. Each that takes many passes is a function of its own, in a version for each unit.

mod bitwise;
mod detect;
mod dispatch;
mod items;
mod lanes;
mod linear;
mod scan;
mod search;
mod skip;
mod zip;

use inkwell::values::IntValue;

use super::Built;
use super::values::Scope;
use super::vector::{Bindings, Code, Value};
use crate::ir::{Effect, Fold, Kernel, Stream, Zip};
use crate::target::Unit;

pub use detect::UNITS;

/// Writes `effect`, and gives the new values of its targets.
pub fn perform<'ctx>(scope: &mut Scope<'ctx, '_>, effect: &Effect) -> Built<Vec<IntValue<'ctx>>> {
    let operands: Vec<IntValue> =
        effect.operands().into_iter().map(|operand| scope.value(operand)).collect::<Built<_>>()?;
    let code = &Code::new(scope.writer, scope.dag, Unit::Scalar);
    let results = match effect {
        Effect::Load(load) => vec![code.load(code.wrap(operands[0]), scope.dag[load.target].ty.bits(), 1)],
        Effect::Store { .. } => {
            code.store(code.wrap(operands[0]), code.wrap(operands[1]));
            Vec::new()
        }
        Effect::Reserve { bytes, .. } => vec![code.build(|| {
            let (room, word) = (code.scratch(*bytes).as_pointer()?, code.writer.context.i64_type());
            Ok(code.writer.builder.build_ptr_to_int(room, word, "reserved")?)
        })],
        Effect::Zip(Zip { size, .. }) => {
            vec![zip::write(code, *size, [0, 1, 2].map(|index| code.wrap(operands[index])))]
        }
        Effect::Search(_) | Effect::Fold(_) | Effect::Skip(_) => {
            let arguments = scope.after(&Default::default(), &effect.parameters())?;
            dispatch::call(code, effect, &arguments)
        }
    };
    code.finish()?;
    results.into_iter().map(Value::as_integer).collect()
}

/// The units that an effect has versions for, best first. [`Unit::Scalar`] follows them.
fn units(effect: &Effect) -> &'static [Unit] {
    match effect {
        Effect::Search(_) => &search::UNITS,
        Effect::Skip(_) => &skip::UNITS,
        Effect::Fold(fold) => match fold.kernel {
            Kernel::Bitwise(ref kernel) => bitwise::units(kernel),
            Kernel::Lanes(ref kernel) => lanes::units(kernel),
            Kernel::Linear(_) => &linear::UNITS,
            Kernel::Scan(ref kernel) => scan::units(kernel),
        },
        Effect::Load(_) | Effect::Store { .. } | Effect::Reserve { .. } | Effect::Zip(_) => &[],
    }
}

/// The body of the version for `code.unit`: the values of the targets, from those of the parameters.
fn version<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    effect: &Effect,
    inputs: &Bindings<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    match effect {
        Effect::Search(search) => vec![search::write(code, search, inputs)],
        Effect::Skip(skip) => skip::write(code, skip, inputs),
        Effect::Fold(fold) => match fold.kernel {
            Kernel::Bitwise(ref kernel) => bitwise::write(code, fold, kernel, inputs),
            Kernel::Lanes(ref kernel) => lanes::write(code, fold, kernel, inputs),
            Kernel::Linear(ref kernel) => linear::write(code, fold, kernel, inputs),
            Kernel::Scan(ref kernel) => scan::write(code, fold, kernel, inputs),
        },
        Effect::Load(_) | Effect::Store { .. } | Effect::Reserve { .. } | Effect::Zip(_) => Vec::new(),
    }
}

/// A fold, a pass at a time.
fn plain<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    fold: &Fold,
    inputs: &Bindings<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    plain_from(code, fold, inputs, code.word(0))
}

/// The same, where `inputs` has the state before pass number `pass`.
fn plain_from<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    fold: &Fold,
    inputs: &Bindings<'ctx, 'a>,
    pass: Value<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    let first: Vec<Value> = fold.update.keys().map(|variable| inputs[variable]).chain([pass]).collect();
    let (count, next): (usize, Vec<_>) = (fold.update.len(), fold.update.values().copied().collect());
    let step = |state: Vec<Value<'ctx, 'a>>| {
        let mut bindings = with_elements(code, &fold.stream, state[count], inputs);
        bindings.extend(
            fold.side_streams.iter().flat_map(|side| items::read(code, side, inputs, state[count], 1)),
        );
        bindings.extend(fold.update.keys().copied().zip(state.iter().copied()));
        for load in &fold.lookups {
            let address = code.evaluate(&[load.address], &bindings)[0];
            bindings.insert(load.target, code.load(address, code.dag[load.target].ty.bits(), 1));
        }
        for output in &fold.outputs {
            let values = code.evaluate(&output.items, &bindings);
            items::write_along(code, &fold.stream, inputs[&output.address], state[count], &values);
        }
        [code.evaluate(&next, &bindings), vec![state[count] + 1]].concat()
    };
    code.repeat(first, |state| state[count].below(inputs[&fold.stream.steps]), step)[..count].to_vec()
}

/// `inputs`, and the elements of one pass.
fn with_elements<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    stream: &Stream,
    pass: Value<'ctx, 'a>,
    inputs: &Bindings<'ctx, 'a>,
) -> Bindings<'ctx, 'a> {
    inputs.clone().into_iter().chain(items::read(code, stream, inputs, pass, 1)).collect()
}
