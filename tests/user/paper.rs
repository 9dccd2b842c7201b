//! The paper's evaluation, in its own cost model.

use crate::sandbox::Sandbox;

fn cost(options: &str, key: &str) -> f64 {
    Sandbox::new().json(&format!("aggc cost fib.while n=150 --json {options}"))[key].as_f64().unwrap()
}

#[test]
fn unrolling_wins_an_order_of_magnitude() {
    assert_eq!(cost("", "original"), 1191.0);
    assert!(cost("--unroll 64 --order random --samples 200", "ratio") >= 13.0);
    assert!(cost("--unroll 64", "ratio") >= 18.0);
}

#[test]
fn each_optimisation_counts() {
    let at_16 = |options: &str| cost(&format!("--unroll 16 {options}"), "aggregated");
    assert!(at_16("--no-normalize") > at_16(""));
    assert!(at_16("--order source") > at_16(""));
    assert!(at_16("--order random --samples 50 --no-prune") > at_16("--order random --samples 50"));
}

#[test]
fn a_diagram_costs_its_size_and_not_its_paths() {
    let sandbox = Sandbox::new();
    let inputs: Vec<String> = (0..24).map(|index| format!("x{index}")).collect();
    let tests: String =
        inputs.iter().map(|input| format!("if {input} > 0 {{ count := count + 1 }}\n")).collect();
    sandbox.write("count.while", format!("input {}; output count; {tests}", inputs.join(", ")));
    let explanation = sandbox.ok("aggc explain count.while --strategy paper");
    assert_eq!(explanation.matches("Diagram of").count(), 1);
    assert_eq!(explanation.matches("] if ").count(), 24 * 25 / 2);
}

#[test]
fn z3_removes_what_ranges_cannot() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "order.while",
        "input a, b, c; output r; if a < b && b < c { if c < a { r := 777 } else { r := 1 } }",
    );
    assert!(!sandbox.ok("aggc explain order.while --strategy paper").contains("777"));
    assert!(sandbox.ok("aggc explain order.while --strategy paper --no-prune").contains("777"));
}
