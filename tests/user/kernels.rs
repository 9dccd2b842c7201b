//! Every kernel gives the interpreter's answers, from the JIT and from C and C++ programs.

use aggc::{Build, Emit, Integer, Strategy};
use itertools::Itertools;

use crate::kernel::Kernel;
use crate::sandbox::Sandbox;

const STRATEGIES: [(Strategy, Option<usize>); 4] =
    [(Strategy::Naive, None), (Strategy::Paper, None), (Strategy::Paper, Some(5)), (Strategy::Auto, None)];

/// Inputs with their outputs: short runs from the interpreter, and long ones from naive code.
pub fn examples(kernel: &Kernel) -> Vec<(Vec<Integer>, Vec<Integer>)> {
    let (reference, rows) = (kernel.plain(), |ranges: &str, count: usize| {
        let rows = kernel.rows(ranges, count)?.into_iter();
        Some(rows.map(|row| row.into_iter().map(Integer::from).collect_vec()))
    });
    let native = reference.load().unwrap();
    let short = rows("small", 12)
        .or_else(|| rows("bench", 12))
        .unwrap()
        .map(|inputs| (inputs.clone(), reference.interpret(&inputs).unwrap()));
    short
        .chain(rows("bench", 2).unwrap().map(|inputs| (inputs.clone(), native.call(&inputs).unwrap())))
        .collect()
}

/// C that returns 1 unless `function` gives these results.
pub fn c_checks(function: &str, examples: &[(Vec<Integer>, Vec<Integer>)]) -> String {
    let literal = |value: &Integer| format!("(int64_t){}u", value.to_i64().unwrap().cast_unsigned());
    let checks = examples.iter().map(|(inputs, outputs)| {
        let arguments = inputs
            .iter()
            .map(literal)
            .chain((0..outputs.len()).map(|index| format!("out + {index}")))
            .join(", ");
        let differences: String = outputs
            .iter()
            .enumerate()
            .map(|(index, value)| format!(" || out[{index}] != {}", literal(value)))
            .collect();
        format!("if ({function}({arguments}){differences}) return puts(\"{function}\"), 1;\n")
    });
    checks.collect()
}

#[test]
fn every_kernel_is_right_under_every_strategy() {
    let sandbox = Sandbox::new();
    let (mut includes, mut checks, mut objects) = (String::new(), String::new(), String::new());
    for kernel in Kernel::all() {
        let examples = examples(&kernel);
        for (index, (strategy, unroll)) in STRATEGIES.into_iter().enumerate() {
            let compiled = kernel.compile(strategy, unroll);
            let native = compiled.load().unwrap();
            for (inputs, outputs) in &examples {
                assert_eq!(&native.call(inputs).unwrap(), outputs, "{} {strategy:?} {inputs:?}", kernel.name);
            }
            let name = format!("{}_{index}", kernel.name);
            let mut build = Build::default();
            build.name = Some(name.clone());
            sandbox.write(&format!("{name}.o"), compiled.emit(Emit::Obj, &build).unwrap());
            sandbox.write(&format!("{name}.h"), compiled.emit(Emit::Header, &build).unwrap());
            includes += &format!("#include \"{name}.h\"\n");
            checks += &c_checks(&name, &examples);
            objects += &format!(" {name}.o");
        }
    }
    let program =
        format!("#include <stdio.h>\n{includes}int main(void) {{\nint64_t out[16];\n{checks}return 0;\n}}\n");
    for (compiler, file) in [("cc", "main.c"), ("c++", "main.cpp")] {
        sandbox.write(file, &program);
        sandbox.ok(&format!("{compiler} -Wall -Werror {file} {objects} -o main"));
        sandbox.ok("./main");
    }
}
