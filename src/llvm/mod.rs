//! Code generation: the optimised form becomes LLVM IR, and then machine code.

mod arithmetic;
mod branching;
mod control;
mod exact;
mod import;
mod interface;
mod jit;
mod machine;
mod routines;
mod values;
mod writer;

use inkwell::context::Context;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::{Linkage, Module};
use inkwell::targets::FileType;

pub use import::{Lifted, Rewritten, rewrite_nests};
pub use jit::Loaded;
pub use machine::Machine;

use crate::error::Error;
use crate::pipeline::{Optimized, Timings};
use writer::Writer;

type Built<T> = Result<T, Error>;

const MAIN: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/main.bc"));

const EXACT_MAIN: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/exact_main.bc"));
const EXACT: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/exact.bc"));

/// What a module offers to the outside.
#[derive(Clone, Copy)]
pub enum Exports<'a> {
    /// The C function of this name.
    Function(&'a str),
    /// The uniform entry, for the JIT.
    Entry,
    /// A `main` that behaves as `aggc run`.
    Main,
}

#[derive(Clone, Copy)]
pub enum Format {
    Ir,
    Bitcode,
    Assembly,
    Object,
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
    timings.measure("LLVM passes", || machine.optimize(&module))?;
    timings.measure("LLVM output", || serialize(&module, machine, format))
}

/// Compiles for this processor, and loads the result.
pub fn load(optimized: &Optimized, optimization: u8, timings: &mut Timings) -> Built<Loaded> {
    let object = emit(
        optimized,
        &Machine::new(Some("native"), optimization)?,
        Exports::Entry,
        Format::Object,
        timings,
    )?;
    let signature = &optimized.program.signature;
    timings.measure("load", || {
        Loaded::new(&object, signature.inputs.len(), signature.outputs.len(), optimized.exact_limit.is_some())
    })
}

fn generate<'ctx>(
    context: &'ctx Context,
    optimized: &Optimized,
    machine: &Machine,
    exports: Exports,
) -> Built<Module<'ctx>> {
    let module = context.create_module(if let Exports::Function(name) = exports { name } else { "program" });
    machine.describe(&module);
    let is_exact = optimized.exact_limit.is_some();
    if is_exact {
        link_bitcode(&module, EXACT)?;
        // Each object has its own copy, of which LLVM keeps what is used.
        module
            .get_functions()
            .filter(|function| function.count_basic_blocks() > 0)
            .for_each(|function| function.set_linkage(Linkage::Internal));
    }
    match exports {
        Exports::Function(name) => {
            _ = interface::c_function(&module, optimized, machine, name, Linkage::External)?
        }
        Exports::Entry => interface::entry(&module, optimized, machine)?,
        Exports::Main => {
            interface::entry(&module, optimized, machine)?;
            interface::name_lists(&module, optimized);
            link_bitcode(&module, if is_exact { EXACT_MAIN } else { MAIN })?;
        }
    }
    Ok(module)
}

fn link_bitcode(module: &Module, bitcode: &[u8]) -> Built<()> {
    let runtime = Module::parse_bitcode_from_buffer(
        &MemoryBuffer::create_from_memory_range_copy(bitcode, "runtime"),
        module.get_context(),
    );
    let runtime = runtime.map_err(|why| Error::system(why.to_string()))?;
    runtime.set_triple(&module.get_triple());
    module.link_in_module(runtime).map_err(|why| Error::system(why.to_string()))
}

fn serialize(module: &Module, machine: &Machine, format: Format) -> Built<Vec<u8>> {
    match format {
        Format::Ir => Ok(module.print_to_string().to_bytes().to_vec()),
        Format::Bitcode => Ok(module.write_bitcode_to_memory().as_slice().to_vec()),
        Format::Assembly => machine.generate(module, FileType::Assembly),
        Format::Object => machine.generate(module, FileType::Object),
    }
}
