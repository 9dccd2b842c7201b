//! Arrays that a while program writes: outputs, inputs that are outputs too, and local ones.

use aggc::{Array, ElementType, ErrorKind, Report, Source, Strategy, Value};
use fastrand::Rng;
use itertools::Itertools;

use crate::arrays::{bytes, compile, outcomes};
use crate::sandbox::{Sandbox, finish};

const TOTALS: &str = include_str!("../../examples/totals.while");
const PRIMES: &str = include_str!("../../examples/primes.while");
const MIXED: &str = "
    input a: i16[], n; output first: i8[n], x, a, second: u64[len(first) / n + 1];
    while i < len(a) { first[i] := a[i]; a[i] := a[i] * 2; x := x + a[i]; i := i + 1 }
    second[0] := -1";
const TYPES: [&str; 8] = ["u8", "u16", "u32", "u64", "i8", "i16", "i32", "i64"];

/// The outputs as they print, or the kind of error, for each row.
#[track_caller]
fn printed(text: &str, rows: &[Vec<Value>]) -> Vec<String> {
    let shown = outcomes(text, rows).into_iter().map(|outcome| match outcome {
        Ok(values) => values.iter().join("; "),
        Err(kind) => format!("{kind:?}"),
    });
    shown.collect()
}

fn integers<const N: usize>(values: [i64; N]) -> [Vec<Value<'static>>; N] {
    values.map(|value| vec![value.into()])
}

#[test]
fn the_examples_are_right() {
    assert_eq!(printed(TOTALS, &[vec![bytes(&[1, 2, 3])], vec![bytes(&[])]]), ["6; [1, 3, 6]", "0; []"]);
    assert_eq!(printed(PRIMES, &integers([6, 0, -1])), ["[2, 3, 5, 7, 11, 13]", "[]", "OutsideArray"]);
}

#[test]
fn a_write_keeps_the_low_bits() {
    let outputs = TYPES.iter().map(|ty| format!("{ty}: {ty}[2]")).join(", ");
    let body = TYPES.iter().map(|ty| format!("{ty}[1] := x")).join("; ");
    assert_eq!(
        printed(&format!("input x; output {outputs}; {body}"), &integers([-0x1_0000_0002])),
        [
            "[0, 254]; [0, 65534]; [0, 4294967294]; [0, 18446744069414584318]; [0, -2]; [0, -2]; [0, -2]; [0, -4294967298]"
        ]
    );
}

#[test]
fn each_run_starts_from_the_listed_values() {
    let text = "input i; output x, o: i16[] = [-7, 8]; local t: i32[] = [5, -6], z: u8[3];
        t[i] := t[i] + 1; z[i] := z[i] + 1; o[i] := o[i] * 2; x := t[0] * t[1] + z[0] + z[2]";
    assert_eq!(
        printed(text, &integers([0, 0, 1, 2])),
        ["-35; [-14, 8]", "-35; [-14, 8]", "-25; [-7, 16]", "OutsideArray"]
    );
}

#[test]
fn a_length_is_that_of_the_inputs_as_given() {
    let text =
        "output t: u8[n + a[0] / d], m; input a: u8[], n, d; n := 0; d := 0; m := len(t); t[m - 1] := 9";
    let row = |a: &'static [u8], n: i64, d: i64| vec![bytes(a), n.into(), d.into()];
    assert_eq!(
        printed(
            text,
            &[row(&[4], 1, 2), row(&[4], 1, 0), row(&[], 1, 1), row(&[4], -5, 1), row(&[0], 1 << 62, 1)]
        ),
        ["[0, 0, 9]; 3", "DivisionByZero", "OutsideArray", "OutsideArray", "System"]
    );
    assert_eq!(
        compile("output t: u8[n], x; t[0] := x + y", Strategy::Auto).unwrap().inputs(),
        ["n", "x", "y"]
    );
}

#[test]
fn the_index_of_a_write_is_tested_before_its_value() {
    let text = "input i; output t: u8[1]; t[i] := 1 / zero; zero := 0";
    assert_eq!(printed(text, &integers([0, 1, -1])), ["DivisionByZero", "OutsideArray", "OutsideArray"]);
}

#[test]
fn a_loop_whose_state_is_in_memory_ends() {
    // Each outer pass ends with the same variables, since what is read last is `t[1]`.
    let hidden = "output x; local t: u8[3]; while t[2] = 0 { j := 0; while j < 2 {
        t[j] := t[j] + 1 - j; if t[j] = 200 { t[2] := 1 } j := j + 1 } }; x := t[0]";
    assert_eq!(printed(hidden, &[vec![]]), ["200"]);
}

#[test]
fn the_largest_local_arrays_fit_a_small_stack() {
    let declared = (0..8).map(|index| format!("t{index}: u64[65536]")).join(", ");
    let body = (0..8).map(|index| format!("t{index}[i] := i; x := x + t{index}[65535]")).join("; ");
    let native = compile(&format!("input i; output x; local {declared}; {body}"), Strategy::Auto)
        .unwrap()
        .load()
        .unwrap();
    std::thread::scope(|scope| {
        for (i, x) in [(65535, 8 * 65535), (3, 0)] {
            let native = &native;
            let call = move || assert_eq!(native.call(&[i.into()]).unwrap(), [x.into()]);
            std::thread::Builder::new().stack_size(128 << 10).spawn_scoped(scope, call).unwrap();
        }
    });
    let error =
        compile(&format!("local {declared}, more: u8[1]; {body}; more[0] := 1"), Strategy::Auto).err();
    assert!(error.is_some_and(|error| error.to_string().contains("more than 4 MiB")));
}

#[test]
fn generators_and_running_totals_reach_the_kernels() {
    let mut random = Rng::with_seed(3);
    let data = (0..700).map(|_| random.u8(..)).collect_vec();
    let rows = [(0, 0), (700, 700), (333, 333), (700, 257), (300, 700), (700, 701)];
    let rows = rows.map(|(length, n)| vec![bytes(&data[..length]), n.into()]);
    for text in [
        "output x, t: u32[len(a)]; while i < len(a) { x := x + a[i]; t[i] := x; i := i + 1 }",
        "output t: u64[n]; x := n; while i < n { x := x * 6364136223846793005 + 1; t[i] := x ^ x >>> 29; i := i + 1 }",
        "output x, t: u32[len(a)]; while i < n { x := (x * 1664525 + 1013904223) & 0xFFFFFFFF; t[i] := x; i := i + 1 }",
        "output x, t: u8[len(a)]; x := n << 40; while i < n { x := x - a[i]; t[i] := x + 7; i := i + 1 }",
        "output x, t: u8[len(a)]; x := n; while i < n { t[i] := x; x := x + a[i] & 0xFFFFFFFF; i := i + 1 }",
        "output x, t: u8[len(a)]; while i < n { if a[i] > 99 { x := x + a[i] } t[i] := x; i := i + 1 }",
        "output t: u32[len(a)]; x := -9999; while i < n { x := x + a[i]; t[i] := x >>> 32; i := i + 1 }",
        "output x, t: u8[len(a)]; while i < (n & -64) { x := (x & 255) + a[i] + 256; t[i] := x; i := i + 1 }",
        "output a; i := 3; while i < n { a[i] := a[i] + a[i - 3]; i := i + 1 }",
        "output x, a; x := -n; while i < n { x := x ^ a[i]; a[i] := x; i := i + 1 }",
        "output y; local t: u16[700]; while i < n { x := x * 5 + 3; t[i] := x >>> 8; i := i + 1 } y := t[n / 2]",
    ] {
        let text = format!("input a: u8[], n; {text}");
        let compiled = compile(&text, Strategy::Auto).unwrap();
        let explanation = compiled.explain(Report::Text).unwrap();
        // High bits need the whole total, which may not pay.
        assert!(explanation.contains(" folds (") || text.contains(">>> 32"), "{text}: {explanation}");
        let native = compiled.load().unwrap();
        for row in &rows {
            let [found, expected] = [native.call_values(row), compiled.interpret_values(row)];
            assert_eq!(found.map_err(|error| error.kind()), expected.map_err(|error| error.kind()), "{text}");
        }
    }
}

/// A loop that mostly stays inside its arrays, and often writes `o` from its start.
fn random_program(random: &mut Rng) -> String {
    fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
        choices[random.usize(..choices.len())]
    }
    fn value(random: &mut Rng) -> String {
        let operands =
            ["a[i]", "a[i]", "b[i]", "x", "x", "y", "i", "7", "t[i & 7]", "t[2]", "o[k / 2]", "b[i / 2]"];
        let [left, right] = [(); 2].map(|()| pick(random, &operands));
        format!("{left} {} {right}", pick(random, &["+", "+", "^", "-", "* 5 +", ">> 3 ^"]))
    }
    let statement = |random: &mut Rng| {
        let (first, second) = (value(random), value(random));
        match random.u8(..10) {
            0 => format!("b[i] := {first}"),
            1 => format!("t[({first}) & 7] := {second}"),
            2 => format!("if ({first}) % 3 = 0 {{ o[k] := {second}; k := k + 1 }}"),
            3 => format!("if i > 0 {{ b[i] := b[i - 1] + {first} }}"),
            4 => {
                format!("if ({first}) % 64 = 0 {{ {} }}", pick(random, &["break", "k := k + 1", "t[2] := y"]))
            }
            5 => format!("y := {first}"),
            _ => format!("x := x {} ({first})", pick(random, &["+", "^", "* 69069 +"])),
        }
    };
    let mut body = (0..random.u8(1..4)).map(|_| statement(random)).collect_vec();
    let store =
        pick(random, &["o[i] := x", "o[k] := x; k := k + 1", "k := k + 1; o[k - 1] := y", "b[i] := x"]);
    body.insert(random.usize(..=body.len()), store.into());
    let [a, b, o, t] = [(); 4].map(|()| pick(random, &TYPES));
    format!(
        "input a: {a}[], b: {b}[], n; output x, o: {o}[{}], b; local t: {t}[8]; t[1] := n; y := 0; k := {}; x := n;
        while i < n {{ {}; i := i + 1 }}",
        pick(random, &["4 * n + 1", "len(a)", "n + 2"]),
        pick(random, &["0", "0", "0", "1"]),
        body.join("; ")
    )
}

#[test]
fn random_programs_agree_with_the_interpreter() {
    let (mut finished, programs) =
        (0, std::env::var("AGGC_WRITING_PROGRAMS").map_or(12, |count| count.parse().unwrap()));
    for seed in 0..programs {
        let mut random = Rng::with_seed(seed);
        let text = random_program(&mut random);
        let compiled = compile(&text, Strategy::Naive).unwrap_or_else(|error| panic!("{error}"));
        let rows = [(0, 0), (5, 5), (200, 170), (150, 150), (130, 131)].map(|(length, n)| {
            let [a, b] = ["a", "b"].map(|name| {
                let element = compiled.element_type(name).unwrap();
                let raw = (0..length * element.bytes()).map(|_| random.u8(..)).collect_vec();
                Array::from_bytes(element, raw).unwrap().into()
            });
            vec![a, b, n.into()]
        });
        finished += outcomes(&text, &rows).iter().flatten().count() as u64;
    }
    assert!(finished > 3 * programs);
}

#[test]
fn the_library_gives_arrays_back() {
    let compiled = compile(MIXED, Strategy::Auto).unwrap();
    assert_eq!(compiled.outputs(), ["first", "x", "a", "second"]);
    assert_eq!(["first", "x"].map(|name| compiled.element_type(name)), [Some(ElementType::I8), None]);
    let (native, row) = (compiled.load().unwrap(), vec![Array::from(&[-2i16, 300][..]).into(), 3.into()]);
    let expected = [
        Array::from(&[-2i8, 44, 0][..]).into(),
        596.into(),
        Array::from(&[-4i16, 600][..]).into(),
        Value::from(Array::from(&[u64::MAX, 0][..])),
    ];
    assert_eq!(native.call_values(&row).unwrap(), expected);
    native.time_values(std::slice::from_ref(&row), 2).unwrap();
    assert_eq!(row[0].to_string(), "[-2, 300]");
    let primes = compile(PRIMES, Strategy::Auto).unwrap();
    assert_eq!(primes.load().unwrap().call(&[1.into()]).map_err(|error| error.kind()), Err(ErrorKind::Usage));
}

#[test]
fn run_and_an_executable_print_arrays_or_write_files() {
    let sandbox = Sandbox::new();
    sandbox.write("mixed.while", MIXED);
    sandbox.ok("aggc build mixed.while --emit exe");
    for program in ["aggc run mixed.while", "./mixed"] {
        let run = |arguments: &str| sandbox.run(&format!("{program} {arguments}"));
        sandbox.write("out/a.bin", [0xFE, 0xFF, 5, 0]);
        assert_eq!(
            run("a=@out/a.bin n=3").ok(),
            "first = [-2, 5, 0]\nx = 6\na = [-4, 10]\nsecond = [18446744073709551615, 0]\n"
        );
        assert_eq!(
            run("first=@out/first.bin a=@out/a.bin n=2 second=@/dev/null --json").ok(),
            "{\"x\":6,\"a\":[-4,10]}\n"
        );
        assert_eq!(run("a=@out/a.bin n=2 a=@out/a.bin second=@/dev/null").ok(), "first = [-2, 5]\nx = 6\n");
        let piped = finish(&mut sandbox.command(&format!("{program} a=@- n=2 first=@-")), b"h\0i\0");
        assert!(piped.err.starts_with("x = 418\n") && piped.ok() == "hi");
        for (arguments, status, cause) in [
            ("a=[1,2] n=1", 3, "an index is outside its array"),
            ("a=[] n=0", 3, "division by zero"),
            ("a=[] n=-2", 3, "the length of `first` is negative: -2"),
            (
                "a=[] n=0x7FFFFFFFFFFFFFFF",
                1,
                "not enough memory for the 9223372036854775807 elements of `first`",
            ),
            ("a=[] n=1 second=@none/second.bin", 1, "cannot write none/second.bin"),
            ("a=[] n=1 second=@out", 1, "cannot write out"),
            ("a=[] n=1 second=[1]", 2, "can only go to a file"),
            ("a=[] n=1 second=@out/first.bin", 2, "the same place as another"),
            ("a=[] n=1 first=@other.bin", 2, "given twice"),
            ("a=[] n=1 x=@x.bin", 2, "no input `x`"),
        ] {
            run(&format!("first=@out/first.bin {arguments}")).fails(status, cause);
        }
        assert_eq!(sandbox.read("out/first.bin"), [0xFE, 5]);
        assert_eq!(sandbox.read("out/a.bin"), [0xFC, 0xFF, 10, 0]);
        assert_eq!(sandbox.ok("ls -A out"), "a.bin\nfirst.bin\n");
    }
}

#[test]
fn c_gives_room_for_the_outputs() {
    let sandbox = Sandbox::new();
    sandbox.write("mixed.while", MIXED);
    sandbox.write("twin.c", Source::new("mixed", MIXED).unwrap().to_c("mixed").unwrap());
    sandbox.write(
        "main.c",
        r#"#include <stdio.h>
        #include "mixed.h"
        int main(void) {
            int16_t a[] = {-2, 5};
            int8_t first[] = {9, 9, 9, 9};
            uint64_t second[] = {9, 9, 9};
            int64_t x = 0;
            printf("%d ", mixed(a, 2, 3, first, 2, &x, second, 3));
            printf("%d ", mixed(a, 2, 3, first, 4, &x, second, 1));
            printf("%d ", mixed(a, 2, -1, first, SIZE_MAX, &x, second, 3));
            printf("%d ", mixed(a, 2, 0, first, 4, &x, second, 3));
            printf("%d:", mixed(a, 2, 3, first, 4, &x, second, 3));
            for (int i = 0; i < 4; i++) printf(" %d", first[i]);
            printf(", %d, %d %d, %d %d %d\n", (int)x, a[0], a[1], (int)second[0], (int)second[1], (int)second[2]);
        }"#,
    );
    sandbox.ok("aggc build mixed.while --emit obj,header");
    let parameters = "(int16_t *in_a, size_t in_a_len, int64_t in_n, int8_t *out_first, size_t out_first_len, int64_t *out_x, uint64_t";
    assert!(sandbox.text("mixed.h").contains(parameters));
    for code in ["mixed.o", "twin.c"] {
        sandbox.ok(&format!("cc -fwrapv -Wall -Werror main.c {code} -o main"));
        assert_eq!(sandbox.ok("./main"), "2 2 2 1 0: -2 5 0 9, 6, -4 10, -1 0 9\n");
    }
}

/// The zeros may come last, so the caller's room is full of other bytes.
#[test]
fn what_is_not_written_is_zero() {
    let sandbox = Sandbox::new();
    let cases = [
        ("while i < n { t[i] := 1; i := i + 1 }", "11100000"),
        ("t[0] := 2; i := 1; while i < n { t[i] := t[i - 1] + 1; i := i + 1 }", "23400000"),
        ("while j < 7 { if j % n = 0 { i := i + 1; t[i - 1] := j + 1 } j := j + 1 }", "14700000"),
        ("i := 1; while i < n { t[i] := 1; i := i + 1 }", "01100000"),
        ("while i < 8 { t[i] := 1; i := i + 2 }", "10101010"),
        ("while i < 8 { if i != n { t[i] := 1 } i := i + 1 }", "11101111"),
        ("while i < n { t[i] := t[i] + 1; i := i + 1 }", "11100000"),
        ("while i < 8 { t[i] := 1; if i = n { break } i := i + 1 }", "11110000"),
        ("while i < n { t[i] := 1; i := i + 1 } i := 0", "11100000"),
    ];
    let mut main =
        String::from("#include <stdio.h>\n#include <string.h>\nint main(void) { char t[9] = \"\";\n");
    for (index, (body, _)) in cases.iter().enumerate() {
        sandbox.write(&format!("f{index}.while"), format!("input n; output t: u8[8]; {body}"));
        sandbox.ok(&format!("aggc build f{index}.while -O0"));
        main += &format!(
            "extern int f{index}(long long, char *, size_t); memset(t, 9, 8); f{index}(3, t, 8);
            for (int i = 0; i < 8; i++) t[i] += '0'; puts(t);\n"
        );
    }
    sandbox.write("main.c", main + "}");
    sandbox
        .ok(&format!("cc main.c -o main {}", (0..cases.len()).map(|index| format!("f{index}.o")).join(" ")));
    assert_eq!(sandbox.ok("./main").lines().collect_vec(), cases.map(|(_, expected)| expected));
}

#[test]
fn the_other_commands_take_written_arrays() {
    let sandbox = Sandbox::new();
    sandbox.write("totals.while", TOTALS);
    sandbox.write("primes.while", PRIMES);
    assert!(sandbox.json("aggc cost totals.while data=[1,2] --json")["ratio"].is_f64());
    assert!(sandbox.json("aggc bench primes.while count=0..9 --rounds 3 --json")["ratio"].is_f64());
    sandbox.ok("aggc verify totals.while");
    sandbox.run("aggc build primes.while --batch").fails(2, "arrays do not work with --batch");
    for target in ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "wasm32-unknown-unknown"] {
        let code = sandbox.ok(&format!("aggc build primes.while --target {target} --emit asm -o -"));
        assert!(!code.contains("memset"), "{code}");
    }
}
