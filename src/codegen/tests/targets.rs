//! The file tests and the kernels on other systems. They are linked with no library at all, so a
//! missing helper fails the test, and then run under QEMU or Node.

use std::process::Command;
use std::sync::LazyLock;

use itertools::Itertools;
use tempfile::TempDir;

use crate::base::{Int, tools};
use crate::tests::engines::Example;
use crate::tests::expectations::expectations;
use crate::tests::{compile, engines, programs_in};
use crate::{Build, Emit, Options};

/// Each program with its examples, worked out once for all targets.
static PROGRAMS: LazyLock<Vec<(String, Vec<Example>)>> = LazyLock::new(|| {
    let files = ["tests/cases", "tests/far", "benches/kernels"].map(programs_in).concat();
    let programs = files.into_iter().map(|(_, text)| (text.clone(), examples(&text)));
    programs.filter(|(_, examples)| !examples.is_empty()).collect()
});

/// What a file test expects, and what a kernel gives on this processor.
fn examples(text: &str) -> Vec<Example> {
    let compiled = compile(text, &Options::default());
    let mut examples =
        expectations(text, &compiled).into_iter().map(|found| (found.inputs, found.outcome)).collect_vec();
    examples.retain(|(_, outcome)| engines::is_decided(outcome));
    if let Some(ranges) = text.lines().find_map(|line| line.strip_prefix("// bench:")) {
        let ends = ranges.split_whitespace().map(|range| range.split_once('=').unwrap());
        let ends =
            ends.map(|(name, range)| (name.to_string(), range.split_once("..").unwrap().1.parse().unwrap()));
        let inputs: Vec<Int> = compiled.arrange(ends).unwrap();
        examples.push((inputs.clone(), engines::execute(&compiled.load().unwrap(), &inputs)));
    }
    examples
}

/// C that returns `number` unless the function and its batch give these results.
fn checks(number: usize, outputs: usize, examples: &[Example]) -> String {
    let literal = |value: &Int| format!("(int64_t){}u", i64::try_from(value).unwrap().cast_unsigned());
    let checks = examples.iter().map(|(inputs, outcome)| {
        let differs = |row: &str| -> String {
            let values = outcome.iter().flatten().enumerate();
            values.map(|(index, value)| format!(" || out[{index}][{row}] != {}", literal(value))).collect()
        };
        let (status, places) =
            (u8::from(outcome.is_err()), (0..outputs).map(|index| format!("out[{index}]")));
        let arguments = inputs.iter().map(literal).chain(places.clone()).join(", ");
        let columns =
            inputs.iter().enumerate().map(|(index, value)| format!("fill({index}, {})", literal(value)));
        let columns = columns.chain(places).map(|column| column + ", ").join("");
        format!(
            "if (f{number}({arguments}) != {status}{}) return {number};
            if (f{number}_batch(ROWS, {columns}0) != {status} * ROWS{}) return {number};\n",
            differs("0"),
            differs("1")
        )
    });
    checks.collect()
}

/// Writes an object for each program, and `check.c`. Gives the folder and the objects' names.
fn build_for(target: &str) -> (TempDir, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let (mut headers, mut body, mut objects) = (Vec::new(), String::new(), Vec::new());
    for (number, (text, examples)) in (1..).zip(&*PROGRAMS) {
        let compiled = compile(text, &Options::default());
        let build =
            Build { name: Some(format!("f{number}")), target: Some(target.into()), batch: true, cpu: None };
        objects.push(format!("f{number}.o"));
        std::fs::write(folder.path().join(&objects[number - 1]), compiled.emit(Emit::Obj, &build).unwrap())
            .unwrap();
        headers.extend(compiled.emit(Emit::Header, &build).unwrap());
        body += &checks(number, compiled.outputs().len(), examples);
    }
    let (headers, harness) =
        (String::from_utf8(headers).unwrap(), include_str!("../../../tests/targets/harness.c"));
    std::fs::write(
        folder.path().join("check.c"),
        format!("{headers}{harness}int check(void) {{\n{body}return 0;\n}}"),
    )
    .unwrap();
    (folder, objects)
}

fn run_on(target: &str, link: &[&str], runner: &[&str]) {
    let (folder, objects) = build_for(target);
    let mut clang = tools::clang();
    clang.current_dir(&folder).args([
        "-target",
        target,
        "-ffreestanding",
        "-nostdlib",
        "check.c",
        "-o",
        "check",
    ]);
    tools::run("clang", clang.args(link).args(objects)).unwrap();
    let status =
        Command::new(runner[0]).args(&runner[1..]).arg(folder.path().join("check")).status().unwrap();
    assert_eq!(status.code(), Some(0), "the status is the number of the program that failed");
}

#[test]
fn slow_programs_run_on_aarch64() {
    run_on("aarch64-unknown-linux-gnu", &["-static", "-fuse-ld=lld"], &["qemu-aarch64"]);
}

#[test]
fn slow_programs_run_on_riscv() {
    run_on("riscv64-unknown-linux-gnu", &["-static", "-fuse-ld=lld", "-mno-relax"], &["qemu-riscv64"]);
}

#[test]
fn slow_programs_run_on_web_assembly() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/targets/check.mjs");
    run_on("wasm32-unknown-unknown", &["-Wl,--no-entry,--export=check"], &["node", script]);
}

#[test]
fn slow_objects_for_macos_and_windows_need_no_helper() {
    for (target, magic) in [("arm64-apple-macos", [0xcf, 0xfa]), ("x86_64-pc-windows-msvc", [0x64, 0x86])] {
        let (folder, objects) = build_for(target);
        assert!(std::fs::read(folder.path().join(&objects[0])).unwrap().starts_with(&magic));
        let mut symbols = Command::new(concat!(env!("AGGC_LLVM_TOOLS"), "/llvm-nm"));
        let undefined =
            tools::run("nm", symbols.current_dir(&folder).args(["--undefined-only", "-A"]).args(objects));
        assert_eq!(String::from_utf8(undefined.unwrap()).unwrap(), "", "{target}");
    }
}
