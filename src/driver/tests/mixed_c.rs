//! Random programs as C, with variables of mixed widths, built with and without the plugin.
//!
//! Every operation is unsigned or guarded, and `-fwrapv` covers promotion, so nothing is undefined.
//! A run that takes long in the plain build is cut off by a timer, and not compared.

use std::fmt::Write;
use std::process::Command;

use fastrand::Rng;
use itertools::Itertools;

use crate::base::Type;
use crate::tests::generator::{Generator, VARIABLES};
use crate::tests::setting;
use crate::{Plugin, Source};

const PROGRAMS_IN_A_FILE: u64 = 50;
/// A little under what is measured: a test that reaches no rewrite cannot fail.
const LEAST_PERCENT_REWRITTEN: u64 = 38;
const TYPES: [&str; 10] = [
    "int8_t",
    "uint8_t",
    "int16_t",
    "uint16_t",
    "int32_t",
    "uint32_t",
    "int64_t",
    "uint64_t",
    "uint64_t",
    "unsigned __int128",
];

/// Calls each plain function, and where that ends in time, the function from the plugin.
const HARNESS: &str = r#"
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
typedef int32_t Program(int64_t, int64_t, int64_t, int64_t *, int64_t *, int64_t *);
static sigjmp_buf escape;
static void give_up(int signal) { siglongjmp(escape, signal); }
static int run(Program *program, const int64_t *in, int64_t *out, int microseconds) {
    if (sigsetjmp(escape, 1)) return -1;
    signal(SIGALRM, give_up);
    ualarm(microseconds, 0);
    int status = program(in[0], in[1], in[2], out, out + 1, out + 2);
    ualarm(0, 0);
    return status;
}
static void compare(int seed, Program *plain, Program *fast, const int64_t *in) {
    int64_t expected[3] = {0}, found[3] = {0};
    int status = run(plain, in, expected, 200);
    if (status >= 0 && (run(fast, in, found, 999999) != status || memcmp(expected, found, sizeof found))) printf("seed %d differs\n", seed);
}
"#;

fn function(seed: u64) -> (String, String) {
    let mut generator = Generator { random: Rng::with_seed(seed), ty: Type::Bits(64), depth: 0 };
    let mut sample = generator.sample(3);
    sample.outputs = vec!["x", "y", "z"];
    let twin = Source::new("random", sample.to_string()).unwrap().to_c(&format!("NAME({seed})")).unwrap();
    // The twin's constants are 64 bits wide, which would widen every operation.
    let mut twin =
        twin.replace("(int64_t)", "").replace("#include <stdint.h>\n", "#undef DIVIDE\n#undef REMAINDER\n");
    let usual = generator.pick(&TYPES);
    for variable in VARIABLES.into_iter().chain(["i", "j", "k"]) {
        let ty = if generator.random.u8(..4) == 0 { generator.pick(&TYPES) } else { usual };
        twin = twin.replace(&format!("int64_t v_{variable}"), &format!("int64_t raw_{variable}"));
        twin = twin.replacen(
            &format!("raw_{variable} = 0;"),
            &format!("raw_{variable} = 0; {ty} v_{variable} = 0;"),
            1,
        );
        if sample.inputs.contains(&variable) {
            twin = twin.replacen(") {\n", &format!(") {{\n{ty} v_{variable} = raw_{variable};\n"), 1);
        }
    }
    // Shifts get operands of 64 bits back, which their counts assume.
    let twin = twin.replace(" >> (", " * 1LL >> (");
    let rows = (0..8).map(|_| {
        (0..3).map(|_| format!("{}u", i64::try_from(generator.value()).unwrap().cast_unsigned())).join(", ")
    });
    let calls =
        rows.map(|row| format!("compare({seed}, plain{seed}, fast{seed}, (int64_t[]){{{row}}});\n")).join("");
    (twin, format!("{{ extern Program plain{seed}, fast{seed};\n{calls}}}\n"))
}

#[test]
fn slow_random_c_gives_the_same_with_the_plugin() {
    let folder = tempfile::tempdir().unwrap();
    // Cargo builds the command beside the folder of this test's program.
    let program = std::env::current_exe().unwrap().parent().unwrap().with_file_name("aggc");
    assert!(program.exists(), "run `cargo build` first");
    let plugin = format!("-fpass-plugin={}", Plugin::install(&program).unwrap().path().display());
    let run = |command: &mut Command| {
        let output = command.current_dir(&folder).output().unwrap();
        assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
        [output.stdout, output.stderr].map(|text| String::from_utf8_lossy(&text).into_owned()).concat()
    };
    let (first, count) = (setting("AGGC_SEED", 0), setting("AGGC_PROGRAMS", 4 * PROGRAMS_IN_A_FILE));
    let mut rewritten = 0;
    for start in (first..first + count).step_by(PROGRAMS_IN_A_FILE as usize) {
        let (mut functions, mut calls, mut first_lines) =
            ("#include <stdint.h>\n".to_string(), String::new(), Vec::new());
        for (function, its_calls) in (start..start + PROGRAMS_IN_A_FILE).map(function) {
            first_lines.push(functions.lines().count());
            write!(functions, "{function}").unwrap();
            calls += &its_calls;
        }
        std::fs::write(folder.path().join("programs.c"), functions).unwrap();
        std::fs::write(folder.path().join("main.c"), format!("{HARNESS}int main(void) {{\n{calls}}}"))
            .unwrap();
        // Few runs are long enough for a shortcut, so most files take them regardless.
        let settings = if start / PROGRAMS_IN_A_FILE % 4 == 3 { "" } else { r#""eager""# };
        let compile = |name: &str, flags: &[&str]| {
            let common =
                ["-w", "-fwrapv", "-fno-finite-loops", "-fno-caret-diagnostics", "-c", "programs.c", "-o"];
            run(crate::base::tools::clang()
                .env("AGGC_PLUGIN_SETTINGS", settings)
                .args(common)
                .args([format!("{name}.o"), format!("-DNAME(seed)={name}##seed")])
                .args(flags))
        };
        compile("plain", &["-O0"]);
        let mut flags = vec!["-O2", &plugin, "-Rpass=aggc", "-S", "-emit-llvm"];
        // One file in four is made for a processor that can neither multiply nor divide, and run here.
        if start / PROGRAMS_IN_A_FILE % 4 == 2 {
            flags.extend(["--target=riscv64-linux-gnu", "-march=rv64i", "-ffreestanding"]);
        }
        let remarks = compile("fast", &flags);
        let ir = std::fs::read_to_string(folder.path().join("fast.o")).unwrap();
        let is_portable = |line: &&str| !line.starts_with("target") && !line.starts_with("attributes");
        std::fs::write(folder.path().join("fast.ll"), ir.lines().filter(is_portable).join("\n")).unwrap();
        run(crate::base::tools::clang().args([
            "-w",
            "-O2",
            "-Xclang",
            "-disable-llvm-passes",
            "-c",
            "fast.ll",
        ]));
        assert!(!remarks.contains("stay as they are"), "seeds from {start}: {remarks}");
        let lines = remarks.lines().filter_map(|remark| remark.split(':').nth(1)?.parse::<usize>().ok());
        rewritten += lines.map(|line| first_lines.partition_point(|&first| first < line)).unique().count();
        run(crate::base::tools::clang().args(["-w", "main.c", "plain.o", "fast.o", "-o", "main"]));
        let differences = run(&mut Command::new(folder.path().join("main")));
        if let Some(seed) = differences.split_whitespace().nth(1) {
            panic!("{differences}{}", function(seed.parse().unwrap()).0);
        }
    }
    println!("{rewritten} of {count} programs were rewritten");
    assert!(rewritten as u64 * 100 >= count * LEAST_PERCENT_REWRITTEN);
}
