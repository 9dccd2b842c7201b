//! Loops whose state is in arrays: they jump, and leave the bytes that stepping would.

use itertools::{Itertools, iproduct};
use libloading::Library;

use crate::sandbox::{Sandbox, finish};

const TOOLS: &str = env!("AGGC_LLVM_TOOLS");
const CASES: &str = include_str!("../skips/arrays.c");
const SEEDS: [(u64, u64); 4] =
    [(7, 3), (0x9E37_79B9_7F4A_7C15, 40), (u64::MAX, 1 << 40), (12_346, 1_442_695_040_888_963_407)];

/// Gives the library, and the remarks by their lines.
fn build(sandbox: &Sandbox, name: &str, flags: &str) -> (Library, Vec<(usize, String)>) {
    let remarks = "-Rpass=aggc -Rpass-missed=aggc -fno-caret-diagnostics";
    let mut clang =
        sandbox.command(&format!("{TOOLS}/clang -shared -fPIC {flags} {remarks} cases.c -o {name}.so"));
    let finished = finish(clang.env("AGGC_PLUGIN_SETTINGS", "\"eager\""), b"");
    let remarks = finished
        .err
        .lines()
        .filter_map(|line| Some((line.split(':').nth(1)?.parse().ok()?, line.to_string())));
    // SAFETY: the library is the cases, which run nothing when they are loaded.
    #[expect(unsafe_code, reason = "it loads compiled code")]
    let library = unsafe { Library::new(sandbox.path(&format!("{name}.so"))) }.expect(&finished.err);
    (library, remarks.collect())
}

#[expect(unsafe_code, reason = "it calls compiled code")]
fn call(library: &Library, name: &str, n: u64, (a, b): (u64, u64)) -> u64 {
    // SAFETY: every case has this signature, and only this test's thread runs it.
    unsafe { library.get::<extern "C" fn(u64, u64, u64) -> u64>(name.as_bytes()).unwrap()(n, a, b) }
}

#[test]
fn arrays_jump_to_the_bytes_that_stepping_leaves() {
    let sandbox = Sandbox::new();
    sandbox.write("cases.c", CASES);
    let plugin = format!("-O2 -fpass-plugin={}", sandbox.ok("aggc --print plugin").trim());
    let [(plain, _), (fast, remarks)] =
        [("plain", "-O2"), ("fast", &plugin)].map(|(name, flags)| build(&sandbox, name, flags));
    let headings = CASES
        .lines()
        .enumerate()
        .filter_map(|(line, text)| Some((line, text.strip_prefix("// # ")?.split_once(": ")?)));
    for ((first, (name, said)), (end, _)) in headings.chain([(usize::MAX, ("", ""))]).tuple_windows() {
        let own = remarks.iter().filter(|(line, _)| (first..end).contains(line)).collect_vec();
        assert!(
            own.iter().any(|(_, remark)| said.split(" ... ").all(|piece| remark.contains(piece))),
            "{name}: {own:#?}"
        );
        for (n, seeds) in iproduct!((0..700).chain([1023, 4099, 65_537, 300_001]), SEEDS) {
            assert_eq!(
                call(&fast, name, n, seeds),
                call(&plain, name, n, seeds),
                "{name} at {n} from {seeds:?}"
            );
        }
        if said.starts_with("jumps") {
            call(&fast, name, 1_000_000_000_000_000_000, (7, 1));
        }
    }
}
