//! `--int exact`, in each command and from C.

use crate::sandbox::{Sandbox, finish};

const FIB_200: &str = "280571172992510140037611932413038677189525";

#[test]
fn long_values_pass_through_every_command() {
    let sandbox = Sandbox::new();
    sandbox.ok("aggc build fib.while --int exact --emit exe --max-bits 1000");
    for program in ["aggc run fib.while --int exact --max-bits 1000", "./fib"] {
        assert_eq!(sandbox.ok(&format!("{program} n=200")), format!("fib = {FIB_200}\n"));
        assert_eq!(sandbox.ok(&format!("{program} n=200 --json")), format!("{{\"fib\":{FIB_200}}}\n"));
        assert_eq!(sandbox.ok(&format!("{program} n=-{FIB_200}")), "fib = 1\n");
        sandbox.run(&format!("{program} n={FIB_200}")).fails(5, "--max-bits");
    }
    assert_eq!(sandbox.ok("aggc run fib.while --int exact n=1000000").trim().len(), "fib = ".len() + 208_988);
    let cost =
        sandbox.json("aggc cost fib.while --int exact n=150 --unroll 64 --order random --samples 50 --json");
    assert!(cost["original"] == 1191 && cost["ratio"].as_f64().unwrap() >= 13.0, "{cost}");
    assert!(sandbox.ok("aggc verify fib.while --int exact").starts_with("proved"));
    assert!(sandbox.ok("aggc explain fib.while --int exact").contains("jumps (linear)"));
    sandbox.ok("aggc bench fib.while --int exact n=100..900 --rounds 3");
    finish(&mut sandbox.command("aggc run - --int exact"), b"x := 1 >>> 2").fails(1, "no meaning for exact");
    finish(&mut sandbox.command("aggc run - --int exact"), b"x := 1 << y").fails(1, "must be a literal");
}

#[test]
fn nothing_leaks_and_a_steady_loop_allocates_nothing() {
    let sandbox = Sandbox::new();
    let steady =
        "input x, n; output y, x; y := x * x / n; while n > 0 { y := (y * y + x) % (x + 1); n := n - 1 }";
    sandbox.write("steady.while", steady);
    sandbox.write("memory.c", include_str!("../exact/memory.c"));
    sandbox.ok("aggc build fib.while --int exact --max-bits 100000");
    sandbox.ok("aggc build steady.while --int exact");
    sandbox.ok("cc memory.c fib.o steady.o -lgmp -o memory");
    sandbox.ok("valgrind --quiet --leak-check=full --errors-for-leak-kinds=all --error-exitcode=9 ./memory");
}

#[test]
fn the_manuals_c_program_works() {
    let sandbox = Sandbox::new();
    let block = |language: &str| {
        include_str!("../../docs/exact.md")
            .split(&format!("```{language}\n"))
            .last()
            .unwrap()
            .split("```")
            .next()
            .unwrap()
    };
    sandbox.write("main.c", block("c"));
    let printed: String = block("sh").lines().map(|line| sandbox.ok(line)).collect();
    assert_eq!(printed.trim(), FIB_200);
}

#[test]
fn a_function_may_have_a_name_that_the_runtime_uses() {
    let sandbox = Sandbox::new();
    for name in ["compute", "aggc_add"] {
        sandbox.ok(&format!("aggc build fib.while --int exact --name {name}"));
        assert!(sandbox.ok("nm fib.o").contains(&format!(" T {name}\n")));
    }
    sandbox.run("aggc build fib.while --int exact --name __gmpz_add").fails(2, "a name of GMP's");
}
