//! What `explain` and `cost` say about jumps.

use aggc::{Compiled, Options, Report, Source};

fn compile(text: &str) -> Compiled {
    aggc::compile(&Source::new("test", text).unwrap(), &Options::default()).unwrap()
}

#[test]
fn explain_gives_the_recurrence_or_the_statement_at_fault() {
    let text = "input x, m, n;\nwhile i < n {\n  x := x * 48271 % m;\n  i := i + 1\n}\nwhile n > 0 {\n  n := n - 1;\n  x := x * x + 1\n}\n";
    let explanation = compile(text).explain(Report::Text).unwrap();
    insta::assert_snapshot!(explanation.split("\nDiagram of").next().unwrap());
}

#[test]
fn cost_counts_the_ladder() {
    let compiled = compile(include_str!("../../examples/fib.while"));
    let [short, long] = [200, 200_000].map(|n| compiled.cost(&[n.into()]).unwrap().aggregated);
    assert!(short < long && long < 100, "{short} {long}");
}

#[test]
fn a_branch_on_one_side_does_not_split_the_other_sides_phase() {
    let compiled = compile(include_str!("../cases/binary_gcd.while"));
    let explanation = compiled.explain(Report::Text).unwrap();
    assert!(explanation.contains("while: 0 < b, b & 1 = 0\n"), "{explanation}");
}

#[test]
fn explain_names_the_branches_that_are_counted() {
    let explanation = compile(include_str!("../far/clock.while")).explain(Report::Text).unwrap();
    insta::assert_snapshot!(explanation.split("\nDiagram of").next().unwrap());
}
