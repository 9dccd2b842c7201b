//! Each wrong program with its messages, in one snapshot.

use aggc::{Options, Source};

const WRONG: &[&str] = &[
    "x = 1\ny = x + 1",
    "input count;\ntotal := cuont + 1;\nwhile total { skip }",
    "input n;\nwhile n > 0 {\n    n := n - 1\n",
    "while n > 0 do n := n - 1",
    "x := (1 + 2\ny := 3 *\nz := x < y",
    "if a < b < c { break }",
    "if x := 1 { y := }\nx += 1",
    "input a, a;\noutput fbi;\nfib := 0x + 18446744073709551616;\noutput b",
    "x := 1 } y := 2",
    "x := 1.5 @ /* open",
    "// nothing\n",
];

#[test]
fn mistakes_are_shown_with_their_fixes() {
    let reports = WRONG.iter().map(|text| {
        let error =
            aggc::compile(&Source::new("wrong.while", text).unwrap(), &Options::default()).err().expect(text);
        format!("{}\n-----\n{}\n", text.trim_end(), error.render(false))
    });
    insta::assert_snapshot!(reports.collect::<String>());
}
