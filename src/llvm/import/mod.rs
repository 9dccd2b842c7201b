//! Our end of the plugin's errand: a module of loop nests comes in, and a module goes back that has
//! a function of the same name and type for each nest that got faster, and a verdict on each loop.

mod function;
mod instructions;

use std::rc::Rc;

use inkwell::attributes::AttributeLoc;
use inkwell::basic_block::BasicBlock;
use inkwell::context::Context;
use inkwell::module::{Linkage, Module};
use inkwell::values::{FunctionValue, InstructionValue, IntValue};
use itertools::Itertools;

pub use function::Lifted;

use super::{Built, Machine, Processor, Writer, control};
use crate::error::Error;
use crate::pipeline::Optimized;

/// What became of one nest.
#[derive(Default)]
pub struct Rewritten {
    /// The program to put in its place, if any.
    pub faster: Option<Rc<Optimized>>,
    /// A sentence for each loop, by the plugin's number for it.
    pub verdicts: Vec<(usize, String)>,
}

/// Where a nest comes from.
pub struct Origin {
    pub function: String,
    /// Whether inlining is still to come. A nest that is left as it is will be offered again after that.
    pub is_early: bool,
}

pub fn rewrite_nests(
    bitcode: &[u8],
    mut optimize: impl FnMut(&Origin, Lifted) -> Rewritten,
) -> Built<Vec<u8>> {
    let context = Context::create();
    let request = super::parse_bitcode(&context, bitcode)?;
    Machine::new(Processor::new(None, None)?, 0)?.run_passes(&request, "lower-switch")?;
    let answer = context.create_module("jumps");
    answer.set_triple(&request.get_triple());
    answer.set_data_layout(&request.get_data_layout());
    for nest in request.get_functions().filter(|function| function.count_basic_blocks() > 0) {
        let origin = Origin {
            function: attribute(nest, "aggc.function"),
            is_early: attribute(nest, "aggc.early") == "true",
        };
        let rewritten = match function::lift(nest) {
            Ok(lifted) => optimize(&origin, lifted),
            Err(_) if origin.is_early => continue,
            Err(why) => {
                let loops = nest.get_basic_block_iter().filter_map(loop_at);
                Rewritten {
                    faster: None,
                    verdicts: loops.map(|(number, _)| (number, format!("does not jump: {why}"))).collect(),
                }
            }
        };
        if let Some(faster) = &rewritten.faster {
            write(&answer, nest, faster)?;
        }
        for (number, verdict) in rewritten.verdicts {
            let parts = [number.to_string(), verdict].map(|text| context.metadata_string(&text).into());
            answer
                .add_global_metadata("aggc.verdicts", &context.metadata_node(&parts))
                .map_err(Error::system)?;
        }
    }
    Ok(answer.write_bitcode_to_memory().as_slice().to_vec())
}

fn write<'ctx>(module: &Module<'ctx>, nest: FunctionValue<'ctx>, faster: &Optimized) -> Built<()> {
    let mut writer =
        Writer::new(module, &nest.get_name().to_string_lossy(), nest.get_type(), Linkage::External);
    writer.has_carryless_multiply =
        attribute(nest, "target-features").split(',').any(|feature| feature == "+pclmul");
    let parameters = writer.function.get_params();
    let (inputs, slots) = parameters.split_at(faster.program.signature.inputs.len());
    let inputs: Vec<IntValue> = inputs.iter().map(|input| input.into_int_value()).collect();
    control::write(&writer, &faster.dag, &faster.graph, &faster.program, &inputs, |_, results| {
        for (slot, &result) in slots.iter().zip(&results[1..]) {
            writer.builder.build_store(slot.into_pointer_value(), result)?;
        }
        writer.builder.build_return(Some(&results[0]))?;
        Ok(())
    })
}

fn attribute(function: FunctionValue, key: &str) -> String {
    let found = function.get_string_attribute(AttributeLoc::Function, key);
    found.map(|attribute| attribute.get_string_value().to_string_lossy().into_owned()).unwrap_or_default()
}

/// The number and the line of the loop that `block` is the header of.
fn loop_at(block: BasicBlock) -> Option<(usize, usize)> {
    numbers(block.get_first_instruction()?, "aggc.loop").into_iter().collect_tuple()
}

/// The numbers that the plugin attached to an instruction as metadata of this kind.
fn numbers(instruction: InstructionValue, kind: &str) -> Vec<usize> {
    let node = instruction
        .get_parent()
        .and_then(|block| instruction.get_metadata(block.get_context().get_kind_id(kind)));
    let parts = node.and_then(|node| node.get_node_values()).unwrap_or_default();
    parts
        .into_iter()
        .filter_map(|part| {
            String::from_utf8_lossy(part.into_metadata_value().get_string_value()?).parse().ok()
        })
        .collect()
}
