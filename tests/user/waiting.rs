//! Runs that are too long to wait for, and the sign of life while one waits.

use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::sandbox::{AGGC, Sandbox};

/// Nothing shortens it, and the last input is no count.
const CHAOS: &str = "input n, m, x; output x; while i < n { j := 0; while j < m { x := x * x + (x >>> 7) + j; j := j + 1 } i := i + 1 }";

#[test]
fn cost_estimates_a_huge_run_and_says_so() {
    let sandbox = Sandbox::new();
    // Each step of the source costs 8.
    let result = sandbox.json("aggc cost fib.while n=1e18 --strategy auto --json");
    assert!((result["original"].as_f64().unwrap() / 8e18 - 1.0).abs() < 0.01, "{result}");
    assert!(result["aggregated"].as_u64().unwrap() < 10_000, "{result}");
    let sides = json!({
        "original": { "cut_short": true, "estimated": true }, "aggregated": { "cut_short": false, "estimated": false },
    });
    assert_eq!((&result["estimated"], &result["sides"]), (&json!(true), &sides));
    let text = sandbox.ok("aggc cost fib.while n=1e18");
    assert!(text.starts_with("original   = about 8.0e18 (cut short; estimated from n up to"), "{text}");
    assert!(text.contains("ratio      = about "), "{text}");
    assert!(sandbox.ok("aggc cost fib.while n=1e9 --unroll 64").contains("aggregated = about "));
    let table = sandbox.ok("aggc cost fib.while --sweep n=150..1e18 --points 2 --plot plot.svg");
    assert!(
        table.contains(" 1191 ") && table.contains("~8.0e18") && table.contains("~ is an estimate"),
        "{table}"
    );
    assert!(sandbox.text("plot.svg").contains("cut short"));
}

#[test]
fn cost_finds_the_input_that_counts_and_its_power() {
    let sandbox = Sandbox::new();
    sandbox.write("square.while", CHAOS.replace("j < m", "j < n"));
    let text = sandbox.ok("aggc cost square.while n=1e9 m=0 x=2^62");
    assert!(text.contains("e19 (cut short") && text.contains("growing with n^2"), "{text}");
}

#[test]
fn cost_is_exact_where_a_run_can_be_stepped_through() {
    let sandbox = Sandbox::new();
    sandbox.write("early.while", "input n; output i; while i < n && i < 50_000 { i := i + 1 }");
    for option in ["", "--patient"] {
        assert!(
            sandbox
                .ok(&format!("aggc cost early.while n=1e18 {option}"))
                .starts_with("original   = 300004\n")
        );
    }
    let result = sandbox.json("aggc cost fib.while n=2e5 --json");
    assert_eq!((&result["original"], &result["cut_short"]), (&json!(8 * 200_000 - 9), &json!(false)));
}

#[test]
fn bench_cuts_a_huge_run_short() {
    let sandbox = Sandbox::new();
    let result = sandbox.json("aggc bench fib.while n=1e17..1e18 --json");
    let flags = [&result, &result["naive"], &result["optimized"]].map(|object| object["cut_short"].as_bool());
    assert_eq!(flags, [Some(true), Some(true), Some(false)], "{result}");
    assert!(["spread_ns", "min_ns", "max_ns"].iter().all(|key| result["naive"][key].is_number()), "{result}");
    sandbox.write("chaos.while", CHAOS);
    let text = sandbox.ok("aggc bench chaos.while n=1e18 m=1e18 x=3 --time-limit 0.1");
    assert!(text.starts_with("naive  more than 100 ms a call (cut short)\n"), "{text}");
    assert!(text.contains("cannot be compared") && !text.contains("same results"), "{text}");
}

#[test]
fn a_long_run_shows_a_sign_of_life_only_on_a_terminal() {
    let sandbox = Sandbox::new();
    sandbox.write("chaos.while", CHAOS);
    let endless = format!("exec timeout --foreground 60 '{AGGC}' run chaos.while n=1e18 m=1e18 x=3");
    let mut script = sandbox.command("script -qc");
    script.args([&endless, "/dev/null"]).env("TERM", "xterm").stdin(Stdio::piped()).stdout(Stdio::piped());
    let (mut child, mut shown, mut buffer) = (script.spawn().unwrap(), String::new(), [0; 256]);
    while !shown.contains("running chaos.while") {
        let length = child.stdout.as_mut().unwrap().read(&mut buffer).unwrap();
        assert!(length > 0, "{shown}");
        shown += &String::from_utf8_lossy(&buffer[..length]);
    }
    // The run ends with its terminal.
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(sandbox.run(&format!("timeout 2 {AGGC} run chaos.while n=1e18 m=1e18 x=3")).err, "");
}
