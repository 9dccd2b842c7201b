//! The caller's arrays, and how far the batch has come through them.

use inkwell::IntPredicate;
use inkwell::values::{BasicMetadataValueEnum, IntValue, PointerValue};

use super::statements::Counter;
use crate::aggregate::Optimized;
use crate::codegen::{Built, Writer};
use crate::ir::VarId;

pub struct Columns<'ctx, 'a> {
    writer: &'a Writer<'ctx, 'a>,
    pub inputs: Vec<(VarId, PointerValue<'ctx>)>,
    pub outputs: Vec<(VarId, PointerValue<'ctx>)>,
    pub is_exact: bool,
    pub failures: Counter<'ctx, 'a>,
    status: PointerValue<'ctx>,
    rows: IntValue<'ctx>,
    /// The first row that has not been started.
    next: Counter<'ctx, 'a>,
}

impl<'ctx, 'a> Columns<'ctx, 'a> {
    /// From the parameters of the function being written.
    pub fn new(writer: &'a Writer<'ctx, 'a>, optimized: &Optimized) -> Built<Self> {
        let (signature, parameters) = (&optimized.program.signature, writer.function.get_params());
        let (rows, status) = (parameters[0], parameters[parameters.len() - 1]);
        rows.set_name("rows");
        status.set_name("status");
        let columns = |variables: &[VarId], first: usize, suffix: &str| {
            let named = variables.iter().zip(&parameters[first..]).map(|(&variable, parameter)| {
                parameter.set_name(&format!("{}.{suffix}", optimized.dag[variable].name));
                (variable, parameter.into_pointer_value())
            });
            named.collect()
        };
        Ok(Columns {
            writer,
            inputs: columns(&signature.inputs, 1, "in"),
            outputs: columns(&signature.outputs, 1 + signature.inputs.len(), "out"),
            is_exact: optimized.exact_limit.is_some(),
            status: status.into_pointer_value(),
            rows: writer.widen(rows.into_int_value())?,
            failures: Counter::new(writer, "failures")?,
            next: Counter::new(writer, "next.row")?,
        })
    }

    pub fn has_rows(&self, count: usize) -> Built<IntValue<'ctx>> {
        let left = self.writer.builder.build_int_sub(self.rows, self.next.get()?, "rows.left")?;
        self.writer.test(left, IntPredicate::UGE, count)
    }

    /// Starts so many rows, and gives the first.
    pub fn take_rows(&self, count: usize) -> Built<IntValue<'ctx>> {
        let first = self.next.get()?;
        self.next.add(self.writer.word(count))?;
        Ok(first)
    }

    /// The arguments of the scalar function for one row.
    pub fn arguments(&self, row: IntValue<'ctx>) -> Built<Vec<BasicMetadataValueEnum<'ctx>>> {
        let writer = self.writer;
        let inputs = self.inputs.iter().map(|&(_, column)| writer.input_at(column, row, self.is_exact));
        let outputs =
            self.outputs.iter().map(|&(_, column)| Ok(writer.integer_at(column, row, self.is_exact)?.into()));
        inputs.chain(outputs).collect()
    }

    /// Notes how one row ended.
    pub fn record(&self, row: IntValue<'ctx>, status: IntValue<'ctx>) -> Built<()> {
        let writer = self.writer;
        self.failures.add(writer.widen(writer.test(status, IntPredicate::NE, 0)?)?)?;
        self.with_status(row, |address| {
            let byte =
                writer.builder.build_int_cast_sign_flag(status, writer.context.i8_type(), false, "")?;
            Ok(writer.builder.build_store(address, byte).map(drop)?)
        })
    }

    /// Writes `store` with the address of a row's status, if the caller asked for them.
    pub fn with_status(
        &self,
        row: IntValue<'ctx>,
        store: impl Fn(PointerValue<'ctx>) -> Built<()>,
    ) -> Built<()> {
        let writer = self.writer;
        writer.when(writer.builder.build_is_not_null(self.status, "has.status")?, "status", || {
            store(writer.element(writer.context.i8_type(), self.status, row)?)
        })
    }
}
