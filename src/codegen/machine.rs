//! LLVM's pipeline and code generator for one processor.

use std::sync::Once;

use inkwell::OptimizationLevel;
use inkwell::attributes::AttributeLoc;
use inkwell::module::Module;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::{
    CodeModel, FileType, InitializationConfig, RelocMode, Target, TargetData, TargetMachine, TargetTriple,
};
use inkwell::values::FunctionValue;

use super::{Built, Processor};
use crate::base::Error;

pub struct Machine {
    pub processor: Processor,
    inner: TargetMachine,
    optimization: u8,
}

impl Machine {
    pub fn new(processor: Processor, optimization: u8) -> Built<Machine> {
        static INITIALIZE: Once = Once::new();
        INITIALIZE.call_once(|| Target::initialize_all(&InitializationConfig::default()));
        let triple = TargetTriple::create(&processor.triple);
        let level = [
            OptimizationLevel::None,
            OptimizationLevel::Less,
            OptimizationLevel::Default,
            OptimizationLevel::Aggressive,
        ];
        let inner = Target::from_triple(&triple)
            .map_err(Error::system)?
            .create_target_machine(
                &triple,
                &processor.name,
                &processor.features,
                level[usize::from(optimization)],
                // WebAssembly's code has no position.
                if processor.is_web_assembly() { RelocMode::Static } else { RelocMode::PIC },
                CodeModel::Default,
            )
            .ok_or_else(|| Error::system(format!("LLVM cannot generate code for {}", processor.name)))?;
        Ok(Machine { processor, inner, optimization })
    }

    pub fn optimizes(&self) -> bool {
        self.optimization > 0
    }

    pub fn data(&self) -> TargetData {
        self.inner.get_target_data()
    }

    /// LLVM tests the operands of each division, to use a shorter one if they fit. AMD's Zen divides
    /// so fast that the test only loses where it is unpredictable, as it is for products.
    pub fn divide_without_testing(&self, function: FunctionValue) {
        if self.inner.get_cpu().to_string().starts_with("znver") {
            let features = format!("{},-idivq-to-divl", self.inner.get_feature_string().to_string_lossy());
            let attribute = function
                .get_type()
                .get_context()
                .create_string_attribute("target-features", features.trim_start_matches(','));
            function.add_attribute(AttributeLoc::Function, attribute);
        }
    }

    pub fn describe(&self, module: &Module) {
        module.set_triple(&self.inner.get_triple());
        module.set_data_layout(&self.data().get_data_layout());
    }

    /// Checks the module, and runs LLVM's own pipeline on it as clang would.
    pub fn optimize(&self, module: &Module) -> Built<()> {
        module
            .verify()
            .map_err(|why| Error::system(format!("the generated code is not valid: {}", why.to_string())))?;
        self.name_processor(module);
        if !self.optimizes() {
            return Ok(());
        }
        self.run_passes(module, &format!("default<O{}>", self.optimization))
    }

    pub fn run_passes(&self, module: &Module, passes: &str) -> Built<()> {
        let options = PassBuilderOptions::create();
        options.set_loop_slp_vectorization(self.optimization >= 2);
        module.run_passes(passes, &self.inner, options).map_err(|why| Error::system(why.to_string()))
    }

    /// Emitted IR then says which processor it is for.
    fn name_processor(&self, module: &Module) {
        let settings = [
            ("target-cpu", self.inner.get_cpu().to_string()),
            ("target-features", self.inner.get_feature_string().to_string_lossy().into()),
        ];
        for function in module.get_functions().filter(|function| function.count_basic_blocks() > 0) {
            for (key, value) in settings.iter().filter(|(_, value)| !value.is_empty()) {
                if function.get_string_attribute(AttributeLoc::Function, key).is_none() {
                    function.add_attribute(
                        AttributeLoc::Function,
                        module.get_context().create_string_attribute(key, value),
                    );
                }
            }
            if let Some(own) = function.get_string_attribute(AttributeLoc::Function, "aggc.features") {
                let all = format!("{}{}", settings[1].1, own.get_string_value().to_string_lossy());
                let attribute = module
                    .get_context()
                    .create_string_attribute("target-features", all.trim_start_matches(','));
                function.add_attribute(AttributeLoc::Function, attribute);
            }
        }
    }

    pub fn generate(&self, module: &Module, kind: FileType) -> Built<Vec<u8>> {
        let buffer =
            self.inner.write_to_memory_buffer(module, kind).map_err(|why| Error::system(why.to_string()))?;
        Ok(buffer.as_slice().to_vec())
    }
}
