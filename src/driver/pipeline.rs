//! The whole optimisation, a line a stage.
//!
//! A graph comes from `front`. What leaves here goes to `codegen`; for a batch, by way of
//! `aggregate::batch`. Each stage is timed, can be dumped, and in tests has its invariants checked.

#[cfg(test)]
mod tests;

use std::io::Write;

use crate::aggregate::{Optimized, aggregate, choose_selects, place_cut_points};
use crate::analysis::solver::Solver;
use crate::base::{Integers, Options, Stage, Strategy, Timings, value_name};
use crate::ir::{Dag, Graph, Program, print_graph, print_program};
use crate::jump::{Acceleration, accelerate};
use crate::stream::{Folding, fold_loops};
use crate::target::Target;

/// The stages that `options` asks to see are written to `dumps`.
pub fn optimize(
    dag: Dag,
    source: Graph,
    options: &Options,
    target: &Target,
    timings: &mut Timings,
    dumps: &mut dyn Write,
) -> Optimized {
    let solver = Solver::for_options(options);
    let mut pipeline = Pipeline { dag, graph: source.clone(), solver, options, timings, dumps };

    pipeline.inspect_graph(Stage::Source);
    let mut acceleration =
        pipeline.rewrite(Stage::Jumps, |dag, solver, graph| add_jumps(dag, solver, graph, options, target));
    let foldings = pipeline.rewrite(Stage::Streams, |dag, _, graph| {
        add_folds(dag, &source, acceleration.as_mut(), graph, options, target)
    });
    pipeline.rewrite(Stage::Selects, |dag, _, graph| choose_selects(dag, graph));
    let program = pipeline.aggregate(Stage::Diagrams);

    Optimized { foldings: foldings.unwrap_or_default(), ..pipeline.finish(source, acceleration, program) }
}

/// The first stages alone, for the plugin, which keeps the loops and takes only their shortcuts.
/// `None` if the options look for none.
pub fn find_shortcuts(
    dag: &mut Dag,
    source: &Graph,
    options: &Options,
    target: &Target,
) -> Option<(Acceleration, Vec<Folding>)> {
    require!(options.strategy == Strategy::Auto && options.normalize);
    let mut acceleration =
        accelerate(dag, &mut Solver::for_options(options), target, source, options.jumps_eagerly);
    let foldings = fold_loops(dag, target, source, &mut acceleration, options.jumps_eagerly);
    Some((acceleration, foldings))
}

/// The other stages, for one of those shortcuts.
pub fn lower(dag: &Dag, source: Graph, options: &Options) -> Optimized {
    let (solver, timings, dumps) =
        (Solver::for_options(options), &mut Timings::default(), &mut std::io::sink());
    let mut pipeline = Pipeline { dag: dag.clone(), graph: source.clone(), solver, options, timings, dumps };
    pipeline.rewrite(Stage::Selects, |dag, _, graph| choose_selects(dag, graph));
    let program = pipeline.aggregate(Stage::Diagrams);
    pipeline.finish(source, None, program)
}

fn add_jumps(
    dag: &mut Dag,
    solver: &mut Solver,
    graph: &mut Graph,
    options: &Options,
    target: &Target,
) -> Acceleration {
    let found = accelerate(dag, solver, target, graph, options.jumps_eagerly);
    graph.clone_from(&found.graph);
    found
}

fn add_folds(
    dag: &mut Dag,
    source: &Graph,
    found: Option<&mut Acceleration>,
    graph: &mut Graph,
    options: &Options,
    target: &Target,
) -> Vec<Folding> {
    found.map_or(Vec::new(), |found| {
        let foldings = fold_loops(dag, target, source, found, options.jumps_eagerly);
        graph.clone_from(&found.graph);
        foldings
    })
}

/// What one stage hands to the next.
struct Pipeline<'a> {
    dag: Dag,
    graph: Graph,
    solver: Solver,
    options: &'a Options,
    timings: &'a mut Timings,
    dumps: &'a mut dyn Write,
}

impl Pipeline<'_> {
    /// A stage from graph to graph. Only `auto` runs these; otherwise the graph passes unchanged.
    fn rewrite<T>(
        &mut self,
        stage: Stage,
        work: impl FnOnce(&mut Dag, &mut Solver, &mut Graph) -> T,
    ) -> Option<T> {
        let Pipeline { dag, graph, solver, options, timings, .. } = self;
        let is_wanted = options.strategy == Strategy::Auto && options.normalize;
        let result = is_wanted.then(|| timings.measure(stage.activity(), || work(dag, solver, graph)));
        self.inspect_graph(stage);
        result
    }

    fn aggregate(&mut self, stage: Stage) -> Program {
        let Pipeline { dag, graph, solver, options, timings, .. } = self;
        let program =
            timings.measure(stage.activity(), || aggregate(dag, solver, graph, options, place_cut_points));
        self.inspect(stage, |dag, _| print_program(dag, &program), |dag, _| program.check(dag));
        program
    }

    fn inspect_graph(&mut self, stage: Stage) {
        self.inspect(stage, print_graph, |dag, graph| graph.check(dag));
    }

    fn inspect(
        &mut self,
        stage: Stage,
        print: impl FnOnce(&Dag, &Graph) -> String,
        check: impl FnOnce(&Dag, &Graph) -> Result<(), String>,
    ) {
        if self.options.dump.contains(&stage) {
            // A dump that cannot be written is no reason to give up the compilation.
            let _ =
                writeln!(self.dumps, "// stage: {}\n{}", value_name(&stage), print(&self.dag, &self.graph));
        }
        if cfg!(any(test, debug_assertions)) {
            assert_eq!(check(&self.dag, &self.graph), Ok(()), "after {stage:?}");
        }
    }

    fn finish(self, source: Graph, acceleration: Option<Acceleration>, program: Program) -> Optimized {
        let Pipeline { dag, graph, solver, options, timings, .. } = self;
        timings.solver_queries += solver.queries;
        let exact_limit = (options.integers == Integers::Exact).then_some(options.max_bits);
        Optimized {
            dag,
            source,
            acceleration,
            foldings: Vec::new(),
            graph,
            program,
            solver_ran_out: solver.ran_out,
            exact_limit,
        }
    }
}
