//! The functions that callers see: the C function of the header, and the uniform entry that the
//! JIT and the runtime's `main` use.

use inkwell::attributes::AttributeLoc;
use inkwell::module::{Linkage, Module};
use inkwell::types::{BasicMetadataTypeEnum, FunctionType, IntType};
use inkwell::values::{BasicMetadataValueEnum, CallSiteValue, FunctionValue, IntValue, PointerValue};
use itertools::Itertools;

use super::arrays::{self, Variables};
use super::exact::Frame;
use super::{Built, Machine, Writer, control};
use crate::aggregate::Optimized;
use crate::base::Error;
use crate::ir::{Direction, Signature, Stop, VarId};
use crate::target::cost;

// What the C function returns. A batch writes whether a row failed as one of the first two.
pub const FINISHED: u32 = 0;
pub const DIVIDED_BY_ZERO: u32 = 1;
// A program with exact integers has no arrays.
const TOO_LARGE: u32 = 2;
const OUTSIDE_ARRAY: u32 = 2;

/// `int32_t aggc_entry(const Value *inputs, Value *outputs)`, where a value is `int64_t` or `mpz_t`.
/// An array takes two inputs: its address and its length. Those that are only outputs follow the others.
pub const ENTRY: &str = "aggc_entry";
/// The same for the variant that `runtime/failures.h` runs.
pub const LOCATOR: &str = "aggc_locate";
/// `int32_t aggc_lengths(Value *inputs)`, which sets the lengths of the arrays that are only outputs.
pub const LENGTHS: &str = "aggc_lengths";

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

/// A parameter of the C function, by the variable that it stands for.
#[derive(Clone, Copy)]
enum Parameter {
    Integer(VarId),
    Address(VarId),
    /// For an array that is only an output, the room that it has.
    Length(VarId),
    Result(VarId),
}

fn parameters(signature: &Signature) -> Vec<Parameter> {
    let spread = |variable: VarId, integer: Parameter| match signature.array_at(variable) {
        Some(array) => vec![Parameter::Address(array.address), Parameter::Length(array.length)],
        None => vec![integer],
    };
    let inputs = signature.declared_inputs().flat_map(|(input, _)| spread(input, Parameter::Integer(input)));
    let outputs = signature
        .declared_outputs()
        .filter(|(_, array)| array.is_none_or(|array| array.direction == Direction::Out));
    inputs.chain(outputs.flat_map(|(output, _)| spread(output, Parameter::Result(output)))).collect()
}

/// `int32_t NAME(int64_t input, const uint8_t *array, size_t length, …, int64_t *output, …)`
pub fn c_function<'ctx>(unit: &Unit<'ctx, '_>, name: &str, linkage: Linkage) -> Built<FunctionValue<'ctx>> {
    let optimized @ Optimized { dag, program, .. } = unit.optimized;
    let (signature, roles) = (&program.signature, parameters(&program.signature));
    let context = unit.module.get_context();
    let (word, status, pointer) =
        (context.i64_type(), context.i32_type(), context.ptr_type(Default::default()));
    let input_type: BasicMetadataTypeEnum =
        if optimized.exact_limit.is_some() { pointer.into() } else { word.into() };
    let types = roles.iter().map(|role| match role {
        Parameter::Integer(_) => input_type,
        Parameter::Length(_) => unit.size_type().into(),
        Parameter::Address(_) | Parameter::Result(_) => pointer.into(),
    });
    let types = types.collect_vec();
    let mut writer = unit.start(name, status.fn_type(&types, false), linkage);
    if writer.function.get_name().to_bytes() != name.as_bytes() {
        return Err(Error::usage(format!("`{name}` is a name of GMP's; choose another with --name")));
    }
    // RISC-V's callers rely on it.
    writer.function.add_attribute(AttributeLoc::Return, writer.attribute("signext"));
    if let Some(max_bits) = optimized.exact_limit {
        let frame = Frame::open(&writer, max_bits, dag.size(program.expressions()))?;
        frame.settle(
            program.cuts.values().flat_map(|cut| &cut.live).chain(&signature.outputs).copied().unique(),
        );
        writer.frame = Some(frame);
    }
    let (mut variables, mut destinations) = (Variables::default(), Vec::new());
    for (role, parameter) in roles.into_iter().zip(writer.function.get_param_iter()) {
        let input = match role {
            Parameter::Integer(input) | Parameter::Address(input) | Parameter::Length(input) => input,
            Parameter::Result(output) => {
                parameter.set_name(&format!("{}.out", dag[output].name));
                destinations.push(parameter.into_pointer_value());
                continue;
            }
        };
        parameter.set_name(&format!("{}.in", dag[input].name));
        let value = match &writer.frame {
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
        };
        variables.insert(input, value);
    }
    let (given, end) = (variables.clone(), |stop| leave(&writer, status_of(stop)));
    arrays::find_lengths(&writer, dag, signature, &mut variables, end)?;
    for array in signature.output_arrays() {
        arrays::check_length(&writer, variables[&array.length], given[&array.length], || {
            end(Stop::OutsideArray)
        })?;
    }
    arrays::prepare(&writer, dag, signature, &mut variables)?;
    let values = signature.inputs.iter().map(|input| variables[input]).collect_vec();
    control::write(&writer, dag, &optimized.graph, program, &values, |stop, results| {
        if stop == Stop::Finish {
            arrays::clear_unwritten(&writer, signature, &variables, results)?;
        }
        for (&destination, &result) in destinations.iter().zip(results) {
            store(&writer, destination, result)?;
        }
        end(stop)
    })?;
    if let Some(frame) = &writer.frame {
        writer.enter(frame.too_large);
        leave(&writer, TOO_LARGE)?;
    }
    Ok(writer.function)
}

fn status_of(stop: Stop) -> u32 {
    match stop {
        Stop::Finish => FINISHED,
        Stop::DivisionByZero => DIVIDED_BY_ZERO,
        Stop::OutsideArray => OUTSIDE_ARRAY,
    }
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

pub fn entry(unit: &Unit, name: &str) -> Built<()> {
    let function = c_function(unit, "aggc_program", Linkage::Internal)?;
    let (signature, is_exact) = (&unit.optimized.program.signature, unit.optimized.exact_limit.is_some());
    let context = unit.module.get_context();
    let ty = context.i32_type().fn_type(&[context.ptr_type(Default::default()).into(); 2], false);
    let writer = unit.start(name, ty, Linkage::External);
    let lists = writer.function.get_params().iter().map(|list| list.into_pointer_value()).collect_vec();
    let [inputs, outputs] = [&signature.inputs, &signature.outputs].map(|variables| {
        variables
            .iter()
            .enumerate()
            .map(|(place, &variable)| (variable, writer.word(place)))
            .collect::<Variables>()
    });
    let arguments = parameters(signature).into_iter().map(|role| match role {
        Parameter::Integer(input) | Parameter::Length(input) => {
            writer.input_at(lists[0], inputs[&input], is_exact)
        }
        Parameter::Address(input) => {
            let address = writer.input_at(lists[0], inputs[&input], is_exact)?;
            Ok(arrays::pointer(&writer, address.into_int_value())?.into())
        }
        Parameter::Result(output) => Ok(writer.integer_at(lists[1], outputs[&output], is_exact)?.into()),
    });
    let arguments: Vec<BasicMetadataValueEnum> = arguments.collect::<Built<_>>()?;
    let status = result_of(writer.builder.build_call(function, &arguments, "status")?)?;
    Ok(writer.builder.build_return(Some(&status)).map(drop)?)
}

/// Writes [`LENGTHS`], for a program on words.
pub fn lengths(unit: &Unit) -> Built<()> {
    let (dag, signature) = (&unit.optimized.dag, &unit.optimized.program.signature);
    let context = unit.module.get_context();
    let ty = context.i32_type().fn_type(&[context.ptr_type(Default::default()).into()], false);
    let writer = unit.start(LENGTHS, ty, Linkage::External);
    let slot = |place: usize| {
        writer.word_at(writer.function.get_params()[0].into_pointer_value(), writer.word(place))
    };
    let given = signature.inputs[..signature.given_words()].iter().enumerate();
    let mut variables = given
        .map(|(place, &input)| Ok((input, writer.load_word(slot(place)?, "input")?)))
        .collect::<Built<_>>()?;
    arrays::find_lengths(&writer, dag, signature, &mut variables, |stop| leave(&writer, status_of(stop)))?;
    for array in signature.output_arrays() {
        writer.store_word(slot(signature.place_of(array) + 1)?, variables[&array.length])?;
    }
    leave(&writer, FINISHED)
}

pub fn result_of(call: CallSiteValue) -> Built<IntValue> {
    let result =
        call.try_as_basic_value().basic().ok_or_else(|| Error::system("the function returns nothing"))?;
    Ok(result.into_int_value())
}

/// The lists of names that `runtime/main.c` reads: each name ends with a NUL, and so does the list.
pub fn name_lists(module: &Module, optimized: &Optimized, places: &[String]) {
    let (dag, signature) = (&optimized.dag, &optimized.program.signature);
    let list = |symbol: &str, names: Vec<String>| {
        let names: String = names.into_iter().map(|name| name + "\0").collect();
        let text = module.get_context().const_string(names.as_bytes(), true);
        let global = module.add_global(text.get_type(), None, symbol);
        global.set_initializer(&text);
        global.set_constant(true);
    };
    list("aggc_places", places.to_vec());
    let inputs = signature.declared_inputs().map(|(input, _)| input).collect_vec();
    for (kind, variables) in [("input", &inputs), ("output", &signature.listed_outputs)] {
        let types = variables.iter().map(|&variable| {
            signature.element_at(variable).map_or("-".into(), |element| element.to_string())
        });
        list(
            &format!("aggc_{kind}_names"),
            variables.iter().map(|&variable| dag[variable].name.clone()).collect(),
        );
        list(&format!("aggc_{kind}_types"), types.collect());
    }
}
