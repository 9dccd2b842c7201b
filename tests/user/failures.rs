//! A division by zero, or an index outside its array, names its line.

use crate::sandbox::Sandbox;

const LATE: &str = "\
input n, a, b; output x;
while i < n { s := s + i; i := i + 1 }
x := s / a
if n < 0 { skip }
else if s % b = 1 { x := 0 }
x := x +
    1 / (i - 1_000_000_000_000_000_000)
";

#[test]
fn a_division_is_found_after_a_huge_jump() {
    let sandbox = Sandbox::new();
    sandbox.write("late.while", LATE);
    for integers in ["wrap", "exact"] {
        sandbox.ok(&format!("aggc build late.while --emit exe --int {integers}"));
        for program in [&format!("aggc run late.while --int {integers}"), "./late"] {
            for (inputs, line) in [("a=0 b=0", 3), ("a=1 b=0", 5), ("a=1 b=1", 7)] {
                let message = format!("Error: division by zero at line {line} of late.while\n");
                sandbox.run(&format!("{program} n=1e18 {inputs}")).fails(3, &message);
            }
        }
        sandbox.write("in.csv", "a,b\n1,0\nx,1\n0,1\n");
        let err = sandbox.run(&format!("aggc run late.while --int {integers} n=1e18 --rows in.csv")).err;
        assert!(
            err.contains("line 2: division by zero at line 5 of")
                && err.contains("line 4: division by zero at line 3 of"),
            "{err}"
        );
    }
    for command in ["bench", "cost"] {
        sandbox.run(&format!("aggc {command} late.while n=5 a=1 b=0")).fails(3, "at line 5 of");
    }
}

#[test]
fn a_failure_is_found_in_the_midst_of_a_jump() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "midst.while",
        "input j, k; output s;\nwhile i < 1 << 62 {\nt := 1 / (i - j)\nt := 1 / (i - k)\ns := s + i; i := i + 1 }",
    );
    sandbox.run("aggc run midst.while j=1e17 k=1e17+1").fails(3, "at line 3 of");
    sandbox.run("aggc run midst.while j=1e17+1 k=1e17").fails(3, "at line 4 of");
}

#[test]
fn an_index_names_its_line() {
    let sandbox = Sandbox::new();
    let body = "\nwhile i < n {\nx := a[i]\nt[i] := x\ni := i + 1 }";
    sandbox.write("copy.while", format!("input a: u8[], n, m; output t: u8[6 / m];{body}"));
    sandbox.write("both.while", format!("input a: u8[], n, t: u8[]; output t;{body}"));
    sandbox.ok("aggc build copy.while --emit exe");
    sandbox.ok("aggc build both.while --emit exe");
    for program in ["aggc run copy.while", "./copy"] {
        sandbox
            .run(&format!("{program} a=[1,2] n=9 m=1"))
            .fails(3, "outside its array at line 3 of copy.while");
        sandbox
            .run(&format!("{program} a=[1,2] n=9 m=6"))
            .fails(3, "outside its array at line 4 of copy.while");
        sandbox
            .run(&format!("{program} a=[1,2] n=9 m=0"))
            .fails(3, "division by zero at line 1 of copy.while");
        sandbox.run(&format!("{program} a=[1,2] n=9 m=-1")).fails(3, "is negative: -6\n");
    }
    sandbox.run("aggc run both.while a=[1,2] n=9 t=[0]").fails(3, "at line 4 of");
    // An `exe` has changed its array by then, and cannot repeat the run.
    sandbox.run("./both a=[1,2] n=9 t=[0]").fails(3, "at line 3 or 4 of");
}
