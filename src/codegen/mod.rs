//! Code generation: the optimised form becomes LLVM IR, and then machine code.

mod answer;
mod arithmetic;
mod arrays;
mod batch;
mod branching;
mod chains;
mod control;
mod decisions;
mod exact;
mod floats;
mod footprint;
mod gmp;
mod interface;
mod jit;
mod kernel;
mod large;
mod machine;
mod memory;
mod processor;
mod routines;
mod short;
mod software;
mod values;
mod vector;
mod writer;

#[cfg(test)]
mod tests;

use inkwell::context::{AsContextRef, Context};
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::{Linkage, Module};
use inkwell::targets::FileType;
use inkwell::values::FunctionValue;

use crate::aggregate::Optimized;
use crate::aggregate::batch::Lockstep;
use crate::base::{Error, Timings};
use interface::{ENTRY, LOCATOR, Unit};
use writer::Writer;

pub use answer::{Answer, Reply, ShortcutCode};
pub use footprint::Footprint;
pub use gmp::Mpz;
pub use jit::{Argument, Loaded, LoadedBatch};
pub use machine::Machine;
pub use processor::Processor;

type Built<T> = Result<T, Error>;

const MAIN: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/main.bc"));
const EXACT_MAIN: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/exact_main.bc"));
const EXACT: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/exact.bc"));
const WASM: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/wasm.bc"));

/// What a module offers to the outside.
#[derive(Clone, Copy)]
pub enum Exports<'a> {
    /// The C function of this name.
    Function(&'a str),
    /// That function and its batch, which without lanes is a plain loop.
    Batch(&'a str, Option<&'a Lockstep>),
    /// The uniform entry, for the JIT.
    Entry,
    /// The uniform entry of the batch, for the JIT.
    BatchEntry(Option<&'a Lockstep>),
    /// A `main` that behaves as `aggc run`, with the places that its errors name.
    Main(&'a [String]),
    /// The uniform entry, under the name by which such a `main` looks for the place of an error.
    Locator,
}

#[derive(Clone, Copy)]
pub enum Format {
    Ir,
    Bitcode,
    Assembly,
    Object,
}

pub fn version() -> String {
    let (major, minor, patch) = inkwell::support::get_llvm_version();
    format!("{major}.{minor}.{patch}")
}

pub fn emit(
    optimized: &Optimized,
    machine: &Machine,
    exports: Exports,
    format: Format,
    timings: &mut Timings,
) -> Built<Vec<u8>> {
    let context = Context::create();
    let module = timings.measure("generate IR", || generate(&context, optimized, machine, exports))?;
    timings.measure("LLVM passes", || {
        if machine.optimizes() && large::has_many_loops(&optimized.source) {
            large::optimize(&module, machine)
        } else {
            machine.optimize(&module)
        }
    })?;
    if optimized.takes_few_steps() {
        chains::shorten(&module)?;
    }
    if machine.processor.is_web_assembly() && matches!(format, Format::Assembly | Format::Object) {
        // Only the code generator calls these, so LLVM's passes would have removed them.
        link_privately(&module, WASM)?;
    }
    timings.measure("LLVM output", || serialize(&module, machine, format))
}

fn generate<'ctx>(
    context: &'ctx Context,
    optimized: &Optimized,
    machine: &Machine,
    exports: Exports,
) -> Built<Module<'ctx>> {
    let module = context.create_module(match exports {
        Exports::Function(name) | Exports::Batch(name, _) => name,
        _ => "program",
    });
    machine.describe(&module);
    let is_exact = optimized.exact_limit.is_some();
    if is_exact {
        for function in link_privately(&module, EXACT)? {
            // The user's function may have any name that C can spell.
            let name = function.get_name().to_string_lossy().trim_start_matches("aggc_").to_owned();
            function.as_global_value().set_name(&format!("aggc.{name}"));
        }
    }
    let unit = Unit { module: &module, optimized, machine };
    match exports {
        Exports::Function(name) => _ = interface::c_function(&unit, name, Linkage::External)?,
        Exports::Batch(name, lockstep) => {
            let scalar = interface::c_function(&unit, name, Linkage::External)?;
            batch::c_function(&unit, scalar, lockstep, &format!("{name}_batch"), Linkage::External)?;
        }
        Exports::Entry => {
            interface::entry(&unit, ENTRY)?;
            if optimized.program.signature.sizing.is_some() {
                interface::lengths(&unit)?;
            }
        }
        Exports::BatchEntry(lockstep) => batch::entry(&unit, lockstep)?,
        Exports::Locator => interface::entry(&unit, LOCATOR)?,
        Exports::Main(places) => {
            interface::entry(&unit, ENTRY)?;
            if !is_exact {
                interface::lengths(&unit)?;
            }
            interface::name_lists(&module, optimized, places);
            link_bitcode(&module, if is_exact { EXACT_MAIN } else { MAIN })?;
        }
    }
    Ok(module)
}

/// Gives the module a copy of its own, which clashes with no other object's, and lists its functions.
fn link_privately<'ctx>(module: &Module<'ctx>, bitcode: &[u8]) -> Built<Vec<FunctionValue<'ctx>>> {
    let ours: Vec<_> = module.get_functions().collect();
    link_bitcode(module, bitcode)?;
    let mut added: Vec<_> = module.get_functions().collect();
    added.retain(|function| function.count_basic_blocks() > 0 && !ours.contains(function));
    added.iter().for_each(|function| function.set_linkage(Linkage::Internal));
    Ok(added)
}

fn link_bitcode(module: &Module, bitcode: &[u8]) -> Built<()> {
    let runtime = parse_bitcode(module.get_context(), bitcode)?;
    runtime.set_triple(&module.get_triple());
    module.link_in_module(runtime).map_err(|why| Error::system(why.to_string()))
}

fn parse_bitcode<'ctx>(context: impl AsContextRef<'ctx>, bitcode: &[u8]) -> Built<Module<'ctx>> {
    let buffer = MemoryBuffer::create_from_memory_range_copy(bitcode, "bitcode");
    Module::parse_bitcode_from_buffer(&buffer, context).map_err(|why| Error::system(why.to_string()))
}

fn serialize(module: &Module, machine: &Machine, format: Format) -> Built<Vec<u8>> {
    match format {
        Format::Ir => Ok(module.print_to_string().to_bytes().to_vec()),
        Format::Bitcode => Ok(module.write_bitcode_to_memory().as_slice().to_vec()),
        Format::Assembly => machine.generate(module, FileType::Assembly),
        Format::Object => machine.generate(module, FileType::Object),
    }
}
