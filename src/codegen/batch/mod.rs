//! `NAME_batch`: the program for many rows, in lanes or in a plain loop.

mod columns;
mod lanes;
mod quotient;
mod schedule;
mod statements;
mod vectors;

use inkwell::attributes::AttributeLoc;
use inkwell::module::Linkage;
use inkwell::values::{BasicMetadataValueEnum, FunctionValue};

use super::interface::{self, Unit};
use super::{Built, Writer};
use crate::aggregate::batch::Lockstep;
use columns::Columns;

pub use vectors::Vectors;

/// `size_t aggc_batch_entry(size_t rows, int64_t *const *columns, uint8_t *status)`, inputs first
pub const BATCH_ENTRY: &str = "aggc_batch_entry";

/// `size_t NAME(size_t rows, const int64_t *input, …, int64_t *output, …, uint8_t *status)`, where
/// `scalar` is the function for one row.
pub fn c_function<'ctx>(
    unit: &Unit<'ctx, '_>,
    scalar: FunctionValue<'ctx>,
    lockstep: Option<&Lockstep>,
    name: &str,
    linkage: Linkage,
) -> Built<FunctionValue<'ctx>> {
    let (size, pointer) = (unit.size_type(), unit.module.get_context().ptr_type(Default::default()));
    let types = [vec![size.into()], vec![pointer.into(); scalar.count_params() as usize + 1]].concat();
    let writer = unit.start(name, size.fn_type(&types, false), linkage);
    let columns = Columns::new(&writer, unit.optimized)?;
    if let Some(lockstep) = lockstep {
        schedule::write(&writer, lockstep, &columns)?;
    }
    plain_loop(&writer, &columns, scalar)?;
    let failures = writer.builder.build_int_cast(columns.failures.get()?, size, "failures")?;
    writer.builder.build_return(Some(&failures))?;
    Ok(writer.function)
}

/// Runs the rows that are left, one after another.
fn plain_loop<'ctx>(
    writer: &Writer<'ctx, '_>,
    columns: &Columns<'ctx, '_>,
    scalar: FunctionValue<'ctx>,
) -> Built<()> {
    writer.while_holds(
        "plain",
        || columns.has_rows(1),
        || {
            let row = columns.take_rows(1)?;
            let arguments: Vec<BasicMetadataValueEnum> = columns.arguments(row)?;
            let call = writer.builder.build_call(scalar, &arguments, "status")?;
            if !columns.is_exact {
                call.add_attribute(AttributeLoc::Function, writer.attribute("alwaysinline"));
            }
            columns.record(row, interface::result_of(call)?)
        },
    )
}

pub fn entry<'ctx>(unit: &Unit<'ctx, '_>, lockstep: Option<&Lockstep>) -> Built<()> {
    let scalar = interface::c_function(unit, "aggc_program", Linkage::Internal)?;
    let batch = c_function(unit, scalar, lockstep, "aggc_program_batch", Linkage::Internal)?;
    let (size, pointer) = (unit.size_type(), unit.module.get_context().ptr_type(Default::default()));
    let ty = size.fn_type(&[size.into(), pointer.into(), pointer.into()], false);
    let writer = unit.start(BATCH_ENTRY, ty, Linkage::External);
    let parameters = writer.function.get_params();
    let mut arguments: Vec<BasicMetadataValueEnum> = vec![parameters[0].into()];
    for index in 0..scalar.count_params() as usize {
        let column = writer.element(pointer, parameters[1].into_pointer_value(), writer.word(index))?;
        arguments.push(writer.builder.build_load(pointer, column, "column")?.into());
    }
    arguments.push(parameters[2].into());
    let failures = interface::result_of(writer.builder.build_call(batch, &arguments, "failures")?)?;
    Ok(writer.builder.build_return(Some(&failures)).map(drop)?)
}
