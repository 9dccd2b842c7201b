//! The arrays of a while program: their lengths, their first contents, and the reads and writes of elements.

use inkwell::attributes::AttributeLoc;
use inkwell::types::IntType;
use inkwell::values::{IntValue, PointerValue};
use inkwell::{AddressSpace, IntPredicate};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::values::Scope;
use super::{Built, Writer};
use crate::base::{ElementType, Error};
use crate::ir::{Dag, Effect, Exit, Graph, Load, Op, Prefix, Signature, Stop, VarId};

/// The values of variables. An address is a word.
pub type Variables<'ctx> = FxHashMap<VarId, IntValue<'ctx>>;

/// Writes a load or a store in an array of `signature`, and gives the values of its targets; `None` for any
/// other effect. Its address is an offset from the array's, without which LLVM would vectorise no loop.
pub fn access<'ctx>(
    scope: &mut Scope<'ctx, '_>,
    signature: &Signature,
    effect: &Effect,
) -> Built<Option<Vec<IntValue<'ctx>>>> {
    let (writer, dag) = (scope.writer, scope.dag);
    let (&Effect::Load(Load { address, .. }) | &Effect::Store { address, .. }) = effect else {
        return Ok(None);
    };
    let (Op::Add, &[start, offset]) = dag.view(address) else {
        return Ok(None);
    };
    if dag.as_variable(start).and_then(|start| signature.element_at(start)).is_none() {
        return Ok(None);
    }
    let place = writer.element(
        writer.context.i8_type(),
        pointer(writer, scope.value(start)?)?,
        scope.value(offset)?,
    )?;
    if let Effect::Store { value, .. } = *effect {
        store(writer, place, scope.value(value)?)?;
    }
    let loaded =
        effect.targets().into_iter().map(|target| load(writer, writer.integer_type(dag[target].ty)?, place));
    loaded.try_collect().map(Some)
}

/// Adds the lengths of the output arrays to `variables`. `fail` writes the end of a run that has none.
pub fn find_lengths<'ctx>(
    writer: &Writer<'ctx, '_>,
    dag: &Dag,
    signature: &Signature,
    variables: &mut Variables<'ctx>,
    fail: impl Fn(Stop) -> Built<()>,
) -> Built<()> {
    let Some(graph): Option<&Graph> = signature.sizing.as_deref() else {
        return Ok(());
    };
    let mut block = &graph[graph.start];
    loop {
        if let Some(effect) = &block.effect {
            let mut scope = Scope::new(writer, dag, variables.clone(), effect.operands().into_iter());
            variables.extend(
                effect.targets().into_iter().zip(access(&mut scope, signature, effect)?.unwrap_or_default()),
            );
        }
        let evaluate = |variables: &Variables<'ctx>, expr| {
            Scope::new(writer, dag, variables.clone(), [expr].into_iter()).value(expr)
        };
        // Each statement sets one length.
        for (&length, &value) in block.statements.iter().flat_map(|statement| &statement.assignment) {
            variables.insert(length, evaluate(variables, value)?);
        }
        block = match block.exit {
            Exit::Stop(_) => return Ok(()),
            Exit::Goto(next) => &graph[next],
            Exit::Branch { condition, then, otherwise } => {
                let holds = evaluate(variables, condition)?;
                let (fails, failure, next) = if graph[then].exit.is_failure() {
                    (holds, then, otherwise)
                } else {
                    (writer.builder.build_not(holds, "")?, otherwise, then)
                };
                if let Exit::Stop(stop) = graph[failure].exit {
                    leave_if(writer, fails, || fail(stop))?;
                }
                &graph[next]
            }
        };
    }
}

/// Has `fail` end the run if `length` is negative, or more than the caller's `room`.
pub fn check_length<'ctx>(
    writer: &Writer<'ctx, '_>,
    length: IntValue<'ctx>,
    room: IntValue<'ctx>,
    fail: impl FnOnce() -> Built<()>,
) -> Built<()> {
    let builder = &writer.builder;
    let is_negative = builder.build_int_compare(IntPredicate::SLT, length, writer.word(0), "negative")?;
    let is_longer = builder.build_int_compare(IntPredicate::UGT, length, room, "longer")?;
    leave_if(writer, builder.build_or(is_negative, is_longer, "")?, fail)
}

/// Gives the output arrays their first contents, and puts the local ones on the stack with theirs.
pub fn prepare<'ctx>(
    writer: &Writer<'ctx, '_>,
    dag: &Dag,
    signature: &Signature,
    variables: &mut Variables<'ctx>,
) -> Built<()> {
    let contents = |address: VarId| signature.contents.get(&address).map(Vec::as_slice);
    for array in signature.output_arrays().filter(|array| array.prefix.is_none()) {
        let (start, length) = (pointer(writer, variables[&array.address])?, variables[&array.length]);
        fill(writer, start, array.element, [writer.word(0), length], contents(array.address))?;
    }
    for local in &signature.locals {
        let start = writer.stack_words(local.bytes().div_ceil(8), &dag[local.address].name)?;
        fill(
            writer,
            start,
            local.element,
            [0, local.length].map(|end| writer.word(end)),
            contents(local.address),
        )?;
        variables
            .insert(local.address, writer.builder.build_ptr_to_int(start, writer.context.i64_type(), "")?);
    }
    // Or a large frame could reach past the page that guards the stack. Windows and macOS probe of themselves.
    if !signature.locals.is_empty() && writer.module.get_triple().as_str().to_string_lossy().contains("linux")
    {
        let probes = writer.context.create_string_attribute("probe-stack", "inline-asm");
        writer.function.add_attribute(AttributeLoc::Function, probes);
    }
    Ok(())
}

/// At the finish, gives zeros to what is left of the arrays that are written from their start.
pub fn clear_unwritten<'ctx>(
    writer: &Writer<'ctx, '_>,
    signature: &Signature,
    inputs: &Variables<'ctx>,
    outputs: &[IntValue<'ctx>],
) -> Built<()> {
    let outputs: Variables = signature.outputs.iter().copied().zip(outputs.iter().copied()).collect();
    for array in signature.output_arrays() {
        if let Some(Prefix { counter, offset }) = array.prefix {
            let offset = writer.context.i64_type().const_int(offset.cast_unsigned(), true);
            let written =
                writer.builder.build_int_add(writer.widen(outputs[&counter])?, offset, "written")?;
            let start = pointer(writer, inputs[&array.address])?;
            fill(writer, start, array.element, [written, inputs[&array.length]], None)?;
        }
    }
    Ok(())
}

/// Sets the elements from `first` up to `end` to those of `contents`, or to zero. A bare target has no
/// `memset`, so this is a loop, which LLVM vectorises.
fn fill<'ctx>(
    writer: &Writer<'ctx, '_>,
    start: PointerValue<'ctx>,
    element: ElementType,
    [first, end]: [IntValue<'ctx>; 2],
    contents: Option<&[u8]>,
) -> Built<()> {
    let (builder, ty, before) = (&writer.builder, writer.integer_type(element.ty())?, writer.here()?);
    let [head, body, done] = ["fill", "fill.step", "filled"].map(|name| writer.block(name));
    builder.build_unconditional_branch(head)?;
    writer.enter(head);
    let phi = writer.phi(writer.context.i64_type(), &[(first, before)], "index")?;
    let index = phi.as_basic_value().into_int_value();
    builder.build_conditional_branch(
        builder.build_int_compare(IntPredicate::ULT, index, end, "")?,
        body,
        done,
    )?;
    writer.enter(body);
    let value = match contents {
        Some(bytes) => {
            let table = writer.table(&writer.context.const_string(bytes, false)).as_pointer_value();
            load(writer, ty, writer.element(ty, table, index)?)?
        }
        None => ty.const_zero(),
    };
    store(writer, writer.element(ty, start, index)?, value)?;
    phi.add_incoming(&[(&builder.build_int_add(index, writer.word(1), "")?, body)]);
    builder.build_unconditional_branch(head)?;
    writer.enter(done);
    Ok(())
}

fn leave_if<'ctx>(
    writer: &Writer<'ctx, '_>,
    condition: IntValue<'ctx>,
    leave: impl FnOnce() -> Built<()>,
) -> Built<()> {
    let [failure, next] = ["no.length", "has.length"].map(|name| writer.block(name));
    writer.builder.build_conditional_branch(condition, failure, next)?;
    writer.enter(failure);
    leave()?;
    writer.enter(next);
    Ok(())
}

pub fn pointer<'ctx>(writer: &Writer<'ctx, '_>, address: IntValue<'ctx>) -> Built<PointerValue<'ctx>> {
    Ok(writer.builder.build_int_to_ptr(address, writer.context.ptr_type(AddressSpace::default()), "array")?)
}

/// An array need not be aligned.
fn load<'ctx>(
    writer: &Writer<'ctx, '_>,
    ty: IntType<'ctx>,
    place: PointerValue<'ctx>,
) -> Built<IntValue<'ctx>> {
    let value = writer.builder.build_load(ty, place, "element")?.into_int_value();
    value.as_instruction().map(|load| load.set_alignment(1)).transpose().map_err(Error::system)?;
    Ok(value)
}

fn store<'ctx>(writer: &Writer<'ctx, '_>, place: PointerValue<'ctx>, value: IntValue<'ctx>) -> Built<()> {
    writer.builder.build_store(place, value)?.set_alignment(1).map_err(Error::system)
}
