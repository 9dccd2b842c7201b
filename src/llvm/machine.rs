//! The processor that code is made for, and LLVM's pipeline for it.

use std::sync::Once;

use inkwell::OptimizationLevel;
use inkwell::attributes::AttributeLoc;
use inkwell::module::Module;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::{CodeModel, FileType, InitializationConfig, RelocMode, Target, TargetMachine};

use inkwell::values::FunctionValue;

use super::Built;
use crate::error::{Error, nearest};
use crate::tools;

pub struct Machine {
    inner: TargetMachine,
    optimization: u8,
}

impl Machine {
    /// `cpu` is a name that LLVM knows, or `native`; without it, the target's baseline.
    pub fn new(cpu: Option<&str>, optimization: u8) -> Built<Machine> {
        static INITIALIZE: Once = Once::new();
        INITIALIZE.call_once(|| Target::initialize_all(&InitializationConfig::default()));
        let triple = TargetMachine::get_default_triple();
        let (cpu, features) = match cpu {
            Some("native") => (
                TargetMachine::get_host_cpu_name().to_string(),
                TargetMachine::get_host_cpu_features().to_string(),
            ),
            Some(name) => (known_cpu(&triple.as_str().to_string_lossy(), name)?, String::new()),
            None => (if cfg!(target_arch = "x86_64") { "x86-64" } else { "generic" }.into(), String::new()),
        };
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
                &cpu,
                &features,
                level[usize::from(optimization)],
                RelocMode::PIC,
                CodeModel::Default,
            )
            .ok_or_else(|| Error::system(format!("LLVM cannot generate code for {cpu}")))?;
        Ok(Machine { inner, optimization })
    }

    /// LLVM's C interface does not say what a named processor has, so only `native` can have it.
    pub fn has_carryless_multiply(&self) -> bool {
        self.inner.get_feature_string().to_string_lossy().split(',').any(|feature| feature == "+pclmul")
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
        module.set_data_layout(&self.inner.get_target_data().get_data_layout());
    }

    /// Checks the module, and runs LLVM's own pipeline on it as clang would.
    pub fn optimize(&self, module: &Module) -> Built<()> {
        module
            .verify()
            .map_err(|why| Error::system(format!("the generated code is not valid: {}", why.to_string())))?;
        self.name_processor(module);
        if self.optimization == 0 {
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
        }
    }

    pub fn generate(&self, module: &Module, kind: FileType) -> Built<Vec<u8>> {
        let buffer =
            self.inner.write_to_memory_buffer(module, kind).map_err(|why| Error::system(why.to_string()))?;
        Ok(buffer.as_slice().to_vec())
    }
}

/// LLVM only warns of an unknown processor, and may then abort, so clang's list is checked first.
fn known_cpu(triple: &str, name: &str) -> Built<String> {
    let choices = tools::processors(triple)?;
    if choices.iter().any(|choice| choice == name) {
        return Ok(name.into());
    }
    let hint = nearest(name, choices.iter().map(String::as_str))
        .map_or(String::new(), |similar| format!(" Did you mean `{similar}`?"));
    Err(Error::usage(format!(
        "unknown processor `{name}` for {triple}.{hint} The choices are native, {}",
        choices.join(", ")
    )))
}
