//! The functions that callers see: the C function of the header, and the uniform entry that the
//! JIT and the runtime's `main` use.

use inkwell::attributes::AttributeLoc;
use inkwell::module::{Linkage, Module};
use inkwell::types::BasicMetadataTypeEnum;
use inkwell::values::{BasicMetadataValueEnum, FunctionValue, IntValue, PointerValue};
use itertools::Itertools;

use super::exact::Frame;
use super::{Built, Machine, Writer, control};
use crate::error::Error;
use crate::expr::VarId;
use crate::graph::Stop;
use crate::pipeline::Optimized;
use crate::profit;

const FINISHED: u64 = 0;
const DIVIDED_BY_ZERO: u64 = 1;
const TOO_LARGE: u64 = 2;

/// `int32_t aggc_entry(const Value *inputs, Value *outputs)`, where a value is `int64_t` or `mpz_t`
pub const ENTRY: &str = "aggc_entry";

/// `int32_t NAME(int64_t input, …, int64_t *output, …)`
pub fn c_function<'ctx>(
    module: &Module<'ctx>,
    optimized: &Optimized,
    machine: &Machine,
    name: &str,
    linkage: Linkage,
) -> Built<FunctionValue<'ctx>> {
    let Optimized { dag, program, .. } = optimized;
    let (inputs, outputs) = (&program.signature.inputs, &program.signature.outputs);
    let context = module.get_context();
    let (word, status, pointer) =
        (context.i64_type(), context.i32_type(), context.ptr_type(Default::default()));
    let input_type: BasicMetadataTypeEnum =
        if optimized.exact_limit.is_some() { pointer.into() } else { word.into() };
    let types = [vec![input_type; inputs.len()], vec![pointer.into(); outputs.len()]].concat();
    let mut writer = Writer::new(module, name, status.fn_type(&types, false), linkage);
    writer.has_carryless_multiply = machine.has_carryless_multiply();
    if optimized.acceleration.is_some() && profit::divides_products(dag, program.expressions()) {
        machine.divide_without_testing(writer.function);
    }
    if let Some(max_bits) = optimized.exact_limit {
        let frame = Frame::open(&writer, max_bits, dag.size(program.expressions()))?;
        frame.settle(program.cuts.values().flat_map(|cut| &cut.live).chain(outputs).copied().unique());
        writer.frame = Some(frame);
    }
    let parameters = writer.function.get_params();
    let mut values = Vec::new();
    for (&input, parameter) in inputs.iter().zip(&parameters) {
        parameter.set_name(&format!("{}.in", dag[input].name));
        values.push(match &writer.frame {
            Some(frame) => frame.load(&writer, input, parameter.into_pointer_value())?,
            None => writer.builder.build_int_cast(
                parameter.into_int_value(),
                writer.integer_type(dag[input].ty)?,
                "",
            )?,
        });
    }
    let destinations = &parameters[inputs.len()..];
    for (&output, parameter) in outputs.iter().zip(destinations) {
        parameter.set_name(&format!("{}.out", dag[output].name));
    }
    control::write(&writer, dag, &optimized.graph, program, &values, |stop, results| {
        for (&destination, &result) in destinations.iter().zip(results) {
            store(&writer, destination.into_pointer_value(), result)?;
        }
        leave(&writer, if stop == Stop::Finish { FINISHED } else { DIVIDED_BY_ZERO })
    })?;
    if let Some(frame) = &writer.frame {
        writer.enter(frame.too_large);
        leave(&writer, TOO_LARGE)?;
    }
    Ok(writer.function)
}

fn store<'ctx>(
    writer: &Writer<'ctx, '_>,
    destination: PointerValue<'ctx>,
    result: IntValue<'ctx>,
) -> Built<()> {
    if writer.frame.is_some() {
        return writer.runtime("store", &[destination.into(), result.into()]).map(drop);
    }
    let word = writer.builder.build_int_cast_sign_flag(result, writer.context.i64_type(), true, "")?;
    Ok(writer.builder.build_store(destination, word).map(drop)?)
}

fn leave(writer: &Writer, status: u64) -> Built<()> {
    writer.frame.iter().try_for_each(|frame| frame.close(writer))?;
    Ok(writer.builder.build_return(Some(&writer.context.i32_type().const_int(status, false))).map(drop)?)
}

pub fn entry<'ctx>(module: &Module<'ctx>, optimized: &Optimized, machine: &Machine) -> Built<()> {
    let function = c_function(module, optimized, machine, "aggc_program", Linkage::Internal)?;
    let features = function.get_string_attribute(AttributeLoc::Function, "target-features");
    let signature = &optimized.program.signature;
    let context = module.get_context();
    let (word, pointer) = (context.i64_type(), context.ptr_type(Default::default()));
    let writer = Writer::new(
        module,
        ENTRY,
        context.i32_type().fn_type(&[pointer.into(); 2], false),
        Linkage::External,
    );
    // The program is inlined here, and keeps its tuning.
    features.inspect(|&features| writer.function.add_attribute(AttributeLoc::Function, features));
    let arrays = writer.function.get_params();
    // An `mpz_t` takes two words.
    let is_exact = optimized.exact_limit.is_some();
    let slot = |array: usize, index: usize| {
        writer.element(word, arrays[array].into_pointer_value(), writer.word(index << u8::from(is_exact)))
    };
    let mut arguments: Vec<BasicMetadataValueEnum> = Vec::new();
    for index in 0..signature.inputs.len() {
        arguments.push(if is_exact {
            slot(0, index)?.into()
        } else {
            writer.builder.build_load(word, slot(0, index)?, "input")?.into()
        });
    }
    for index in 0..signature.outputs.len() {
        arguments.push(slot(1, index)?.into());
    }
    let status = writer.builder.build_call(function, &arguments, "status")?.try_as_basic_value().basic();
    writer
        .builder
        .build_return(Some(&status.ok_or_else(|| Error::system("the program returns no status"))?))?;
    Ok(())
}

/// The lists of names that `runtime/main.c` reads: each name ends with a NUL, and so does the list.
pub fn name_lists(module: &Module, optimized: &Optimized) {
    let list = |symbol: &str, variables: &[VarId]| {
        let names: String =
            variables.iter().map(|&variable| format!("{}\0", optimized.dag[variable].name)).collect();
        let text = module.get_context().const_string(names.as_bytes(), true);
        let global = module.add_global(text.get_type(), None, symbol);
        global.set_initializer(&text);
        global.set_constant(true);
    };
    list("aggc_input_names", &optimized.program.signature.inputs);
    list("aggc_output_names", &optimized.program.signature.outputs);
}
