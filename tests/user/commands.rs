//! Each command, on good and on bad input.

use crate::sandbox::{FIB, Sandbox, finish};

const DIVIDE: &str = "input a, b; output q, r; q := a / b; r := a % b";

#[test]
fn run_prints_the_outputs_in_order() {
    let sandbox = Sandbox::new();
    sandbox.write("divide.while", DIVIDE);
    assert_eq!(sandbox.ok("aggc run divide.while b=0b10 a=-1_001"), "q = -500\nr = -1\n");
    assert_eq!(sandbox.ok("aggc run --json divide.while a=0xFFFFFFFFFFFFFFFF b=1"), "{\"q\":-1,\"r\":0}\n");
    assert_eq!(finish(&mut sandbox.command("aggc run - n=10"), FIB.as_bytes()).ok(), "fib = 55\n");
}

#[test]
fn run_and_an_exe_treat_inputs_alike() {
    let sandbox = Sandbox::new();
    sandbox.write("divide.while", DIVIDE);
    sandbox.ok("aggc build divide.while --emit exe");
    for program in ["aggc run divide.while", "./divide"] {
        let run = |arguments: &str| sandbox.run(&format!("{program} {arguments}"));
        assert_eq!(run("a=-9223372036854775808 b=-1").ok(), "q = -9223372036854775808\nr = 0\n");
        assert_eq!(run("a=1_8446744073709551615 b=+0x1 --json").ok(), "{\"q\":-1,\"r\":0}\n");
        run("a=1 b=0").fails(3, "division by zero");
        run("a=1").fails(2, "`b` is missing");
        run("a=1 b=2 c=3").fails(2, "no input `c`");
        run("a=1 b=2 a=1").fails(2, "`a` is given twice");
        run("a=18446744073709551616 b=1").fails(2, "does not fit in 64 bits");
        run("a=-9223372036854775809 b=1").fails(2, "does not fit in 64 bits");
        run("a=1.5 b=1").fails(2, "is not an integer");
        run("a= b=1").fails(2, "is not an integer");
        run("7").fails(2, "NAME=VALUE");
    }
}

#[test]
fn build_writes_all_eight_kinds() {
    let sandbox = Sandbox::new();
    sandbox.ok("aggc build fib.while --emit obj,llvm-ir,llvm-bc,asm,header,staticlib,shared,exe");
    sandbox.write(
        "main.c",
        "#include \"fib.h\"\nint main(void) { int64_t f; return fib(10, &f) ? 0 : (int)f; }",
    );
    for linked in ["fib.o", "fib.s", "libfib.a", "./libfib.so"] {
        sandbox.ok(&format!("cc main.c {linked} -o main"));
        assert_eq!(sandbox.run("./main").status, Some(55), "{linked}");
    }
    for module in ["fib.ll", "fib.bc"] {
        sandbox.ok(&format!("{}/clang main.c {module} -o main", env!("AGGC_LLVM_TOOLS")));
        assert_eq!(sandbox.run("./main").status, Some(55), "{module}");
    }
    assert_eq!(sandbox.ok("./fib n=10"), "fib = 55\n");
}

#[test]
fn build_takes_a_name_a_processor_and_a_path() {
    let sandbox = Sandbox::new();
    let ir =
        sandbox.ok("aggc build fib.while --name nth --cpu native --strategy paper --emit llvm-ir -O0 -o -");
    assert!(ir.contains("@nth(i64 %n.in, ptr %fib.out)") && ir.contains("%prev = phi i64"), "{ir}");
    sandbox.ok("aggc build fib.while --emit obj,header -o other.o");
    assert!(sandbox.path("other.o").exists() && sandbox.text("other.h").contains("int32_t fib("));
    sandbox.run("aggc build fib.while --cpu znver9").fails(2, "The choices are native");
    sandbox.run("aggc build fib.while --name 2fast").fails(2, "cannot name a C function");
    sandbox.run("aggc build fib.while -o -").fails(2, "one kind of text");
}

#[test]
fn a_conditional_update_runs_beside_its_test_only_where_runs_are_short() {
    let sandbox = Sandbox::new();
    let is_rewritten = |step: &str, strategy: &str| {
        let body = format!("x := x + {step}; if x >= m {{ x := x - m }} i := i + 1");
        sandbox.write("wrap.while", format!("input a, m, n; output x; while i < n {{ {body} }}"));
        let ir = sandbox.ok(&format!("aggc build wrap.while --strategy {strategy} --emit llvm-ir -o -"));
        ir.contains("%updated")
    };
    assert!(is_rewritten("a", "auto"));
    assert!(!is_rewritten("a", "naive"));
    assert!(!is_rewritten("(a ^ i * i)", "auto"));
}

#[test]
fn a_failed_build_names_the_cause_and_keeps_earlier_output() {
    let sandbox = Sandbox::new();
    sandbox.write("fib.o", "earlier");
    sandbox.write("wrong.while", "x := ");
    sandbox.run("aggc build absent.while -o fib.o").fails(1, "cannot read absent.while");
    sandbox.run("aggc build wrong.while -o fib.o").fails(1, "expected an expression");
    sandbox.run("aggc build fib.while -o absent/fib.o").fails(1, "cannot write absent/fib.o");
    finish(sandbox.command("aggc build fib.while --emit obj,exe").env("CC", "no-such-cc"), b"")
        .fails(1, "the linker `no-such-cc`");
    std::fs::create_dir(sandbox.path("fib.h")).unwrap();
    sandbox.run("aggc build fib.while --emit obj,header").fails(1, "cannot write ./fib.h");
    assert_eq!(sandbox.text("fib.o"), "earlier");
}

#[test]
fn bench_reports_both_sides() {
    let sandbox = Sandbox::new();
    let result = sandbox.json("aggc bench fib.while n=10..200 --rounds 3 --json");
    let median = |side: &str| result[side]["median_ns"].as_f64().unwrap();
    assert!((result["ratio"].as_f64().unwrap() - median("naive") / median("optimized")).abs() < 1e-6);
    sandbox.run("aggc bench fib.while n=9..1").fails(2, "is empty");
}

#[test]
fn explain_shows_each_step() {
    let sandbox = Sandbox::new();
    insta::assert_snapshot!(sandbox.ok("aggc explain fib.while --strategy paper --unroll 2"));
    sandbox.ok("aggc explain fib.while --format dot -o fib.dot");
    assert!(sandbox.ok("dot -Tsvg fib.dot").contains("Expression DAG"));
}

#[test]
fn build_checks_the_target() {
    let sandbox = Sandbox::new();
    sandbox
        .run("aggc build fib.while --target wasm64")
        .fails(2, "riscv64-unknown-linux-gnu, arm64-apple-macos");
    sandbox
        .run("aggc build fib.while --target wasm32-unknown-unknown --cpu native")
        .fails(2, "The choices are mvp");
    sandbox
        .run("aggc build fib.while --target arm64-apple-macos --emit exe")
        .fails(2, "that target's linker");
    sandbox
        .run("aggc build fib.while --target arm64-apple-macos --int exact")
        .fails(2, "only for this system");
    sandbox.write(
        "skip.c",
        "unsigned skip(unsigned x, long n) { while (n-- > 0) x = x * 69069 + 1; return x; }",
    );
    for file in ["fib.while", "skip.c"] {
        let ir = sandbox.ok(&format!(
            "aggc build {file} --target aarch64-unknown-linux-gnu --cpu neoverse-n1 --emit llvm-ir -o -"
        ));
        assert!(ir.contains("triple = \"aarch64-unknown-linux-gnu\"") && ir.contains("neoverse-n1"), "{ir}");
    }
}

#[test]
fn the_commands_for_completions_and_the_manual_work_on_a_fresh_account() {
    let sandbox = Sandbox::new();
    let home = sandbox.path("home");
    std::fs::create_dir(&home).unwrap();
    let run = |script: &str| finish(sandbox.command("bash -ec").arg(script).env("HOME", &home), b"").ok();
    let help = sandbox.ok("aggc completions --help");
    run(help.split_once("Example:").unwrap().1);
    let blocks = include_str!("../../docs/installing.md").split("```sh\n").skip(1);
    let scripts = blocks.filter_map(|block| block.split("```").next());
    scripts.filter(|script| script.contains("mkdir")).for_each(|script| _ = run(script));
    assert!(run(". ~/.local/share/bash-completion/completions/aggc; complete -p aggc").contains("_aggc"));
    assert!(run("cat ~/.zfunc/_aggc").starts_with("#compdef aggc"));
    assert!(run("cat ~/.config/fish/completions/aggc.fish").contains("complete -c aggc"));
    assert!(
        run("mkdir ~/.cargo/bin; unset MANPATH; PATH=~/.cargo/bin:$PATH; cat \"$(man -w aggc)\"")
            .contains(".TH aggc 1")
    );
}

#[test]
fn the_command_describes_itself() {
    let sandbox = Sandbox::new();
    let version = sandbox.ok("aggc --version");
    assert!(version.contains("LLVM 22.") && version.contains("Z3 4."), "{version}");
    let manual = sandbox.ok("aggc man");
    for command in ["run", "build", "bench", "cost", "explain", "verify"] {
        assert!(
            sandbox.ok(&format!("aggc {command} --help")).contains(&format!("\n  aggc {command} fib.while"))
        );
        assert!(manual.contains(&format!(".SH \"AGGC {}\"", command.to_uppercase())));
    }
    sandbox.write("completions", sandbox.ok("aggc completions bash"));
    sandbox.ok("bash -n completions");
    assert!(sandbox.text("completions").contains("--strategy"));
}
