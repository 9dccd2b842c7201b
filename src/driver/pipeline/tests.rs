//! The tests of single stages in `tests/stages/`, and the text form's round trip.
//!
//! A stage's test is a graph in [its text form](crate::ir::print_graph), with comments of these kinds:
//!
//! | Comment | Meaning |
//! | --- | --- |
//! | `// run: STAGE` | run the pipeline, and look at what `--dump STAGE` prints |
//! | `// strategy: NAME`, `// unroll: K` | as on the command line |
//! | `// check: TEXT` | the dump has this text, after that of the `check` before |
//! | `// not: TEXT` | the dump has this text nowhere |
//!
//! The optimised program must also give the graph's answers on small inputs.

use std::fs;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use itertools::Itertools;

use super::optimize;
use crate::aggregate::Optimized;
use crate::base::{Int, Options, Source, Stage, Strategy, Timings};
use crate::ir::{Block, Dag, Graph, Halt, Limits, parse_graph, print_graph};
use crate::target::Target;

const LIMITS: Limits = Limits { max_steps: 5000, max_bits: 1 << 16 };

#[test]
fn stages_print_what_their_files_expect() {
    let failures = files("tests/stages", "graph").into_iter().filter_map(|path| {
        let failure = run_stage_test(&fs::read_to_string(&path).unwrap()).err()?;
        Some(format!("{}: {failure}", path.display()))
    });
    let failures = failures.collect_vec();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn an_unmet_expectation_fails() {
    let run = |comments: &str| run_stage_test(&format!("// run: source\n{comments}\nb0: stop finish"));
    assert_eq!(run("// check: b0:\n// check: stop\n// not: goto"), Ok(()));
    for comments in ["", "// check: goto", "// check: stop\n// check: b0:", "// not: stop"] {
        assert!(run(comments).is_err(), "{comments}");
    }
}

#[test]
fn kernels_survive_the_text_form() {
    for path in files("benches/kernels", "while") {
        let compiled = crate::compile(&Source::read(&path).unwrap(), &Options::default()).unwrap();
        let Optimized { dag, source, graph, .. } = &compiled.optimized;
        for graph in [source, graph] {
            let text = print_graph(dag, graph);
            let (new_dag, new_graph) = parse_graph(&text).unwrap_or_else(|why| panic!("{why} in\n{text}"));
            assert_eq!(print_graph(&new_dag, &new_graph), text, "{path:?}");
            assert_eq!(shape(&new_dag, &new_graph), shape(dag, graph), "{path:?}");
            for inputs in small_inputs(graph) {
                let (old, new) =
                    (graph.interpret(dag, &inputs, LIMITS), new_graph.interpret(&new_dag, &inputs, LIMITS));
                assert_eq!((new.outcome, new.cost), (old.outcome, old.cost), "{path:?} on {inputs:?}");
            }
        }
    }
}

fn run_stage_test(text: &str) -> Result<(), String> {
    let comments = |key: &'static str| {
        text.lines()
            .filter_map(move |line| line.trim().strip_prefix("// ")?.strip_prefix(key)?.strip_prefix(": "))
    };
    let mut options = Options::default();
    options.dump.push(Stage::from_str(comments("run").exactly_one().map_err(|_| "needs one `run`")?, false)?);
    if let Some(name) = comments("strategy").next() {
        options.strategy = Strategy::from_str(name, false)?;
    }
    options.unroll = comments("unroll").next().map(str::parse).transpose().map_err(|_| "a wrong `unroll`")?;
    comments("check").chain(comments("not")).next().ok_or("expects nothing")?;

    let ((dag, graph), mut dump) = (parse_graph(text)?, Vec::new());
    let optimized = optimize(dag, graph, &options, &Target::PORTABLE, &mut Timings::default(), &mut dump);
    let dump = String::from_utf8_lossy(&dump);
    let mut rest = &*dump;
    for wanted in comments("check") {
        (_, rest) = rest.split_once(wanted).ok_or_else(|| format!("`{wanted}` is missing from\n{dump}"))?;
    }
    if let Some(unwanted) = comments("not").find(|&unwanted| dump.contains(unwanted)) {
        return Err(format!("`{unwanted}` is in\n{dump}"));
    }
    compare_answers(&optimized)
}

fn compare_answers(Optimized { dag, source, program, .. }: &Optimized) -> Result<(), String> {
    for inputs in small_inputs(source) {
        let expected = source.interpret(dag, &inputs, LIMITS).outcome;
        let has_ended = !matches!(expected, Err(Halt::Endless | Halt::OutOfSteps));
        if has_ended && program.evaluate(dag, &inputs, LIMITS).outcome != expected {
            return Err(format!("the answer on {inputs:?} is not {expected:?}"));
        }
    }
    Ok(())
}

fn small_inputs(graph: &Graph) -> [Vec<Int>; 4] {
    [0, 1, 7, 500].map(|first| (first..).take(graph.signature.inputs.len()).map(Int::from).collect())
}

/// What two graphs have in common if they differ only in the ids of expressions and variables.
fn shape(dag: &Dag, graph: &Graph) -> impl PartialEq + std::fmt::Debug + use<> {
    let outline = |block: &Block| {
        let statements = block.statements.iter().map(|statement| statement.lines).collect_vec();
        (block.role, block.lines, statements, block.exit.successors())
    };
    let nodes = dag.reachable(graph.blocks.values().flat_map(Block::expressions));
    let nodes = nodes.into_iter().map(|expr| (dag.ty(expr), std::mem::discriminant(&dag[expr].op)));
    (graph.start, graph.blocks.values().map(outline).collect_vec(), nodes.collect_vec())
}

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let paths =
        paths.filter(|path| path.extension().is_some_and(|found| found == extension)).sorted().collect_vec();
    assert!(!paths.is_empty(), "{folder} has no .{extension} file");
    paths
}
