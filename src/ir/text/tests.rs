//! The corners of the text form. The pipeline's tests take whole kernels through it.

use super::{parse_graph, print_graph};
use crate::base::Int;
use crate::ir::Limits;

const CORNERS: &str = r#"var let: i64, "a/7": i8, "a/7"'2: int, "true": bool, skip: i64
input let
output let, "a/7", "a/7"'2, "true", skip
start b0

table table0: i8 = [5, -6]

routine halve(#0: i64, #1: i64) linear 1..2 {
    while #0 != 0 do
    #0 := #0 >>> 1,
    #1 := #1 * 2
}

b0 @1-3:
    skip @2
    let $0 = halve(let, 3)
    skip := result0($0) + result1($0)
    "a/7" := table0(let & 1),
    "a/7"'2 := unsigned.int(-1_i8) - (choose2.int(let) - -1),
    "true" := !(let <u -(2_i64)) || false @3
    if "true" then b1 else b2
b1 shortcut:
    let := (let <= 0 ? 1_i64 : 2_i64) * -(let + 1)
    stop finish
b2 short_loop @4:
    stop division_by_zero
"#;

#[test]
fn the_corners_mean_what_they_say_and_print_as_written() {
    let (dag, graph) = parse_graph(CORNERS).unwrap();
    assert_eq!(print_graph(&dag, &graph), CORNERS);
    let run =
        |input: i64| graph.interpret(&dag, &[input.into()], Limits { max_steps: 9, max_bits: 256 }).outcome;
    assert_eq!(run(-1).unwrap()[..2], [0, -6].map(Int::from));
    assert_eq!(run(5), Err(crate::ir::Halt::DivisionByZero));
}

#[test]
fn a_tree_that_doubles_takes_a_line_a_level() {
    let lets: String = (1..=200).map(|level| format!("let ${level} = ${0} * ${0}\n", level - 1)).collect();
    let (dag, graph) =
        parse_graph(&format!("var x: i8 b0: let $0 = x {lets} x := $200 stop finish")).unwrap();
    assert!((200..210).contains(&print_graph(&dag, &graph).lines().count()));
}

#[test]
fn mistakes_are_named() {
    for (text, message) in [
        ("b0:\n x := 1", "line 2: expected a variable, found `x`"),
        ("var x: i8, y: i9\nb0:\nx := y", "line 3: expected i8, found i9"),
        ("var x: i0", "line 1: expected a type, found `i0`"),
        ("b0: if 1 < 2", "line 1: `1` needs a type, as in `1_i64`"),
        ("b0: goto b1", "there is no block b1"),
        ("b0: goto b0", "b0 leads to the start"),
    ] {
        assert_eq!(parse_graph(text).err().as_deref(), Some(message));
    }
}

#[test]
fn a_text_that_is_cut_short_is_refused() {
    for end in 0..CORNERS.trim_end().len() {
        assert!(parse_graph(&CORNERS[..end]).is_err(), "{}", &CORNERS[..end]);
    }
}
