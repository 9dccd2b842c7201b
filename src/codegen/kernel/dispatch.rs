//! Calls the best version of a kernel that the processor can run.

use inkwell::attributes::AttributeLoc;
use inkwell::module::Linkage;
use inkwell::types::BasicTypeEnum;
use inkwell::values::{BasicMetadataValueEnum, BasicValueEnum, FunctionValue, IntValue};

use super::{detect, units, version};
use crate::codegen::vector::{Code, Value};
use crate::codegen::{Built, Writer};
use crate::ir::{Effect, VarId};
use crate::target::Unit;

/// The values of the effect's targets.
pub fn call<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    effect: &Effect,
    arguments: &[IntValue<'ctx>],
) -> Vec<Value<'ctx, 'a>> {
    let target = code.writer.target;
    let mut possible = units(effect).iter().copied().filter(|&unit| target.possible_units.has(unit));
    let doubtful: Vec<Unit> = possible.clone().take_while(|&unit| !target.units.has(unit)).collect();
    let sure = possible.nth(doubtful.len()).unwrap_or(Unit::Scalar);
    let found = if doubtful.is_empty() { code.word(0) } else { detect::units(code) };
    choose(found, &doubtful, sure, &|unit| {
        let results = code.attempt(|| call_version(code, effect, unit, arguments));
        results.unwrap_or_else(|| vec![code.word(0); effect.targets().len()])
    })
}

fn choose<'ctx, 'a>(
    found: Value<'ctx, 'a>,
    doubtful: &[Unit],
    sure: Unit,
    run: &impl Fn(Unit) -> Vec<Value<'ctx, 'a>>,
) -> Vec<Value<'ctx, 'a>> {
    let [best, others @ ..] = doubtful else {
        return run(sure);
    };
    let is_there = !(found & usize::from(best.bit())).equals(0);
    found.code.either(is_there, || run(*best), || choose(found, others, sure, run))
}

fn call_version<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    effect: &Effect,
    unit: Unit,
    arguments: &[IntValue<'ctx>],
) -> Built<Vec<Value<'ctx, 'a>>> {
    let (builder, function) = (&code.writer.builder, write_version(code, effect, unit)?);
    let arguments: Vec<BasicMetadataValueEnum> = arguments.iter().map(|&argument| argument.into()).collect();
    let call = builder.build_call(function, &arguments, "folded")?;
    let Some(BasicValueEnum::StructValue(results)) = call.try_as_basic_value().basic() else {
        return Ok(Vec::new());
    };
    (0..results.get_type().count_fields())
        .map(|index| Ok(code.wrap(builder.build_extract_value(results, index, "")?)))
        .collect()
}

fn write_version<'ctx>(caller: &Code<'ctx, '_>, effect: &Effect, unit: Unit) -> Built<FunctionValue<'ctx>> {
    let types = |variables: &[VarId]| -> Built<Vec<BasicTypeEnum>> {
        variables.iter().map(|&variable| caller.ty(caller.dag[variable].ty.bits(), 1)).collect()
    };
    let (parameters, Writer { context, module, target, .. }) = (effect.parameters(), caller.writer);
    let inputs: Vec<_> = types(&parameters)?.into_iter().map(Into::into).collect();
    let ty = context.struct_type(&types(&effect.targets())?, false).fn_type(&inputs, false);
    let writer =
        Writer::new(module, *target, &format!("aggc.kernel.{unit:?}").to_lowercase(), ty, Linkage::Internal);
    mark(&writer, unit);

    let code = Code::new(&writer, caller.dag, unit);
    let inputs =
        parameters.into_iter().zip(writer.function.get_param_iter().map(|raw| code.wrap(raw))).collect();
    let results: Vec<BasicValueEnum> =
        version(&code, effect, &inputs).iter().map(|result| result.raw).collect();
    code.finish()?;
    writer.builder.build_aggregate_return(&results)?;
    Ok(writer.function)
}

/// Keeps a function out of line, and has it compiled for `unit`.
pub fn mark(writer: &Writer, unit: Unit) {
    let note = |key: &str, value: &str| {
        writer
            .function
            .add_attribute(AttributeLoc::Function, writer.context.create_string_attribute(key, value));
    };
    writer.function.add_attribute(AttributeLoc::Function, writer.attribute("noinline"));
    // These are added to the features of the code around it.
    note("aggc.features", &unit.features().iter().flat_map(|feature| [",+", feature]).collect::<String>());
    if unit.is_x86() {
        note("min-legal-vector-width", &(8 * unit.bytes()).to_string());
        note("prefer-vector-width", &(8 * unit.bytes()).to_string());
    }
}
