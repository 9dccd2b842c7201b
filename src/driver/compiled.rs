//! An optimised program, and all that can be done with it.

use std::cell::RefCell;
use std::io;

use super::layout::Layout;
use super::output::{self, Build, Emit};
use super::parameters::Parameters;
use super::{Batch, Native, pipeline};
use crate::aggregate::Optimized;
use crate::aggregate::batch::{self, Lockstep};
use crate::base::limits::MAX_INTERPRETED_BLOCKS;
use crate::base::{
    Diagnostic, ElementType, Error, Int, Integer, Options, Source, Stage, Timings, Type, Value,
    with_deep_stack,
};
use crate::codegen::{Loaded, LoadedBatch, Machine, Processor};
use crate::front::language;
use crate::ir::{Dag, Graph, Halt, Limits, Memory};
use crate::report::{self, Explained, Page, Report};
use crate::target::Target;
use crate::verify::{Verdict, verify};

/// Parses, checks and optimises a program.
pub fn compile(source: &Source, options: &Options) -> Result<Compiled, Error> {
    Compiled::new(source, options, language::to_graph)
}

/// An optimised program, from [`compile`].
pub struct Compiled {
    pub(crate) source: Source,
    pub(crate) options: Options,
    pub(crate) parameters: Parameters,
    pub(crate) optimized: Optimized,
    pub(crate) timings: RefCell<Timings>,
}

/// What one run costs in the paper's model: 1 for each arithmetic or logical operation,
/// comparison, conditional jump, load, store and assignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// Of the source, step by step.
    pub original: u64,
    /// Of the optimised program.
    pub aggregated: u64,
}

/// What an interpreter runs.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Source,
    Optimized,
}

/// A run on an interpreter, which has no outputs if it was cut short.
pub(crate) struct Stepped {
    pub cost: u64,
    pub outputs: Option<Vec<Value<'static>>>,
}

impl Compiled {
    /// `front` makes the graph of the text.
    pub(crate) fn new(
        source: &Source,
        options: &Options,
        front: impl FnOnce(&mut Dag, &str, Type) -> Result<Graph, Vec<Diagnostic>>,
    ) -> Result<Compiled, Error> {
        options.check()?;
        let (mut dag, mut timings) = (Dag::default(), Timings::default());
        let graph = timings
            .measure(Stage::Source.activity(), || front(&mut dag, source.text(), options.integer_type()));
        let graph = graph.map_err(|diagnostics| Error::in_source(source, diagnostics))?;
        let parameters = Parameters::of(&dag, &graph.signature, options.integer_type());
        let optimized =
            pipeline::optimize(dag, graph, options, &Target::PORTABLE, &mut timings, &mut io::stderr());
        Ok(Compiled {
            source: source.clone(),
            options: options.clone(),
            parameters,
            optimized,
            timings: timings.into(),
        })
    }

    /// The names of the inputs, in order.
    pub fn inputs(&self) -> &[String] {
        &self.parameters.inputs
    }

    /// The type of the elements of the input or output with this name, if that is an array.
    pub fn element_type(&self, name: &str) -> Option<ElementType> {
        self.parameters.element_type(name)
    }

    /// The names of the outputs, in order.
    pub fn outputs(&self) -> &[String] {
        &self.parameters.outputs
    }

    /// Puts named values in the order of the inputs. Each input must be there once.
    pub fn arrange<T>(&self, named: impl IntoIterator<Item = (String, T)>) -> Result<Vec<T>, Error> {
        self.parameters.arrange(named)
    }

    /// Compiles the program for this processor, in memory.
    pub fn load(&self) -> Result<Native, Error> {
        let loaded = Loaded::new(&self.optimized, &self.this_machine()?, &mut self.timings.borrow_mut())?;
        Ok(Native { loaded, parameters: self.parameters.clone() })
    }

    /// Compiles the program for many rows at once on this processor, in memory. It needs
    /// [`Integers::Wrap`](crate::Integers::Wrap), and a program without arrays.
    pub fn load_batch(&self) -> Result<Batch, Error> {
        self.load_batch_for(&self.this_machine()?)
    }

    /// The contents of one kind of output file.
    pub fn emit(&self, kind: Emit, build: &Build) -> Result<Vec<u8>, Error> {
        output::emit(self, kind, build)
    }

    /// Runs the source on the reference interpreter, one step at a time.
    pub fn interpret(&self, inputs: &[Integer]) -> Result<Vec<Integer>, Error> {
        Value::into_integers(self.interpret_values(&Value::of_integers(inputs))?)
    }

    /// As [`Compiled::interpret`], for a program that may have arrays.
    pub fn interpret_values(&self, inputs: &[Value]) -> Result<Vec<Value<'static>>, Error> {
        Ok(self.step_through(Side::Source, inputs)?.0)
    }

    /// Counts the operations of one run, before and after optimisation.
    pub fn cost(&self, inputs: &[Integer]) -> Result<Cost, Error> {
        self.cost_values(&Value::of_integers(inputs))
    }

    /// As [`Compiled::cost`], for a program that may have arrays.
    pub fn cost_values(&self, inputs: &[Value]) -> Result<Cost, Error> {
        let (expected, original) = self.step_through(Side::Source, inputs)?;
        let (found, aggregated) = self.step_through(Side::Optimized, inputs)?;
        Compiled::check_agreement(&expected, &found)?;
        let is_naive = self.options.strategy == crate::Strategy::Naive;
        Ok(Cost { original, aggregated: if is_naive { original } else { aggregated } })
    }

    /// What the compiler made of the program, and why.
    pub fn explain(&self, format: Report) -> Result<String, Error> {
        let explained =
            Explained { title: self.source.name(), optimized: &self.optimized, options: &self.options };
        let parts = report::part(&explained, format);
        if matches!(format, Report::Text | Report::Detail) {
            return Ok(parts);
        }
        let mut page =
            Page { title: self.source.name(), source: None, remarks: Vec::new(), parts, ir: String::new() };
        if format == Report::Html {
            page.source = Some(self.source.clone());
            page.remarks = report::remarks(&self.optimized);
            page.ir = String::from_utf8_lossy(&self.emit(Emit::LlvmIr, &Build::default())?).into();
        }
        Ok(report::assemble(&page, format))
    }

    /// Has Z3 check the optimised program against the source.
    pub fn verify(&self) -> Verdict {
        self.timings.borrow_mut().measure("verify", || verify(&self.optimized))
    }

    /// Where the time has gone so far.
    pub fn timings(&self) -> Timings {
        self.timings.borrow().clone()
    }

    pub(crate) fn load_batch_for(&self, machine: &Machine) -> Result<Batch, Error> {
        self.parameters.check_for_batch()?;
        let lockstep = self.lockstep(machine);
        LoadedBatch::new(&self.optimized, lockstep.as_ref(), machine, &mut self.timings.borrow_mut())
            .map(Batch)
    }

    pub(crate) fn lockstep(&self, machine: &Machine) -> Option<Lockstep> {
        let plan = || batch::plan(&self.optimized, &self.options, machine.processor.target.simd);
        self.timings.borrow_mut().measure("lanes", plan)
    }

    /// Runs for at most `max_steps` blocks.
    pub(crate) fn step(&self, side: Side, inputs: &[Value], max_steps: u64) -> Result<Stepped, Error> {
        let Optimized { dag, source, program, .. } = &self.optimized;
        let (limits, mut cut_short_at) = (Limits { max_steps, ..self.limits() }, None);
        let engine = |words: &[Int], memory: Memory| {
            let trace = match side {
                Side::Source => source.interpret_in(dag, words, memory, limits),
                Side::Optimized => program.evaluate_in(dag, words, memory, limits),
            };
            cut_short_at = (trace.outcome == Err(Halt::OutOfSteps)).then_some(trace.cost);
            trace
        };
        let layout = Layout { dag, signature: &source.signature, limits: self.limits() };
        match (layout.run(&self.parameters.admit(inputs)?, engine), cut_short_at) {
            (_, Some(cost)) => Ok(Stepped { cost, outputs: None }),
            (run, None) => run.map(|(outputs, cost)| Stepped { cost, outputs: Some(outputs) }),
        }
    }

    pub(crate) fn check_agreement(expected: &[Value], found: &[Value]) -> Result<(), Error> {
        if found != expected {
            return Err(Error::system(
                "the optimised program gives another answer than the source; please report this",
            ));
        }
        Ok(())
    }

    /// The outputs and the cost of a whole run.
    fn step_through(&self, side: Side, inputs: &[Value]) -> Result<(Vec<Value<'static>>, u64), Error> {
        let Stepped { cost, outputs } = self.step(side, inputs, MAX_INTERPRETED_BLOCKS)?;
        Ok((outputs.ok_or(Halt::OutOfSteps)?, cost))
    }

    fn this_machine(&self) -> Result<Machine, Error> {
        Machine::new(Processor::new(None, Some("native"))?, self.options.optimization)
    }

    fn limits(&self) -> Limits {
        Limits { max_steps: MAX_INTERPRETED_BLOCKS, max_bits: self.options.max_bits }
    }
}

impl Source {
    /// What is valid in the program, but probably not what was meant.
    pub(crate) fn warnings(&self, options: &Options) -> Vec<Diagnostic> {
        language::warnings(self.text(), options.integer_type())
    }

    /// The same program as one plain C function, statement for statement, with the interface of
    /// the compiled one. It is GNU C, and needs `-fwrapv`.
    pub fn to_c(&self, function: &str) -> Result<String, Error> {
        with_deep_stack(|| language::to_c(self.text(), function))
            .map_err(|diagnostics| Error::in_source(self, diagnostics))
    }
}
