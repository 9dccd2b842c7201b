//! Arrays in the while language: their meaning under every strategy, their errors, and each way to pass one.

use aggc::{Array, Compiled, ElementType, Error, ErrorKind, Options, Report, Source, Strategy, Value};
use itertools::Itertools;

use crate::sandbox::{Sandbox, finish};

const CRC32: &str = include_str!("../../examples/crc32.while");
const ADLER32: &str = include_str!("../../examples/adler32.while");
const DOT: &str = "
    input a: i16[], n, b: u64[]; output sum; local weights: i8[] = [3, -1, 2 * 2];
    while i < n { sum := sum + a[i] * b[i] * weights[i % 3]; i := i + 1 }";

type Outcome = Result<Vec<Value<'static>>, ErrorKind>;

pub fn compile(text: &str, strategy: Strategy) -> Result<Compiled, Error> {
    let mut options = Options::default();
    options.strategy = strategy;
    aggc::compile(&Source::new("test", text)?, &options)
}

/// The outcome for each row, on which every strategy and engine must agree.
#[track_caller]
pub fn outcomes(text: &str, rows: &[Vec<Value>]) -> Vec<Outcome> {
    let by_strategy = [Strategy::Naive, Strategy::Paper, Strategy::Auto].map(|strategy| {
        let compiled = compile(text, strategy).unwrap_or_else(|error| panic!("{error}"));
        let native = compiled.load().unwrap();
        let run = |row: &Vec<Value>| {
            let expected = compiled.interpret_values(row).map_err(|error| error.kind());
            let context = format!("{text} with {strategy} on {row:?}");
            assert_eq!(native.call_values(row).map_err(|error| error.kind()), expected, "{context}");
            // `cost` evaluates the diagrams, and compares their answer with the source's.
            assert_eq!(
                compiled.cost_values(row).err().map(|error| error.kind()),
                expected.clone().err(),
                "{context}"
            );
            expected
        };
        rows.iter().map(run).collect_vec()
    });
    by_strategy.into_iter().all_equal_value().unwrap()
}

fn gives(value: i64) -> Outcome {
    Ok(vec![value.into()])
}

pub fn bytes(elements: &[u8]) -> Value<'_> {
    Array::from(elements).into()
}

#[test]
fn elements_extend_by_their_sign() {
    use ElementType::*;
    let raw = [[1; 8], [0xFF; 8], [0xFE, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF]].concat();
    let types =
        [(U8, 0xFE), (U16, 0xFFFE), (U32, 0xFFFF_FFFE), (U64, -2), (I8, -2), (I16, -2), (I32, -2), (I64, -2)];
    for (element, value) in types {
        let text = format!(
            "input a: {element}[], i; output x, y, n; local t: {element}[] = [0, {value}]; x := a[i]; y := t[i & 1 ^ 1]; n := len(a)"
        );
        let (array, per_word) = (Array::from_bytes(element, &raw[..]).unwrap(), 8 / element.bytes() as i64);
        let found = outcomes(&text, &[vec![array.into(), (2 * per_word).into()]]);
        assert_eq!(found, [Ok(vec![value.into(), value.into(), (3 * per_word).into()])], "{element}");
    }
}

#[test]
fn an_index_is_checked_even_if_the_element_is_unused() {
    let indices = [0, 2, 3, 4, -1, i64::MIN, 1 << 32];
    let expected =
        indices.map(|index| if (0..3).contains(&index) { gives(7) } else { Err(ErrorKind::OutsideArray) });
    let rows = indices.map(|index| vec![bytes(&[1, 2, 3]), index.into()]);
    assert_eq!(outcomes("input a: u8[], i; output x; y := a[i]; x := 7", &rows), expected);
    assert_eq!(outcomes("input a: u8[], i; output x; local t: u32[3]; x := 7 + t[i]", &rows), expected);
    let empty = "input a: u8[]; output x; local t: u8[0]; if len(a) > 0 { x := t[0] } else { x := a[0] }";
    assert_eq!(
        outcomes(empty, &[vec![bytes(&[])], vec![bytes(&[1])]]),
        vec![Err(ErrorKind::OutsideArray); 2]
    );
}

#[test]
fn a_skipped_side_reads_nothing() {
    let rows = [&b""[..], b"ab", b"a\0b"].map(|text| vec![bytes(text)]);
    for condition in [
        "n < len(s) && s[n] != 0",
        "!(n >= len(s) || s[n] = 0)",
        "(false && s[9] = 1 || n < len(s)) && !(s[n] = 0 && true)",
    ] {
        let text = format!("input s: u8[]; output n; while {condition} {{ n := n + 1 }}");
        assert_eq!(outcomes(&text, &rows), [gives(0), gives(2), gives(1)], "{condition}");
    }
}

#[test]
fn the_leftmost_error_stops_the_run() {
    for (expression, kind) in [
        ("1 / zero + a[5]", ErrorKind::DivisionByZero),
        ("a[5] + 1 / zero", ErrorKind::OutsideArray),
        ("a[5 + 1 / zero]", ErrorKind::DivisionByZero),
        ("a[5] / zero", ErrorKind::OutsideArray),
        ("a[1 / a[0]] + a[5]", ErrorKind::DivisionByZero),
    ] {
        let text = format!("input a: u8[], zero; output x; x := {expression}");
        assert_eq!(outcomes(&text, &[vec![bytes(&[0]), 0.into()]]), [Err(kind)], "{expression}");
    }
}

#[test]
fn loops_over_data_keep_their_answers_and_their_errors() {
    let mut random = fastrand::Rng::with_seed(1);
    let data = (0..700).map(|_| random.u8(1..)).collect_vec();
    let rows = [0, 1, 2, 63, 64, 257, 700].into_iter().cartesian_product([-1, 0, 1, 64, 300, 700, 701]);
    let rows = rows.map(|(length, n)| vec![bytes(&data[..length]), n.into()]).collect_vec();
    for body in [
        "while i < n { x := x * 31 + a[i]; i := i + 1 }",
        "while n > 0 { n := n - 1; x := x << 1 ^ x >>> 63 ^ a[n] }",
        "while i + 1 < len(a) { x := (x * 256 + a[i] - a[i + 1] + 256) % 65521; i := i + 2 }",
        "i := n; while a[i] != 7 { x := x + a[i]; i := i + 1 }",
        "while i < n { if a[i] > 250 { break } x := x + t[a[i] % 6]; i := i + 1 }",
        "while i < n { x := x << 5 ^ x >>> 3 ^ a[i]; i := i + 1 }",
        "while i < len(a) { x := x + a[i + 1]; i := i + 1; if i = n { break } }",
        "while i < n { x := a[x] + i % 2; i := i + 1 }",
        "while i < n { x := x + t[i / 50]; i := i + 1 }",
        "while i < n { j := 0; while j < a[i] % 4 { x := x + j; j := j + 1 } i := i + 1 }",
    ] {
        let text = format!("input a: u8[], n; output x; local t: i16[] = [5, -300, 7, 0, 9, 1]; {body}");
        assert!(outcomes(&text, &rows).iter().any(Result::is_ok), "{body}");
    }
}

#[test]
fn checksums_give_their_published_values() {
    let fox = b"The quick brown fox jumps over the lazy dog";
    let rows = [&b""[..], b"123456789", fox].map(|text| vec![bytes(text)]);
    for text in [CRC32, &crc32_by_table()] {
        assert_eq!(outcomes(text, &rows), [0, 0xCBF4_3926, 0x414F_A339].map(gives));
    }
    assert_eq!(outcomes(ADLER32, &rows), [1, 0x091E_01DE, 0x5BDC_0FDA].map(gives));
}

/// The same CRC-32, a byte at a time from a local table.
fn crc32_by_table() -> String {
    let entry = |byte: u32| (0..8).fold(byte, |crc, _| crc >> 1 ^ if crc & 1 == 1 { 0xEDB8_8320 } else { 0 });
    format!(
        "input data: u8[]; output crc; local table: u32[] = [{}]; crc := 0xFFFFFFFF;
        while i < len(data) {{ crc := table[(crc ^ data[i]) & 255] ^ crc >>> 8; i := i + 1 }}
        crc := crc ^ 0xFFFFFFFF",
        (0..256).map(entry).join(", ")
    )
}

#[test]
fn checksums_fold_and_keep_their_values() {
    let (million, mut random) = (vec![b'a'; 1_000_000], fastrand::Rng::with_seed(2));
    let data = (0..400).map(|_| random.u8(..)).collect_vec();
    for (text, of_a_million) in
        [(CRC32, 0xDC25_BFBC), (&crc32_by_table(), 0xDC25_BFBC), (ADLER32, 0x15D8_70F9)]
    {
        let compiled = compile(text, Strategy::Auto).unwrap();
        let explanation = compiled.explain(Report::Text).unwrap();
        assert!(explanation.contains(" folds ("), "{explanation}");
        let [folded, plain] =
            [compiled, compile(text, Strategy::Naive).unwrap()].map(|side| side.load().unwrap());
        assert_eq!(folded.call_values(&[bytes(&million)]).unwrap(), [of_a_million.into()]);
        for (start, end) in (0..3).cartesian_product(2..data.len()) {
            let row = [bytes(&data[start..end])];
            assert_eq!(folded.call_values(&row).unwrap(), plain.call_values(&row).unwrap(), "{start}..{end}");
        }
    }
}

#[test]
fn the_new_words_are_not_reserved() {
    let text = "input len, u8; output local; local := len + u8; len := local local := len * 2";
    assert_eq!(outcomes(text, &[vec![1.into(), 2.into()]]), [gives(6)]);
    assert_eq!(
        outcomes(
            "input len: u8[]; local local: u8[2 * 2]; x := len(len) + len[0] + len(local)",
            &[vec![bytes(&[9])]]
        ),
        [gives(14)]
    );
}

#[test]
fn mistakes_are_named() {
    for (text, place, message) in [
        ("input a: u8[]; x := a + 1", "a", "is an array, not an integer"),
        ("input a: u8[]; a := 1", "a", "is an array, not an integer"),
        ("input a; x := a[0]", "a", "is not an array"),
        ("input data: u8[]; x := len(dta)", "dta", "is not an array"),
        ("input a: u7[]; x := a[0]", "u7", "is not a type of elements"),
        ("input a: u8[3]; x := 1", "a", "has the caller's length"),
        ("input a: u8[], a; x := 1", "a", "listed twice"),
        ("input a, a: u8[]; x := 1", "a", "listed twice"),
        ("input a: u8[]; x := a[1 < 2]", "1 < 2", "an integer is needed"),
        ("input a: u8[]; x := a[1; y := 2", "[", "never closed"),
        ("input a: u8; x := 1", ";", "expected `[`"),
        ("input a: u8[]; a[0] := 1", "a", "read-only"),
        ("input a: u8[]; output a: u16[]", "a", "has the type, length and contents of the input"),
        ("input a: u8[]; output a, a", "a", "listed twice"),
        ("local t: u8[1]; output t", "t", "listed twice"),
        ("output t: u8[]", "t", "needs a length"),
        ("input n; output t: u8[m]; m := 1", "m", "an expression of the inputs"),
        ("output t: u8[len(t)]", "len(t)", "an expression of the inputs"),
        ("output t: u8[1], u: u8[t[0]]", "t[0]", "an expression of the inputs"),
        ("input n; output t: u8[n] = [1]", "n", "are constants"),
        ("local t; x := 1", "t", "declares arrays"),
        ("local t: u8[]; x := 1", "t", "needs a length or contents"),
        ("local t: u8[65537]", "65537", "from 0 to 65536"),
        ("local t: u8[-1]", "-1", "from 0 to 65536"),
        ("local t: u8[1 / 0]", "1 / 0", "divides by zero"),
        ("input n; local t: u8[n]", "n", "are constants"),
        ("local t: u8[1] = [1, 2]", "1", "the list has 2"),
        ("local t: i8[] = [1, 128]", "128", "does not fit in `i8`"),
        ("x := 1; local t: u8[1]", "local t: u8[1]", "comes before all statements"),
    ] {
        let error = compile(text, Strategy::Auto).err().unwrap_or_else(|| panic!("{text} compiles"));
        let found = error
            .diagnostics()
            .iter()
            .map(|mistake| (&text[mistake.span()], mistake.message().contains(message)));
        assert_eq!(found.collect_vec(), [(place, true)], "{error}");
    }
}

#[test]
fn the_library_checks_what_it_is_given() {
    let compiled = compile(DOT, Strategy::Auto).unwrap();
    assert_eq!(compiled.inputs(), ["a", "n", "b"]);
    assert_eq!(["a", "n"].map(|name| compiled.element_type(name)), [Some(ElementType::I16), None]);
    let native = compiled.load().unwrap();
    let (a, b) = (Value::from(Array::from(&[-2i16, 5][..])), Value::from(Array::from(&[10u64, 1][..])));
    assert_eq!(native.call_values(&[a.clone(), 2.into(), b.clone()]).unwrap(), [(-65).into()]);
    for (error, message) in [
        (native.call(&[1.into(), 2.into(), 3.into()]).err(), "`a` is an array of `i16`, not an integer"),
        (native.call_values(&[b.clone(), 2.into(), b.clone()]).err(), "not an array of `u64`"),
        (native.call_values(&[a.clone(), a, b]).err(), "`n` is an integer"),
        (compiled.load_batch().err(), "arrays do not work with --batch"),
    ] {
        assert!(error.is_some_and(|error| error.to_string().contains(message)), "{message}");
    }
}

#[test]
fn run_and_an_executable_take_lists_and_files() {
    let sandbox = Sandbox::new();
    sandbox.write("dot.while", DOT);
    sandbox.write("a.bin", [0xFE, 0xFF, 5, 0]);
    sandbox.write("odd.bin", [1, 2, 3]);
    sandbox.write("long.bin", [1, 0].repeat(30_000));
    sandbox.write("long64.bin", 1u64.to_le_bytes().repeat(30_000));
    sandbox.ok("aggc build dot.while --emit exe");
    for program in ["aggc run dot.while", "./dot"] {
        let run = |arguments: &str| sandbox.run(&format!("{program} {arguments}"));
        assert_eq!(run("a=[-2,0x5] n=2 b=[1_0,1,]").ok(), "sum = -65\n");
        assert_eq!(run("b=[-1,0xFFFFFFFFFFFFFFFF] n=2 a=@a.bin --json").ok(), "{\"sum\":11}\n");
        assert_eq!(run("a=[] n=0 b=@/dev/null").ok(), "sum = 0\n");
        assert_eq!(run("a=@long.bin n=30000 b=@long64.bin").ok(), "sum = 60000\n");
        let mut piped = sandbox.command(&format!("{program} a=@- n=1"));
        assert_eq!(finish(piped.arg("b=[ 2, 3 ]"), &[7, 0]).ok(), "sum = 42\n");
        for (arguments, status, cause) in [
            ("a=[1] n=2 b=[1,2]", 3, "an index is outside its array"),
            ("a=[1,32768] n=0 b=[]", 2, "does not fit in `i16`"),
            ("a=[0xFFFFFFFFFFFFFFFF] n=0 b=[]", 2, "does not fit in `i16`"),
            ("a=[1,,2] n=0 b=[]", 2, "is not an integer"),
            ("a=[1 n=0 b=[]", 2, "no `]`"),
            ("a=1 n=0 b=[]", 2, "`a` is an array"),
            ("a=[] n=[0] b=[]", 2, "input `n` is"),
            ("a=[] a=[] n=0 b=[]", 2, "given twice"),
            ("n=0 b=[]", 2, "`a` is missing"),
            ("a=@- n=0 b=@-", 2, "standard input can hold only one"),
            ("a=@none.bin n=0 b=[]", 1, "cannot read none.bin"),
            ("a=@. n=0 b=[]", 1, "cannot read ."),
            ("a=@odd.bin n=0 b=[]", 1, "in odd.bin, the last `i16` is cut short"),
        ] {
            run(arguments).fails(status, cause);
        }
    }
}

#[test]
fn c_calls_the_object_and_its_twin_through_the_header() {
    let sandbox = Sandbox::new();
    sandbox.write("dot.while", DOT);
    sandbox.write("twin.c", Source::new("dot", DOT).unwrap().to_c("dot").unwrap());
    sandbox.write(
        "main.c",
        r#"#include <stdio.h>
        #include "dot.h"
        int main(void) {
            const int16_t a[] = {-2, 5};
            const uint64_t b[] = {10, 1, 1};
            int64_t sum = 0;
            for (int n = 2; n < 4; n++) printf("%d ", dot(a, 2, n, b, 3, &sum));
            printf("%d\n", (int)sum);
        }"#,
    );
    sandbox.ok("aggc build dot.while --emit obj,header");
    assert!(
        sandbox.text("dot.h").contains("(const int16_t *in_a, size_t in_a_len, int64_t in_n, const uint64_t")
    );
    for code in ["dot.o", "twin.c"] {
        sandbox.ok(&format!("cc -fwrapv -Wall -Werror main.c {code} -o main"));
        assert_eq!(sandbox.ok("./main"), "0 2 -65\n");
    }
    let narrow = sandbox.ok("aggc build dot.while --target wasm32-unknown-unknown --emit llvm-ir -o -");
    assert!(narrow.contains("i32 %\"len(a).in\""), "{narrow}");
}

#[test]
fn the_other_commands_take_arrays_or_say_why_not() {
    let sandbox = Sandbox::new();
    sandbox.write("dot.while", DOT);
    sandbox.write("table.while", "input i; output x; local t: u8[] = [1, 2]; x := t[i]");
    let cost = |n: usize| {
        sandbox.json(&format!("aggc cost dot.while a=[1,2] b=[3,4] n={n} --json"))["original"].as_u64()
    };
    assert!(cost(1) < cost(2));
    assert!(sandbox.ok("aggc cost dot.while a=[1,2] b=[3,4] --sweep n=0..2").lines().count() == 4);
    assert!(sandbox.json("aggc bench dot.while a=[1,2] b=[3,4] n=0..2 --rounds 3 --json")["ratio"].is_f64());
    let explanation = sandbox.ok("aggc explain dot.while --strategy paper");
    assert!(
        explanation.contains("a.1 := the 16 bits at") && explanation.contains("→ index outside its array")
    );
    for program in ["dot.while", "table.while"] {
        sandbox.run(&format!("aggc build {program} --batch")).fails(2, "arrays do not work with --batch");
        sandbox.run(&format!("aggc run {program} --rows -")).fails(2, "or --rows");
        sandbox
            .run(&format!("aggc run {program} --int exact"))
            .fails(1, "arrays do not work with `--int exact`");
    }
}
