//! What people type: numbers with powers, habits from C, and names of files that promise something else.

use aggc::{Options, Source};

use crate::sandbox::{Finished, Sandbox, finish};

const ECHO: &str = "input n; output n; skip";

#[test]
fn run_an_exe_and_a_table_read_numbers_alike() {
    let sandbox = Sandbox::new();
    sandbox.write("echo.while", ECHO);
    let right = [
        ("1e9", "1000000000"),
        ("2.5e3", "2500"),
        ("-1.50E1", "-15"),
        ("10^18", "1000000000000000000"),
        ("10**9+7", "1000000007"),
        ("2^63 - 1", "9223372036854775807"),
        ("−2^63", "-9223372036854775808"),
        ("3*2^4-1e1+0x1e", "68"),
        ("0^0", "1"),
        ("0x1e9", "489"),
        ("1.2345E+04", "12345"),
    ];
    let wrong = [
        "1.25e1",
        "1e-3",
        "1.000",
        "2024-01-05",
        "3*4",
        "2^",
        "2^-1",
        "2^3^2",
        "1e",
        "e9",
        "9^9^9",
        "2^99999999999",
        "1e99999999999999999999",
    ];
    for (integers, largest) in [("wrap", "-1"), ("exact", "18446744073709551615")] {
        sandbox.ok(&format!("aggc build echo.while --emit exe --int {integers}"));
        let (run, right) =
            (format!("aggc run echo.while --int {integers}"), [&right[..], &[("2^64-1", largest)]].concat());
        for program in [&run, "./echo"] {
            let given = |text: &str| finish(sandbox.command(program).arg(format!("n={text}")), b"");
            right.iter().for_each(|(text, value)| {
                assert_eq!(given(text).ok(), format!("n = {value}\n"), "{program} {text}")
            });
            wrong.iter().for_each(|text| given(text).fails(2, "input `n`"));
            match integers {
                "wrap" => {
                    ["2^64", "1e40", "-2^63-1"].iter().for_each(|text| given(text).fails(2, "does not fit"))
                }
                _ => assert_eq!(given("1e40+1").ok(), format!("n = 1{}1\n", "0".repeat(39))),
            }
        }
        let table = |cells: &mut dyn Iterator<Item = &str>| {
            let rows: String = cells.map(|cell| format!("{cell}\n")).collect();
            finish(sandbox.command(&run).args(["--rows", "-"]), format!("n\n{rows}").as_bytes())
        };
        let expected: String = right.iter().map(|(text, value)| format!("{text},{value}\n")).collect();
        assert_eq!(table(&mut right.iter().map(|(text, _)| *text)).ok(), format!("n,n_out\n{expected}"));
        let rounded = ["1.23457E+15", "1E+15", "1.23457E15", "\"1,23457E+15\""];
        let refused = table(&mut rounded.into_iter().chain(wrong));
        assert!(
            refused.err.contains("17 of 17 rows failed") && refused.err.matches("lost digits").count() == 4,
            "{refused:?}"
        );
    }
}

#[test]
fn ranges_and_costs_take_powers() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.ok("aggc cost fib.while n=1e2"), sandbox.ok("aggc cost fib.while n=100"));
    let curves = sandbox.json("aggc cost fib.while --sweep n=2^3..1.5e2 --points 2 --json");
    assert_eq!(curves["points"].to_string(), "[8,150]");
    sandbox.ok("aggc bench fib.while n=1e1..10^2 --rounds 3");
}

#[test]
fn results_print_unsigned_or_in_hexadecimal() {
    let sandbox = Sandbox::new();
    sandbox.write("both.while", "input n, a: i16[]; output n, a; a[0] := a[0]");
    sandbox.write("echo.while", ECHO);
    sandbox.ok("aggc build both.while --emit exe");
    sandbox.ok("aggc build echo.while --emit exe --int exact");
    for program in ["aggc run both.while", "./both"] {
        let run = |flags: &str| sandbox.ok(&format!("{program} n=-2 a=[-2^15,1e1,0] {flags}"));
        assert_eq!(run("--unsigned"), "n = 18446744073709551614\na = [32768, 10, 0]\n");
        assert_eq!(run("--hex"), "n = 0xfffffffffffffffe\na = [0x8000, 0xa, 0x0]\n");
        assert_eq!(
            run("--hex --json"),
            "{\"n\":\"0xfffffffffffffffe\",\"a\":[\"0x8000\",\"0xa\",\"0x0\"]}\n"
        );
        sandbox.run(&format!("{program} n=0 a=[2^15]")).fails(2, "does not fit in `i16`");
    }
    for program in ["aggc run echo.while --int exact", "./echo"] {
        assert_eq!(sandbox.ok(&format!("{program} n=-2^64 --hex")), "n = -0x10000000000000000\n");
        assert_eq!(sandbox.ok(&format!("{program} n=0 --hex")), "n = 0x0\n");
        sandbox.run(&format!("{program} n=1 --unsigned")).fails(2, "needs integers of 64 bits");
    }
    sandbox.write("in.csv", "n\n-1\n");
    assert_eq!(sandbox.ok("aggc run echo.while --rows in.csv --hex"), "n,n_out\n-1,0xffffffffffffffff\n");
    assert_eq!(
        sandbox.ok("aggc run echo.while --rows in.csv --unsigned"),
        "n,n_out\n-1,18446744073709551615\n"
    );
}

#[test]
fn a_doubtful_meaning_is_kept_with_a_warning() {
    let run = |statement: &str| {
        let text = format!("input y; output x; {statement}");
        finish(&mut Sandbox::new().command("aggc run - y=5 --strategy naive -O0"), text.as_bytes())
    };
    for (statement, value, warning) in [
        ("x := 2^32", 34, "write `4294967296`"),
        ("x := 10 ^ 9 + 7", 26, "write `1000000000`"),
        ("x := 3^5", 6, "write `243`"),
        ("x := 2^y", 7, "(1 << k)"),
        ("x := (y + 1)^2", 4, "x * x"),
        ("x := 010", 10, "`8` for the octal"),
        ("x := y << 64", 5, "shifts by 0"),
        ("if y < 0xFFFFFFFFFFFFFFFF { x := 1 }", 0, "this is -1"),
    ] {
        let Finished { out, err, .. } = run(statement);
        assert!(
            out == format!("x = {value}\n") && err.starts_with("Warning") && err.contains(warning),
            "{out}{err}"
        );
    }
    for real in [
        "x := y ^ 0xff; x := 0x2^32; x := 2^0x20",
        "x := y ^ 2; x := x^1; x := x^y; x := 6 ^ 3; x := x * 2 ^ y; x := x * 31 ^ 7",
        "x := y >> 2 ^ 5; x := y^2; x := y & 10 ^ 3",
        "x := 007 + 0 + 09 + 0x010; x := 64 << y; x := y << 64 - y; x := y >> 63",
        "if y = 0xFFFFFFFFFFFFFFFF || y > -9223372036854775808 || 0 < 0x8000000000000000 & y { x := 1 }",
    ] {
        let finished = run(real);
        assert!(finished.status == Some(0) && finished.err.is_empty(), "{finished:?}");
    }
}

#[test]
fn a_habit_from_another_language_gets_one_hint() {
    for (text, hint) in [
        ("for (int i = 0; i < n; i++) {\n  s := s + i\n}", "while i < n"),
        ("x := 1\nunsigned long total = 0;", "`total := …`"),
        ("uint32_t h;\nh := 1", "`h := …`"),
        ("let mut a = 1", "`a := …`"),
        ("int t[4];", "local t: i64["),
        ("int f(int n) {\n  x := 1\n}", "input n; output x;"),
        ("x := 1\nreturn x;", "output x;"),
        ("printf(\"%d\", x);", "output x;"),
        ("x := 1\ni++", "`i := i + 1`"),
        ("x := 1; --i", "`i := i - 1`"),
        ("x <<= 2", "`x := x << …`"),
        ("x := y ** 2", "multiply"),
        ("x := a < b ? a : b", "else"),
        ("x := 1e9", "`1000000000`"),
        ("x := 0xFFULL", "`0xFF`"),
        ("x = 1", "`:=`"),
        ("for := 1; int := for\nreturn := int; x := (", "here"),
    ] {
        let error =
            aggc::compile(&Source::new("habit", text).unwrap(), &Options::default()).err().expect(text);
        assert!(
            error.diagnostics().len() == 1
                && error.diagnostics()[0].suggestion().unwrap_or("here").contains(hint),
            "{error}"
        );
    }
}

#[test]
fn a_name_that_promises_something_else_is_pointed_out() {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", "n\n5\n");
    sandbox.write("copy.while", "input a: u32[]; output a; a[0] := 1");
    for (arguments, warning) in [
        (
            "build fib.while -o x.ll",
            "x.ll gets an object file, despite its name; you may want `--emit llvm-ir`",
        ),
        ("build fib.while --emit asm -o x.o", "--emit obj"),
        ("explain fib.while -o x.png", "Graphviz"),
        ("explain fib.while --format dot -o x.html", "--format"),
        ("run fib.while --rows in.csv -o x.xlsx", "a CSV table"),
        ("run copy.while a=[1] a=@x.csv", "raw little-endian"),
        ("build fib.while -o x.o", ""),
        ("build fib.while --emit asm -o x.txt", ""),
        ("build fib.while --emit exe -o a.out", ""),
        ("explain fib.while -o x.html", ""),
        ("explain fib.while -o x.dot", ""),
        ("run fib.while --rows in.csv -o x.out", ""),
        ("cost fib.while --sweep n=1..9 --plot x.svg", ""),
    ] {
        let Finished { status, err, .. } = sandbox.run(&format!("aggc {arguments}"));
        assert!(
            status == Some(0) && err.contains(warning) && err.is_empty() == warning.is_empty(),
            "{arguments}: {err}"
        );
    }
    assert!(sandbox.read("x.ll").starts_with(b"\x7fELF"));
    sandbox.run("aggc cost fib.while --sweep n=1..9 --plot plot.PNG").fails(2, "a plot is SVG");
    assert!(!sandbox.path("plot.PNG").exists());
}
