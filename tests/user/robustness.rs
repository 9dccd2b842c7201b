//! Odd files, odd names, huge programs, and failures of the world around.

use std::process::Stdio;

use aggc::{Integer, Options, Source, Strategy};

use crate::sandbox::{AGGC, FIB, Sandbox, finish};
use crate::stress;

fn forms(text: &str) -> Vec<Vec<u8>> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        text.trim_end().into(),
        text.replace('\n', "\r").into(),
        text.replace(' ', "\u{a0}").into(),
        text.replace(' ', "\t").into(),
        [b"// gr\xf6\xdfe \x85 \x81", text.as_bytes()].concat(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        marked.into(),
    ]
}

#[test]
fn every_form_of_a_file_is_the_same_program() {
    let sandbox = Sandbox::new();
    for form in forms(FIB) {
        assert_eq!(finish(&mut sandbox.command("aggc run - n=10"), &form).ok(), "fib = 55\n");
    }
    for form in forms("// wrong\ninput größe;\nx := größe + größte\n") {
        finish(&mut sandbox.command("aggc explain -"), &form).fails(1, "<stdin>:3:14");
    }
    finish(&mut sandbox.command("aggc run -"), b"").fails(1, "no program");
    finish(&mut sandbox.command("aggc run -"), b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0")
        .fails(1, "not a text file");
}

#[test]
fn names_stay_names() {
    let sandbox = Sandbox::new();
    let file = "2 odd-näme $(true).while";
    sandbox.write(
        file,
        "input int, class, größe, grüße; output class, entry; entry := int + größe * grüße; class := -class",
    );
    finish(sandbox.command("aggc build --emit obj,header,llvm-ir -o odd").arg(file), b"").ok();
    finish(sandbox.command("aggc explain --format dot -o odd.dot").arg(file), b"").ok();
    sandbox.ok("dot -Tsvg odd.dot");
    sandbox.ok(&format!("{}/opt -passes=verify -disable-output odd.ll", env!("AGGC_LLVM_TOOLS")));
    sandbox.write("use.c", "#include \"odd.h\"\nint main(void) { int64_t c, e; while_2_odd_n_me___true_(1, 2, 3, 4, &c, &e); return (int)(c + e); }");
    for compiler in ["cc -std=c99 -pedantic use.c", "c++ -x c++ use.c -x none"] {
        sandbox.ok(&format!("{compiler} odd.o -Wall -Werror -o use"));
        assert_eq!(sandbox.run("./use").status, Some(11));
    }
    for name in ["main", "div", "printf", "aggc_entry", "int"] {
        sandbox.write(&format!("{name}.while"), FIB);
        sandbox.ok(&format!("aggc build {name}.while --emit exe,obj,header"));
        assert_eq!(sandbox.ok(&format!("./{name} n=10")), "fib = 55\n");
        sandbox.write("use.c", format!("#include <stdlib.h>\n#include \"{name}.h\"\nint main(void) {{ int64_t f; return while_{name}(3, &f); }}"));
        sandbox.ok(&format!("cc use.c {name}.o -Wall -Werror -o use"));
    }
}

#[test]
fn refusals_past_a_limit_are_short() {
    let sandbox = Sandbox::new();
    let million = 1_000_000;
    for (text, cause) in [
        (format!("x := {}1{}", "(".repeat(million), ")".repeat(million)), "limit of 1000"),
        (format!("x := {}1", "-".repeat(million)), "limit of 1000"),
        ("while true {".repeat(million), "limit of 1000"),
        (format!("x := 1{}", "0".repeat(million)), "limit of 1000000 characters"),
        (" ".repeat(17 << 20), "limit of 16 MiB"),
        ("@ ".repeat(million), "More mistakes follow"),
        ("x := ;\n".repeat(50_000), "More mistakes follow"),
    ] {
        let refusal = finish(&mut sandbox.command("aggc run -"), text.as_bytes());
        assert!(refusal.err.len() < 6000, "{}", refusal.err.len());
        refusal.fails(1, cause);
    }
    sandbox.run("aggc run fib.while n=1 --unroll 1000000").fails(2, "limited to 4096");
}

fn agrees_with_the_interpreter(text: &str, inputs: &[i64], adjust: impl FnOnce(&mut Options)) {
    let mut options = Options::default();
    adjust(&mut options);
    let compiled = aggc::compile(&Source::new("large", text).unwrap(), &options).unwrap();
    let inputs: Vec<Integer> = inputs.iter().map(|&value| value.into()).collect();
    assert_eq!(compiled.load().unwrap().call(&inputs).unwrap(), compiled.interpret(&inputs).unwrap());
}

#[test]
fn long_chains_overflow_no_stack() {
    let terms = format!("input x; output y; y := x{}", " + x * 3".repeat(100_000));
    let statements = format!("input x; output y; {}", "y := y + x; x := x + 1\n".repeat(50_000));
    for text in [terms, statements] {
        agrees_with_the_interpreter(&text, &[7], |_| {});
    }
    let deep = format!(
        "input x; output x; {} x := {}x + 1{} {}",
        "if x > 0 {".repeat(499),
        "(".repeat(500),
        ")".repeat(500),
        "}".repeat(499)
    );
    agrees_with_the_interpreter(&deep, &[7], |_| {});
}

#[test]
fn large_programs_are_right() {
    for strategy in [Strategy::Auto, Strategy::Paper] {
        let set = |options: &mut Options| (options.strategy, options.optimization) = (strategy, 0);
        agrees_with_the_interpreter(&stress::chained_branches(2000), &[12345, 7], set);
        agrees_with_the_interpreter(&stress::nested_loops(10), &[2], set);
        agrees_with_the_interpreter(&stress::many_variables(500), &[100], set);
        agrees_with_the_interpreter(FIB, &[3000], |options| {
            set(options);
            options.unroll = Some(1024);
        });
    }
}

#[test]
fn many_loops_jump_and_get_functions_of_their_own() {
    let sandbox = Sandbox::new();
    for (step, n) in [("s$ := s$ * # + i$", 5), ("s$ := s$ * s$ + (i$ ^ #) + 100 / (i$ + a)", 9)] {
        for shares_variables in [true, false] {
            let text = stress::loops_in_sequence(130, step, shares_variables);
            agrees_with_the_interpreter(&text, &[n, 3], |_| {});
            sandbox.write("many.while", text);
        }
    }
    assert!(sandbox.ok("aggc build many.while --emit llvm-ir -o -").matches("\ndefine ").count() > 130);
    sandbox.write("sums.while", stress::loops_in_sequence(130, "s$ := s$ + #", true));
    // The odd numbers from 3 to 261 add up to 131^2 - 1.
    assert_eq!(sandbox.ok("aggc run sums.while n=1000000000000 a=0"), "r = 17160000000000000\n");
    agrees_with_the_interpreter(&stress::nested_loops(60), &[1], |_| {});
}

#[test]
fn a_spent_budget_is_explained() {
    let sandbox = Sandbox::new();
    sandbox.write("chain.while", stress::chained_branches(40));
    // Pruning only delays the same remark; `large_programs_are_right` prunes such a chain.
    assert!(sandbox.ok("aggc explain chain.while --strategy paper --no-prune").contains("over budget"));
    let timings = sandbox.run("aggc build chain.while --timings").err;
    assert!(timings.contains("aggregate") && timings.contains("solver queries"), "{timings}");
}

#[test]
fn the_same_input_gives_the_same_bytes() {
    let sandbox = Sandbox::new();
    sandbox.write("tariff.while", include_str!("../../benches/kernels/tariff.while"));
    for options in ["fib.while", "tariff.while --strategy paper --order random --seed 3"] {
        let build = || {
            sandbox.ok(&format!("aggc build {options} --emit obj,llvm-ir,staticlib,shared,exe -o out"));
            ["out.o", "out.ll", "out.a", "out.so", "out"].map(|file| sandbox.read(file))
        };
        assert!(build() == build());
    }
}

#[test]
fn outputs_are_whole_or_absent_and_never_the_input() {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink("fib.while", sandbox.path("link")).unwrap();
    for command in ["build fib.while -o fib.while", "build fib.while -o link", "explain link -o ./fib.while"]
    {
        sandbox.run(&format!("aggc {command}")).fails(1, "will not write over the input");
    }
    sandbox.run("aggc build fib.while -o /dev/full").fails(1, "No space left");
    // A limit on file size fails a write half-way, as a full disk does.
    sandbox.write("fib.ll", "earlier");
    let limited = "trap '' XFSZ; ulimit -f 1; exec \"$0\" build fib.while --emit llvm-ir";
    finish(sandbox.command("sh -c").args([limited, AGGC]), b"").fails(1, "cannot write");
    assert_eq!((sandbox.text("fib.while"), sandbox.text("fib.ll")), (FIB.into(), "earlier".into()));
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 3);
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let sandbox = Sandbox::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output =
        sandbox.command("aggc explain fib.while").stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn ctrl_c_ends_an_endless_run() {
    let sandbox = Sandbox::new();
    sandbox
        .write("endless.while", "input a, b, c; if a < b && b < c && c < a { a := 0 } while true { skip }");
    // `timeout` gives 124 when its signal ended the command, and 137 when it had to kill it.
    let interrupted =
        sandbox.run(&format!("timeout --signal INT --kill-after 20 1 {AGGC} run endless.while a=1 b=2 c=3"));
    assert_eq!(interrupted.status, Some(124));
}

#[test]
fn verify_gives_its_verdict_and_status() {
    let sandbox = Sandbox::new();
    assert!(sandbox.ok("aggc verify fib.while --strategy paper --unroll 8").starts_with("proved"));
    assert_eq!(sandbox.json("aggc verify fib.while --json")["result"], "proved");
}
