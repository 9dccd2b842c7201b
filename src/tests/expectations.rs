//! Reads the `// expect: INPUTS => OUTPUTS` lines of a program.
//! After the arrow may also stand `division by zero`, `too large` or `never ends`.

use crate::base::Int;
use crate::ir::{Halt, Outcome};
use crate::{Compiled, Integer};

pub struct Expectation {
    pub arguments: String,
    pub inputs: Vec<Int>,
    pub outcome: Outcome,
}

pub fn expectations(text: &str, compiled: &Compiled) -> Vec<Expectation> {
    let pairs = |list: &str| -> Vec<(String, Integer)> {
        let pairs = list.split_whitespace().map(|pair| pair.split_once('=').unwrap());
        pairs.map(|(name, value)| (name.into(), value.parse().unwrap())).collect()
    };
    let lines = text
        .lines()
        .filter_map(|line| line.strip_prefix("// expect:"))
        .map(|line| line.split_once("=>").unwrap());
    let found = lines.map(|(arguments, result)| Expectation {
        arguments: arguments.into(),
        inputs: crate::Value::words(
            &compiled
                .parameters
                .admit(&crate::Value::of_integers(&compiled.arrange(pairs(arguments)).unwrap()))
                .unwrap(),
            |_| 0,
        ),
        outcome: match result.trim() {
            "division by zero" => Err(Halt::DivisionByZero),
            "too large" => Err(Halt::TooLarge),
            "never ends" => Err(Halt::OutOfSteps),
            outputs => {
                let (names, values): (Vec<String>, Vec<Int>) =
                    pairs(outputs).into_iter().map(|(name, value)| (name, value.0)).unzip();
                assert_eq!(names, compiled.outputs());
                Ok(values)
            }
        },
    });
    found.collect()
}
