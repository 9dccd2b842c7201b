//! The language's spellings and rules, on the reference interpreter.

use aggc::{Compiled, ErrorKind, Integer, Options, Source};
use itertools::Itertools;

fn compile(text: &str) -> Compiled {
    aggc::compile(&Source::new("test", text).unwrap(), &Options::default())
        .unwrap_or_else(|error| panic!("{error}"))
}

/// The outputs of a program without inputs.
fn results(text: &str) -> String {
    compile(text).interpret(&[]).unwrap().iter().join(" ")
}

#[test]
fn operators_bind_as_documented() {
    for (expression, value) in [
        ("1 + 2 * 3 - -4", 11),
        ("1 | 6 ^ 3 & 5 << 1 + 0", 5),
        ("100 / 7 / 2 % 4", 3),
        ("~5 * 2 − 1", -13),
        ("-8 >> 1", -4),
        ("-8 >>> 60", 15),
        ("1 << 65", 2),
        ("1 << -1", i64::MIN),
        ("0xFF + 0b101 + 1_000", 1260),
        ("18446744073709551615", -1),
        ("-9223372036854775808 / -1", i64::MIN),
    ] {
        assert_eq!(results(&format!("x := {expression}")), value.to_string(), "{expression}");
    }
    for (condition, holds) in [
        ("!1 < 0", true),
        ("true || false && false", true),
        ("not true or false", false),
        ("¬(1 ≤ 1 ∧ 2 ≥ 3) ∨ 1 ≠ 1", true),
        ("1 == 1 and 5 & 1 = 1", true),
        ("false && 1 / 0 = 1", false),
        ("true || 1 % 0 = 1", true),
    ] {
        assert_eq!(
            results(&format!("if {condition} {{ x := 1 }}")),
            u8::from(holds).to_string(),
            "{condition}"
        );
    }
}

#[test]
fn all_spellings_of_a_statement_agree() {
    for text in [
        "while i < 9 { i := i + 1; if i = 2 { continue } else if i = 5 { break } else { s := s + i } }",
        "while i < 9 do i := i + 1 if i = 2 then continue else if i = 5 then break else s := s + i fi fi od",
        "while i < 9 do i := i + 1; if i = 2 then continue else if i = 5 then break else s := s + i fi; od;",
        "while i < 9 do { i := i + 1 if i = 2 then { continue } else if i = 5 then { break } s := s + i skip }",
        "while i < 9 do { i := i + 1; if i = 2 then { continue } fi; if i = 5 { break } s := s + i } od",
        "# one\nwhile /* two */ i < 9 { // three\n i := i + 1;; if i != 2 { if i = 5 { break } s := s + i } }",
    ] {
        assert_eq!(results(&format!("input; output i, s; {text}")), "5 8", "{text}");
    }
}

#[test]
fn inputs_and_outputs_are_inferred() {
    let compiled = compile(
        "if c > 0 { x := 1; y := 1 } else { x := b } while true { z := 1; break } größe := x + y + z",
    );
    assert_eq!(compiled.inputs(), ["c", "y", "b"]);
    assert_eq!(compiled.outputs(), ["c", "x", "y", "b", "z", "größe"]);
    assert_eq!(results("input := 2; output := input + 1"), "2 3");
}

#[test]
fn a_division_by_zero_is_an_error_of_its_own_kind() {
    let error = compile("input d; output x; t := 1 / d; x := 5").interpret(&[Integer::from(0)]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::DivisionByZero);
}
