//! An optimised program, and all that can be done with it.

use std::cell::RefCell;

use crate::error::Error;
use crate::expr::Dag;
use crate::lanes::{self, Lockstep};
use crate::llvm::{Loaded, LoadedBatch, Machine, Processor};
use crate::output::{self, Build, Emit};
use crate::parameters::Parameters;
use crate::pipeline::{self, Optimized, Timings};
use crate::report::{self, Explained, Page, Report};
use crate::run::Limits;
use crate::verify::{Verdict, verify};
use crate::{Batch, Integer, Native, Options, Source, syntax};

/// The interpreters give up after this many blocks, which takes them most of a minute.
const MAX_STEPS: u64 = 50_000_000;

/// Parses, checks and optimises a program.
pub fn compile(source: &Source, options: &Options) -> Result<Compiled, Error> {
    options.check()?;
    let (mut dag, mut timings) = (Dag::default(), Timings::default());
    let graph =
        timings.measure("parse", || syntax::to_graph(&mut dag, source.text(), options.integer_type()));
    let graph = graph.map_err(|diagnostics| Error::in_source(source, diagnostics))?;
    let parameters = Parameters::of(&dag, &graph.signature, options.integer_type());
    let optimized = pipeline::optimize(dag, graph, options, &mut timings);
    Ok(Compiled {
        source: source.clone(),
        options: options.clone(),
        parameters,
        optimized,
        timings: timings.into(),
    })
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
/// comparison, conditional jump and assignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// Of the source, step by step.
    pub original: u64,
    /// Of the optimised program.
    pub aggregated: u64,
}

impl Compiled {
    /// The names of the inputs, in order.
    pub fn inputs(&self) -> &[String] {
        &self.parameters.inputs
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
    /// [`Integers::Wrap`](crate::Integers::Wrap).
    pub fn load_batch(&self) -> Result<Batch, Error> {
        self.load_batch_for(&self.this_machine()?)
    }

    /// The contents of one kind of output file.
    pub fn emit(&self, kind: Emit, build: &Build) -> Result<Vec<u8>, Error> {
        output::emit(self, kind, build)
    }

    /// Runs the source on the reference interpreter, one step at a time.
    pub fn interpret(&self, inputs: &[Integer]) -> Result<Vec<Integer>, Error> {
        let Optimized { dag, source, .. } = &self.optimized;
        Ok(source
            .interpret(dag, &self.parameters.admit(inputs)?, self.limits())
            .outcome?
            .into_iter()
            .map(Integer)
            .collect())
    }

    /// Counts the operations of one run, before and after optimisation.
    pub fn cost(&self, inputs: &[Integer]) -> Result<Cost, Error> {
        let Optimized { dag, source, program, .. } = &self.optimized;
        let inputs = self.parameters.admit(inputs)?;
        let original = source.interpret(dag, &inputs, self.limits());
        let expected = original.outcome?;
        let aggregated = program.evaluate(dag, &inputs, self.limits());
        if aggregated.outcome? != expected {
            return Err(Error::system(
                "the optimised program gives another answer than the source; please report this",
            ));
        }
        let is_naive = self.options.strategy == crate::Strategy::Naive;
        Ok(Cost {
            original: original.cost,
            aggregated: if is_naive { original.cost } else { aggregated.cost },
        })
    }

    /// What the compiler made of the program, and why.
    pub fn explain(&self, format: Report) -> Result<String, Error> {
        let explained =
            Explained { title: self.source.name(), optimized: &self.optimized, options: &self.options };
        let parts = report::part(&explained, format);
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
        let lockstep = self.lockstep(machine);
        LoadedBatch::new(&self.optimized, lockstep.as_ref(), machine, &mut self.timings.borrow_mut())
            .map(Batch)
    }

    pub(crate) fn lockstep(&self, machine: &Machine) -> Option<Lockstep> {
        let plan = || lanes::plan(&self.optimized, &self.options, machine.processor.simd);
        self.timings.borrow_mut().measure("lanes", plan)
    }

    fn this_machine(&self) -> Result<Machine, Error> {
        Machine::new(Processor::new(None, Some("native"))?, self.options.optimization)
    }

    fn limits(&self) -> Limits {
        Limits { max_steps: MAX_STEPS, max_bits: self.options.max_bits }
    }
}
