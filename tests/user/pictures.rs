//! `explain --format html` in a real browser, and the curves of `cost` and `bench`.

use std::os::unix::fs::MetadataExt;

use aggc::{Report, Strategy};
use serde_json::{Value, json};

use crate::kernel::Kernel;
use crate::sandbox::{Sandbox, finish};

const CHROMIUM: &str = "chromium --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --user-data-dir=profile --dump-dom";

/// What `probe.js` sees on the page for a file.
fn look_at(file: &str, text: &str, flags: &str) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write(file, text);
    let page = sandbox.ok(&format!("aggc explain {file} --format html"));
    assert!(
        page.contains("LLVM IR")
            && page.contains("define ")
            && page.contains("recurrence")
            && !page.contains("://")
    );
    sandbox.write("page.html", format!("{page}<script>{}</script>", include_str!("probe.js")));
    // Chromium's own sandbox does not start for root.
    let as_root = if sandbox.path("page.html").metadata().unwrap().uid() == 0 { "--no-sandbox" } else { "" };
    let document = sandbox.ok(&format!("{CHROMIUM} {as_root} {flags} page.html"));
    let seen: Value = document.split("SEEN").nth(1).unwrap().parse().unwrap();
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.!~*'()".contains(&byte);
    let encoded = text
        .bytes()
        .map(|byte| if is_plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") });
    assert_eq!(seen["source"], encoded.collect::<String>());
    assert_eq!(seen["overlaps"], json!([]), "{file}");
    assert!(
        seen["pictures"].as_u64() >= Some(3) && seen["spills"] == 0 && seen["scrollsSideways"] == false,
        "{seen}"
    );
    seen
}

#[test]
fn the_page_marks_a_loop_and_keeps_the_source_as_text() {
    let text = "// </pre><script>document.write('&lt;')</script><!-- größe\ninput n;\nwhile i < n {\n\ti := i + 1;\n  s := 3 * s + i\n}\nn := 0\n";
    let seen = look_at("a<b>.while", text, "--window-size=1300,900");
    assert_eq!((&seen["marked"], &seen["background"]), (&json!([3, 4, 5, 6]), &json!("rgb(255, 255, 255)")));
}

#[test]
fn the_page_shows_c_on_a_narrow_dark_screen() {
    let text = "unsigned skip(unsigned x, long n) {\n  while (n-- > 0) {\n    x = x * 69069 + 1;\n  }\n  return x;\n}\n";
    let seen = look_at(
        "skip.c",
        text,
        "--window-size=380,800 --force-dark-mode --blink-settings=preferredColorScheme=0",
    );
    assert_eq!((&seen["marked"], &seen["background"]), (&json!([2, 3, 4]), &json!("rgb(20, 23, 28)")));
}

#[test]
fn the_largest_pages_open_with_a_summary_and_no_labels_overlap() {
    let pages = [
        (
            "bresenham.while",
            include_str!("../../benches/kernels/bresenham.while"),
            "It has 1 loop: 1 changed",
        ),
        ("calendar.while", include_str!("../../benches/kernels/calendar.while"), "It has 1 loop: 1 changed"),
        ("workdays.while", include_str!("../../benches/kernels/workdays.while"), "It has 1 loop: 1 changed"),
        ("eight.cpp", include_str!("../foreign/eight_loops.cpp"), "It has 8 loops: 3 changed"),
    ];
    for (file, text, headline) in pages {
        let seen = look_at(file, text, "--window-size=1300,900");
        let opening = seen["opening"].as_str().unwrap();
        assert!([headline, "computes", "pays"].iter().all(|words| opening.contains(words)), "{opening}");
    }
}

#[test]
fn every_kernel_can_be_drawn_and_large_diagrams_fold() {
    for kernel in Kernel::all() {
        assert!(
            kernel.compile(Strategy::Auto, None).explain(Report::Html).unwrap().contains("<rect"),
            "{}",
            kernel.name
        );
    }
    let sandbox = Sandbox::new();
    for text in ["input x;", "while true { }", include_str!("../cases/many_branches.while")] {
        sandbox.write("odd.while", text);
        assert!(sandbox.ok("aggc explain odd.while --strategy naive --format html").contains("<rect"));
    }
    let page = sandbox.ok("aggc explain fib.while --strategy paper --unroll 40 --format html");
    assert!(
        page.contains("<details data-lines=\"12 17\"><summary>Diagram of cut 1")
            && page.contains("look for no jumps")
    );
}

#[test]
fn cost_sweeps_an_input() {
    let sandbox = Sandbox::new();
    let sweep = |more: &[&str]| {
        finish(sandbox.command("aggc cost fib.while --sweep n=50..150 --points 3 --unroll 4").args(more), b"")
    };
    let single = |options: &str| {
        sandbox.json(&format!("aggc cost fib.while n=150 --json {options}"))["aggregated"].as_f64()
    };
    let curves: Value =
        sweep(&["--json", "--curve", "--no-normalize", "--curve", "a<b: --unroll 64", "--plot", "plot.svg"])
            .ok()
            .parse()
            .unwrap();
    assert_eq!(curves["points"], json!([50, 100, 150]));
    let at_150 = [0, 1, 2].map(|curve| curves["curves"][curve]["values"][2].as_f64());
    assert_eq!(at_150, [Some(1191.0), single("--unroll 4 --no-normalize"), single("--unroll 64")]);
    assert!(sandbox.text("plot.svg").contains("a&lt;b"));
    assert!(sweep(&[]).ok().lines().last().unwrap().starts_with("150      1191"));
    sweep(&["--curve", "--unrol 3"]).fails(2, "--unrol");
    sweep(&["n=3"]).fails(2, "given twice");
}

#[test]
fn bench_sweeps_an_input() {
    let sandbox = Sandbox::new();
    let curves = sandbox
        .json("aggc bench fib.while --sweep n=1..10000 --points 3 --log --rounds 3 --json --plot time.svg");
    assert_eq!((&curves["points"], &curves["curves"][1]["label"]), (&json!([1, 100, 10000]), &json!("auto")));
    assert!(sandbox.text("time.svg").contains("nanoseconds a call"));
    sandbox.run("aggc bench fib.while --sweep n=0..9 --log").fails(2, "above 0");
}
