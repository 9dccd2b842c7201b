//! The parts of jumps that are more than one instruction: loops, tables and binomial coefficients.

use inkwell::values::{BasicValue, IntValue, PhiValue};

use super::values::Scope;
use super::{Built, Writer};
use crate::base::{Error, Type};
use crate::ir::{Dag, RoutineId, TableId};

/// Writes a routine's loop in place, and gives the last values of its variables.
pub fn repeat<'ctx>(
    writer: &Writer<'ctx, '_>,
    dag: &Dag,
    routine: RoutineId,
    initial: &[IntValue<'ctx>],
) -> Built<Vec<IntValue<'ctx>>> {
    let routine = dag.routine(routine);
    let before = writer.here()?;
    let [head, body, done] =
        ["", ".step", ".done"].map(|part| writer.block(&format!("{}{part}", routine.name)));
    writer.builder.build_unconditional_branch(head)?;
    writer.enter(head);
    let mut values = initial.to_vec();
    let mut phis: Vec<PhiValue> = Vec::new();
    for (value, _) in
        values.iter_mut().zip(&routine.variables).filter(|(_, variable)| routine.step.contains_key(variable))
    {
        phis.push(writer.phi(value.get_type(), &[(*value, before)], routine.name)?);
        *value = phis[phis.len() - 1].as_basic_value().into_int_value();
    }
    let variables = routine.variables.iter().copied().zip(values.iter().copied()).collect();
    if let Some(frame) = &writer.frame {
        frame.settle(routine.step.keys().copied());
    }
    let mut scope =
        Scope::new(writer, dag, variables, routine.step.values().copied().chain([routine.condition]));
    scope.is_unpredictable = true;
    writer.builder.build_conditional_branch(scope.value(routine.condition)?, body, done)?;
    writer.enter(body);
    let next = scope.after(&routine.step, &routine.step.keys().copied().collect::<Vec<_>>())?;
    for (phi, value) in phis.iter().zip(&next) {
        phi.add_incoming(&[(value, writer.here()?)]);
    }
    writer.keep_rolled(writer.builder.build_unconditional_branch(head)?);
    writer.enter(done);
    Ok(values)
}

pub fn look_up<'ctx>(
    writer: &Writer<'ctx, '_>,
    dag: &Dag,
    id: TableId,
    index: IntValue<'ctx>,
) -> Built<IntValue<'ctx>> {
    let table = dag.table(id);
    let ty = writer.integer_type(table.ty)?;
    let entries: Vec<IntValue> =
        table.values.iter().map(|value| writer.constant(table.ty, value)).collect::<Built<_>>()?;
    let global = writer.table(&ty.const_array(&entries));
    let entry =
        writer.builder.build_load(ty, writer.element(ty, global.as_pointer_value(), index)?, "power")?;
    // The user's sanitizers have no business with our tables.
    if let Some(load) = entry.as_instruction_value() {
        load.set_metadata(writer.context.metadata_node(&[]), writer.context.get_kind_id("nosanitize"))
            .map_err(Error::system)?;
    }
    Ok(entry.into_int_value())
}

/// `top`, which has type `from`, choose `bottom`.
pub fn binomial<'ctx>(
    writer: &Writer<'ctx, '_>,
    top: IntValue<'ctx>,
    from: Type,
    bottom: usize,
    ty: Type,
) -> Built<IntValue<'ctx>> {
    let mut dag = Dag::default();
    let variable = dag.declare("top", from);
    let value = dag.read(variable);
    let formula = dag.spell_out_binomial(value, bottom, ty);
    Scope::new(writer, &dag, [(variable, top)].into_iter().collect(), [formula].into_iter()).value(formula)
}
