//! Several of LLVM's passes take time that is quadratic in the loops of a function, or cubic in their depth.
//!
//! So in a program with very many, each outermost loop becomes a function of its own. Those get the whole
//! pipeline, and what is still large gets only passes that do not look at loops.

use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::module::Module;
use inkwell::values::FunctionValue;

use super::{Built, Machine};
use crate::analysis::Shape;
use crate::base::limits::{MAX_LOOP_LEVELS, MAX_OPTIMIZED_BLOCKS, MAX_SPLIT_BLOCKS};
use crate::ir::Graph;

pub fn has_many_loops(source: &Graph) -> bool {
    Shape::of(source).heights().iter().sum::<usize>() > MAX_LOOP_LEVELS
}

pub fn optimize(module: &Module, machine: &Machine) -> Built<()> {
    let is_large = |function: &FunctionValue| function.count_basic_blocks() > MAX_OPTIMIZED_BLOCKS;
    let known: Vec<_> = module.get_functions().collect();
    leaving_out(
        module,
        |function| !is_large(function),
        || machine.run_passes(module, "function(simplifycfg,early-cse,simplifycfg)"),
    )?;
    leaving_out(
        module,
        |function| !is_large(function) || function.count_basic_blocks() > MAX_SPLIT_BLOCKS,
        || machine.run_passes(module, "function(loop-simplify),loop-extract"),
    )?;
    for function in module.get_functions().filter(|function| is_large(function) || !known.contains(function))
    {
        add(function, "noinline");
    }
    leaving_out(module, is_large, || machine.optimize(module))
}

/// Has the passes that `work` runs skip some functions.
fn leaving_out(
    module: &Module,
    is_left_out: impl Fn(&FunctionValue) -> bool,
    work: impl FnOnce() -> Built<()>,
) -> Built<()> {
    module.get_functions().filter(is_left_out).for_each(|function| add(function, "optnone"));
    work()?;
    let kind = Attribute::get_named_enum_kind_id("optnone");
    module.get_functions().for_each(|function| function.remove_enum_attribute(AttributeLoc::Function, kind));
    Ok(())
}

fn add(function: FunctionValue, name: &str) {
    let kind = Attribute::get_named_enum_kind_id(name);
    function.add_attribute(
        AttributeLoc::Function,
        function.get_type().get_context().create_enum_attribute(kind, 0),
    );
}
