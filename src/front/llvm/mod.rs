//! Reads the plugin's request: a module with one function for each loop, with the loops inside it.

mod floats;
mod function;
mod instructions;
mod rejoin;

use inkwell::OptimizationLevel;
use inkwell::attributes::AttributeLoc;
use inkwell::context::Context;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::Module;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::{CodeModel, InitializationConfig, RelocMode, Target, TargetMachine};
use inkwell::values::{FunctionValue, InstructionValue};

use crate::base::{Error, contain_panic};

pub use function::Lifted;

pub struct Request {
    pub triple: String,
    pub data_layout: String,
    pub nests: Vec<Nest>,
}

pub struct Nest {
    pub name: String,
    /// The function that it is in.
    pub function: String,
    /// That function's processor and its features, in LLVM's form.
    pub processor: String,
    pub features: String,
    /// Whether that function must leave vector registers alone, whatever its processor has.
    pub avoids_vectors: bool,
    /// Whether inlining is still to come. A nest that is left as it is will be offered again after that.
    pub is_early: bool,
    /// Whether it is also part of another nest of the request.
    pub is_inner: bool,
    /// The error says what it has that a graph cannot.
    pub lifted: Result<Lifted, String>,
}

pub fn read(bitcode: &[u8]) -> Result<Request, Error> {
    let context = Context::create();
    let buffer = MemoryBuffer::create_from_memory_range_copy(bitcode, "request");
    let module = Module::parse_bitcode_from_buffer(&buffer, &context).map_err(Error::system)?;
    lower_switches(&module)?;
    let triple: String = module.get_triple().as_str().to_string_lossy().into();
    let nests =
        module.get_functions().filter(|function| function.count_basic_blocks() > 0).map(|nest| Nest {
            name: nest.get_name().to_string_lossy().into(),
            function: attribute(nest, "aggc.function"),
            processor: attribute(nest, "aggc.target-cpu"),
            features: attribute(nest, "aggc.target-features"),
            avoids_vectors: attribute(nest, "aggc.scalar") == "true",
            is_early: attribute(nest, "aggc.early") == "true",
            is_inner: attribute(nest, "aggc.inner") == "true",
            lifted: contain_panic(|| function::lift(nest, &triple)).flatten(),
        });
    Ok(Request {
        triple: triple.clone(),
        data_layout: module.get_data_layout().as_str().to_string_lossy().into(),
        nests: nests.collect(),
    })
}

/// LLVM runs a pass only for some machine, though this one does not ask it anything.
fn lower_switches(module: &Module) -> Result<(), Error> {
    Target::initialize_native(&InitializationConfig::default()).map_err(Error::system)?;
    let host = TargetMachine::get_default_triple();
    let machine = Target::from_triple(&host)
        .map_err(Error::system)?
        .create_target_machine(&host, "", "", OptimizationLevel::None, RelocMode::Default, CodeModel::Default)
        .ok_or_else(|| Error::system("LLVM does not know this system"))?;
    module.run_passes("lower-switch", &machine, PassBuilderOptions::create()).map_err(Error::system)
}

fn attribute(function: FunctionValue, key: &str) -> String {
    let found = function.get_string_attribute(AttributeLoc::Function, key);
    found.map(|attribute| attribute.get_string_value().to_string_lossy().into_owned()).unwrap_or_default()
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
