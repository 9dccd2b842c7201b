//! File tests: each `// expect:` line of a program runs on every engine.

use std::process::Command;
use std::time::Duration;

use crate::ir::Halt;
use crate::tests::expectations::{Expectation, expectations};
use crate::tests::{compile, engines, programs_in};
use crate::{Build, Compiled, Emit, Integers, Options, Order, Strategy, Verdict};

const STEPS: u64 = 200_000;
const STEPS_FOR_EVER: u64 = 2_000;

/// Options other than the default.
fn variants() -> Vec<Options> {
    let paper = Options { strategy: Strategy::Paper, ..Options::default() };
    vec![
        Options { strategy: Strategy::Naive, ..Options::default() },
        Options { optimization: 0, jumps_eagerly: true, ..Options::default() },
        Options { unroll: Some(2), order: Order::Random, ..Options::default() },
        Options { optimization: 0, ..paper.clone() },
        Options { unroll: Some(1), order: Order::Source, normalize: false, ..paper.clone() },
        Options {
            unroll: Some(3),
            order: Order::Random,
            seed: 7,
            prune: false,
            optimization: 1,
            ..paper.clone()
        },
        Options { unroll: Some(5), order: Order::Random, optimization: 0, ..paper.clone() },
        Options { unroll: Some(16), ..paper },
    ]
}

/// Checks the optimised program, on the evaluator and as native code.
fn check(name: &str, text: &str, options: &Options) {
    let compiled = compile(text, options);
    let native = compiled.load().unwrap();
    let expectations = expectations(text, &compiled);
    assert!(!expectations.is_empty(), "{name} expects nothing");
    for Expectation { arguments, inputs, outcome } in expectations {
        let context = format!("{name}{arguments} with {options:?}");
        let ends = outcome != Err(Halt::OutOfSteps);
        assert_eq!(
            engines::evaluate(&compiled, &inputs, if ends { STEPS } else { STEPS_FOR_EVER }),
            outcome,
            "evaluating {context}"
        );
        if ends {
            assert_eq!(engines::execute(&native, &inputs), outcome, "running {context}");
        } else {
            assert!(keeps_running(&compiled, &arguments), "running {context}");
        }
    }
}

/// A run that never ends needs a process of its own, which can be killed.
fn keeps_running(compiled: &Compiled, arguments: &str) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let (contents, program) = (folder.path().join("contents"), folder.path().join("program"));
    std::fs::write(&contents, compiled.emit(Emit::Exe, &Build::default()).unwrap()).unwrap();
    // Another thread's child might still hold a file that this process wrote, which makes it busy.
    assert!(Command::new("install").args([&contents, &program]).status().unwrap().success());
    let mut child = Command::new(program).args(arguments.split_whitespace()).spawn().unwrap();
    std::thread::sleep(Duration::from_millis(60));
    let is_running = child.try_wait().unwrap().is_none();
    child.kill().unwrap();
    child.wait().unwrap();
    is_running
}

#[test]
fn cases_pass_on_the_interpreter() {
    for (name, text) in programs_in("tests/cases") {
        let compiled = compile(&text, &variants()[0]);
        for Expectation { arguments, inputs, outcome } in expectations(&text, &compiled) {
            let found = engines::interpret(
                &compiled,
                &inputs,
                if engines::is_decided(&outcome) { STEPS } else { STEPS_FOR_EVER },
            );
            assert_eq!(
                found.map_err(|halt| if halt == Halt::Endless { Halt::OutOfSteps } else { halt }),
                outcome,
                "{name}{arguments}"
            );
        }
    }
}

#[test]
fn cases_pass_when_optimised() {
    for (name, text) in programs_in("tests/cases") {
        check(&name, &text, &Options::default());
    }
}

#[test]
fn slow_cases_pass_under_other_options() {
    for ((name, text), options) in itertools::iproduct!(programs_in("tests/cases"), variants()) {
        check(&name, &text, &options);
    }
}

#[test]
fn far_runs_jump() {
    for (name, text) in programs_in("tests/far") {
        check(&name, &text, &Options::default());
        check(&name, &text, &Options { optimization: 0, jumps_eagerly: true, ..Options::default() });
    }
}

fn exact(options: Options) -> Options {
    Options { integers: Integers::Exact, max_bits: engines::MAX_BITS, ..options }
}

#[test]
fn exact_cases_pass_on_every_engine() {
    for (name, text) in programs_in("tests/exact/cases") {
        let compiled = compile(&text, &exact(Options::default()));
        for Expectation { arguments, inputs, outcome } in expectations(&text, &compiled) {
            assert_eq!(engines::interpret(&compiled, &inputs, STEPS), outcome, "{name}{arguments}");
        }
        check(&name, &text, &exact(Options::default()));
    }
    for (name, text) in programs_in("tests/exact/far") {
        check(&name, &text, &exact(Options::default()));
    }
}

#[test]
fn slow_exact_cases_pass_under_other_options_and_are_not_refuted() {
    for (name, text) in programs_in("tests/exact/cases") {
        let verdict = compile(&text, &exact(Options::default())).verify();
        assert!(!matches!(verdict, Verdict::Refuted { .. }), "{name}");
        variants().into_iter().for_each(|options| check(&name, &text, &exact(options)));
    }
}
