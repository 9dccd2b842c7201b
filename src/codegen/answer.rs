//! Writes the answer to the plugin: for each nest a verdict, and the functions of its shortcuts.
//!
//! ```text
//! { i1 }         @NEST.gate.K(inputs)                      missing if the gate is always open
//! { state }      @NEST.shortcut.K(inputs)                  "aggc.manner" is "finishes" or "advances"
//! { state }      @NEST.shortcut.K(inputs, state)           or "waits", with "aggc.delay"
//! { state, i64 } @NEST.shortcut.K(inputs, state, i64)      or "retries", perhaps with "aggc.delay"
//! ```

use std::rc::Rc;

use inkwell::attributes::AttributeLoc;
use inkwell::context::Context;
use inkwell::module::{Linkage, Module};
use inkwell::targets::{TargetData, TargetTriple};
use inkwell::types::{BasicMetadataTypeEnum, BasicTypeEnum};
use inkwell::values::{BasicValueEnum, FunctionValue, IntValue};

use super::arithmetic::integer_type;
use super::{Built, Writer, control, memory};
use crate::aggregate::Optimized;
use crate::base::limits::MAX_INLINED_SHORTCUT;
use crate::base::{Error, Type};
use crate::ir::{ExprId, Manner, Op, VarId};
use crate::target::{Target, cost};

pub struct Answer {
    pub triple: String,
    pub data_layout: String,
    /// By the name of the nest.
    pub replies: Vec<(String, Rc<Reply>)>,
}

/// What becomes of one loop.
pub struct Reply {
    /// The remark, and then any lines for `aggc explain`.
    pub verdict: String,
    pub target: Target,
    pub shortcuts: Vec<ShortcutCode>,
}

pub struct ShortcutCode {
    pub gate: Option<Optimized>,
    pub body: Optimized,
    pub manner: Manner,
}

impl Answer {
    pub fn to_bitcode(&self) -> Built<Vec<u8>> {
        let context = Context::create();
        let module = context.create_module("shortcuts");
        module.set_triple(&TargetTriple::create(&self.triple));
        module.set_data_layout(&TargetData::create(&self.data_layout).get_data_layout());
        for (nest, reply) in &self.replies {
            write_reply(&module, nest, reply)?;
            let parts = [nest, &reply.verdict].map(|text| context.metadata_string(text).into());
            module
                .add_global_metadata("aggc.verdicts", &context.metadata_node(&parts))
                .map_err(Error::system)?;
        }
        memory::share_tables(&module);
        Ok(module.write_bitcode_to_memory().as_slice().to_vec())
    }
}

pub fn write_reply(module: &Module, nest: &str, reply: &Reply) -> Built<()> {
    for (index, ShortcutCode { gate, body, manner }) in reply.shortcuts.iter().enumerate() {
        if let Some(gate) = gate {
            write(module, reply.target, &format!("{nest}.gate.{index}"), gate)?;
        }
        let function = write(module, reply.target, &format!("{nest}.shortcut.{index}"), body)?;
        let note = |key: &str, value: &str| {
            function.add_attribute(
                AttributeLoc::Function,
                module.get_context().create_string_attribute(key, value),
            );
        };
        match *manner {
            Manner::Finishes => note("aggc.manner", "finishes"),
            Manner::Advances => note("aggc.manner", "advances"),
            Manner::Waits { delay } => {
                note("aggc.manner", "waits");
                note("aggc.delay", &delay.to_string());
            }
            Manner::Retries { delay, .. } => {
                note("aggc.manner", "retries");
                delay.inspect(|delay| note("aggc.delay", &delay.to_string()));
            }
        }
        // A division of two words takes so many registers that runs which the gate keeps out would save some.
        let is_wide =
            |&expr: &ExprId| body.dag.ty(expr) > Type::Bits(64) && matches!(body.dag[expr].op, Op::Divide(_));
        let is_small = cost::code_size(&body.dag, body.program.expressions()) <= MAX_INLINED_SHORTCUT
            && !body.dag.reachable(body.program.expressions()).iter().any(is_wide);
        let calls_kernels = body.program.cuts.values().any(|cut| cut.effect.is_some());
        // A call would return its results on the stack, whose pointer is a symbol in WebAssembly.
        let is_web_assembly = module.get_triple().as_str().to_bytes().starts_with(b"wasm");
        if !calls_kernels
            && (gate.is_none() || is_web_assembly || (is_small && !matches!(manner, Manner::Retries { .. })))
        {
            note("aggc.inline", "");
        }
    }
    Ok(())
}

/// A function that returns the outputs of a program in a structure.
fn write<'ctx>(
    module: &Module<'ctx>,
    target: Target,
    name: &str,
    optimized: &Optimized,
) -> Built<FunctionValue<'ctx>> {
    let (context, Optimized { dag, graph, program, .. }) = (module.get_context(), optimized);
    let types = |variables: &[VarId]| -> Built<Vec<BasicTypeEnum>> {
        variables.iter().map(|&variable| Ok(integer_type(context, dag[variable].ty)?.into())).collect()
    };
    let inputs: Vec<BasicMetadataTypeEnum> =
        types(&program.signature.inputs)?.into_iter().map(Into::into).collect();
    let results = context.struct_type(&types(&program.signature.outputs)?, false);
    let writer = Writer::new(module, target, name, results.fn_type(&inputs, false), Linkage::External);
    let inputs: Vec<IntValue> =
        writer.function.get_param_iter().map(BasicValueEnum::into_int_value).collect();
    control::write(&writer, dag, graph, program, &inputs, |_, results| {
        let results: Vec<BasicValueEnum> = results.iter().map(|&result| result.into()).collect();
        Ok(writer.builder.build_aggregate_return(&results).map(drop)?)
    })?;
    Ok(writer.function)
}
