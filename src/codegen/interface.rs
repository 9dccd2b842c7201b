//! The functions that callers see: the C function of the header, and the uniform entry that the
//! JIT and the runtime's `main` use.

use inkwell::attributes::AttributeLoc;
use inkwell::module::{Linkage, Module};
use inkwell::types::{BasicMetadataTypeEnum, FunctionType, IntType};
use inkwell::values::{BasicMetadataValueEnum, CallSiteValue, FunctionValue, IntValue, PointerValue};
use itertools::Itertools;

use super::exact::Frame;
use super::{Built, Machine, Writer, control};
use crate::aggregate::Optimized;
use crate::base::Error;
use crate::ir::Stop;
use crate::target::cost;

// What the C function returns. A batch writes whether a row failed as one of the first two.
pub const FINISHED: u32 = 0;
pub const DIVIDED_BY_ZERO: u32 = 1;
// A program with exact integers has no arrays.
const TOO_LARGE: u32 = 2;
const OUTSIDE_ARRAY: u32 = 2;

/// `int32_t aggc_entry(const Value *inputs, Value *outputs)`, where a value is `int64_t` or `mpz_t`.
/// An array takes two values: its address and its length.
pub const ENTRY: &str = "aggc_entry";

/// A module that is being written for one program.
pub struct Unit<'ctx, 'a> {
    pub module: &'a Module<'ctx>,
    pub optimized: &'a Optimized,
    pub machine: &'a Machine,
}

impl<'ctx, 'a> Unit<'ctx, 'a> {
    /// Starts a function. All are tuned alike, so that they can be inlined into one another.
    pub fn start(&self, name: &str, ty: FunctionType<'ctx>, linkage: Linkage) -> Writer<'ctx, 'a> {
        let Optimized { dag, program, acceleration, .. } = self.optimized;
        let writer = Writer::new(self.module, self.machine.processor.target, name, ty, linkage);
        // Or LLVM may call `memset`, which a bare target does not have.
        writer
            .function
            .add_attribute(AttributeLoc::Function, writer.context.create_string_attribute("no-builtins", ""));

        if acceleration.is_some() && cost::divides_products(dag, program.expressions()) {
            self.machine.divide_without_testing(writer.function);
        }
        writer
    }

    /// C's `size_t`.
    pub fn size_type(&self) -> IntType<'ctx> {
        self.module.get_context().ptr_sized_int_type(&self.machine.data(), None)
    }
}

/// `int32_t NAME(int64_t input, const uint8_t *array, size_t length, …, int64_t *output, …)`
pub fn c_function<'ctx>(unit: &Unit<'ctx, '_>, name: &str, linkage: Linkage) -> Built<FunctionValue<'ctx>> {
    let optimized @ Optimized { dag, program, .. } = unit.optimized;
    let (inputs, outputs) = (&program.signature.inputs, &program.signature.outputs);
    let context = unit.module.get_context();
    let (word, status, pointer) =
        (context.i64_type(), context.i32_type(), context.ptr_type(Default::default()));
    let input_type: BasicMetadataTypeEnum =
        if optimized.exact_limit.is_some() { pointer.into() } else { word.into() };
    let input_types = program.signature.declared_inputs().flat_map(|(_, element)| match element {
        Some(_) => vec![pointer.into(), unit.size_type().into()],
        None => vec![input_type],
    });
    let types = input_types.chain(vec![pointer.into(); outputs.len()]).collect_vec();
    let mut writer = unit.start(name, status.fn_type(&types, false), linkage);
    if writer.function.get_name().to_bytes() != name.as_bytes() {
        return Err(Error::usage(format!("`{name}` is a name of GMP's; choose another with --name")));
    }
    // RISC-V's callers rely on it.
    writer.function.add_attribute(AttributeLoc::Return, writer.attribute("signext"));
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
            None if parameter.is_pointer_value() => {
                writer.builder.build_ptr_to_int(parameter.into_pointer_value(), word, "")?
            }
            None => writer.builder.build_int_cast_sign_flag(
                parameter.into_int_value(),
                writer.integer_type(dag[input].ty)?,
                false,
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
        let status = match stop {
            Stop::Finish => FINISHED,
            Stop::DivisionByZero => DIVIDED_BY_ZERO,
            Stop::OutsideArray => OUTSIDE_ARRAY,
        };
        leave(&writer, status)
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
    writer.store_word(destination, result)
}

fn leave(writer: &Writer, status: u32) -> Built<()> {
    writer.frame.iter().try_for_each(|frame| frame.close(writer))?;
    Ok(writer
        .builder
        .build_return(Some(&writer.context.i32_type().const_int(status.into(), false)))
        .map(drop)?)
}

pub fn entry(unit: &Unit) -> Built<()> {
    let function = c_function(unit, "aggc_program", Linkage::Internal)?;
    let (signature, is_exact) = (&unit.optimized.program.signature, unit.optimized.exact_limit.is_some());
    let context = unit.module.get_context();
    let ty = context.i32_type().fn_type(&[context.ptr_type(Default::default()).into(); 2], false);
    let writer = unit.start(ENTRY, ty, Linkage::External);
    let arrays = writer.function.get_params().iter().map(|array| array.into_pointer_value()).collect_vec();
    let inputs = signature.inputs.iter().enumerate().map(|(index, &input)| {
        let value = writer.input_at(arrays[0], writer.word(index), is_exact)?;
        if signature.array_at(input).is_none() {
            return Ok(value);
        }
        Ok(writer
            .builder
            .build_int_to_ptr(value.into_int_value(), context.ptr_type(Default::default()), "array")?
            .into())
    });
    let outputs = (0..signature.outputs.len())
        .map(|index| Ok(writer.integer_at(arrays[1], writer.word(index), is_exact)?.into()));
    let arguments: Vec<BasicMetadataValueEnum> = inputs.chain(outputs).collect::<Built<_>>()?;
    let status = result_of(writer.builder.build_call(function, &arguments, "status")?)?;
    Ok(writer.builder.build_return(Some(&status)).map(drop)?)
}

pub fn result_of(call: CallSiteValue) -> Built<IntValue> {
    let result =
        call.try_as_basic_value().basic().ok_or_else(|| Error::system("the function returns nothing"))?;
    Ok(result.into_int_value())
}

/// The lists of names that `runtime/main.c` reads: each name ends with a NUL, and so does the list.
pub fn name_lists(module: &Module, optimized: &Optimized) {
    let (dag, signature) = (&optimized.dag, &optimized.program.signature);
    let list = |symbol: &str, names: Vec<String>| {
        let names: String = names.into_iter().map(|name| name + "\0").collect();
        let text = module.get_context().const_string(names.as_bytes(), true);
        let global = module.add_global(text.get_type(), None, symbol);
        global.set_initializer(&text);
        global.set_constant(true);
    };
    let (names, types) = signature
        .declared_inputs()
        .map(|(input, element)| {
            (dag[input].name.clone(), element.map_or("-".into(), |element| element.to_string()))
        })
        .unzip();
    list("aggc_input_names", names);
    list("aggc_input_types", types);
    list("aggc_output_names", signature.outputs.iter().map(|&output| dag[output].name.clone()).collect());
}
