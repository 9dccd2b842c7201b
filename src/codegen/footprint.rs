//! What code asks of the program that it becomes part of, found by compiling it on trial.

use inkwell::attributes::AttributeLoc;
use inkwell::context::Context;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::{Linkage, Module};
use inkwell::targets::FileType;

use super::{Built, Machine, Reply, answer, parse_bitcode};
use crate::base::Error;

/// WebAssembly's linker defines these itself.
const FROM_THE_LINKER: [&str; 2] = ["__stack_pointer", "__indirect_function_table"];
const LOADED_SECTIONS: [&str; 4] = [".text", ".rodata", ".srodata", ".data"];

pub struct Footprint {
    /// Of code and tables, in an ELF object.
    pub bytes: usize,
    /// Something that it needs from a library, if anything.
    pub import: Option<String>,
}

impl Footprint {
    pub fn of_reply(reply: &Reply, machine: &Machine) -> Built<Footprint> {
        let context = Context::create();
        let module = context.create_module("trial");
        machine.describe(&module);
        answer::write_reply(&module, "aggc.trial", reply)?;
        // As the plugin has them compiled.
        for function in module.get_functions().filter(|function| function.count_basic_blocks() > 0) {
            function
                .add_attribute(AttributeLoc::Function, context.create_string_attribute("no-builtins", ""));
        }
        Footprint::of(&module, machine)
    }

    /// Of one function in the plugin's request.
    pub fn of_nest(request: &[u8], name: &str, machine: &Machine) -> Built<Footprint> {
        let context = Context::create();
        let module = parse_bitcode(&context, request)?;
        for function in module.get_functions().filter(|function| function.count_basic_blocks() > 0) {
            if function.get_name().to_bytes() != name.as_bytes() {
                function.set_linkage(Linkage::Internal);
            }
        }
        Footprint::of(&module, machine)
    }

    fn of(module: &Module, machine: &Machine) -> Built<Footprint> {
        machine.optimize(module)?;
        let object = machine.generate(module, FileType::Object)?;
        let buffer = MemoryBuffer::create_from_memory_range_copy(&object, "trial");
        let file = buffer.create_binary_file(None).map_err(Error::system)?;
        let unreadable = || Error::system("LLVM cannot read its own object");
        let (mut sections, mut symbols) =
            (file.get_sections().ok_or_else(unreadable)?, file.get_symbols().ok_or_else(unreadable)?);
        let mut footprint = Footprint { bytes: 0, import: None };
        while let Some(section) = sections.next_section() {
            let name = section.get_name().unwrap_or_default().to_string_lossy();
            if LOADED_SECTIONS.iter().any(|kind| name.starts_with(kind)) {
                footprint.bytes += section.get_size() as usize;
            }
        }
        while let Some(symbol) = symbols.next_symbol() {
            let name = symbol.get_name().unwrap_or_default().to_string_lossy();
            if is_from_a_library(&name) {
                footprint.import = Some(name.into());
            }
        }
        Ok(footprint)
    }
}

/// Support routines have reserved names. Those that also end in underscores are AVR's registers.
fn is_from_a_library(symbol: &str) -> bool {
    let is_reserved =
        symbol.starts_with("__") && !symbol.ends_with("__") && !FROM_THE_LINKER.contains(&symbol);
    is_reserved || symbol.trim_start_matches('_').starts_with("mem")
}
