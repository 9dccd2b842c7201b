//! Loops whose state is in arrays: they jump, and leave the bytes that stepping would.

use fastrand::Rng;
use itertools::{Itertools, iproduct};
use libloading::Library;

use crate::sandbox::{Sandbox, finish};

const TOOLS: &str = env!("AGGC_LLVM_TOOLS");
const CASES: &str = include_str!("../skips/arrays.c");
pub const SEEDS: [(u64, u64); 4] =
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
pub fn call(library: &Library, name: &str, n: u64, (a, b): (u64, u64)) -> u64 {
    // SAFETY: every case has this signature, and only this test's thread runs it.
    unsafe { library.get::<extern "C" fn(u64, u64, u64) -> u64>(name.as_bytes()).unwrap()(n, a, b) }
}

#[test]
fn arrays_jump_to_the_bytes_that_stepping_leaves() {
    check(CASES);
}

/// `AGGC_SKIP_SEED` picks other loops.
#[test]
fn random_loops_on_arrays_are_right() {
    let mut random = Rng::with_seed(std::env::var("AGGC_SKIP_SEED").map_or(0, |seed| seed.parse().unwrap()));
    let cases = (0..24).map(|index| random_case(&mut random, index)).join("\n");
    let jumps = check(&format!("{}{cases}", CASES.split_once("// # ").unwrap().0));
    assert!(jumps >= 8, "only {jumps} jump");
}

fn random_case(random: &mut Rng, index: usize) -> String {
    let (bits, length) =
        (random.choice([8, 16, 32, 32, 64, 64]).unwrap(), random.choice([4, 5, 8, 13, 16, 33]).unwrap());
    let [near, far, factor] = [random.usize(1..length), random.usize(1..length), random.usize(2..99)];
    let formulas = [
        format!("$0 + {factor} * $1"),
        format!("$0 - $1 + $2 * a + {factor}"),
        format!("($0 + $1) & {}", u64::MAX >> (65 - bits)),
        format!("((uint64_t)$0 + {factor}ull * $1 + $2) % {}", if bits == 8 { 251 } else { 65_521 }),
        format!("$0 ^ $1 >> {} ^ $2 << 3", factor % 7),
        "$0 + ($1 ^ $2)".to_string(),
    ];
    let formula = random.choice(formulas).unwrap();
    let next = |at: &dyn Fn(usize) -> String| {
        [0, near, far].iter().enumerate().fold(formula.clone(), |code, (tap, &ahead)| {
            code.replace(&format!("${tap}"), &format!("s[{}]", at(ahead)))
        })
    };
    let ring = |index: &str| {
        format!(
            "last = s[{index} % {length}] = {};",
            next(&|ahead| format!("({index} + {ahead}) % {length}"))
        )
    };
    let pass = match random.usize(..6) {
        0 => ring("i"),
        1 => format!("{} if (++at == {length}) at = 0;", ring("at")),
        2 => format!(
            "last = {}; memmove(s, s + 1, sizeof s - sizeof *s); s[{length} - 1] = last;",
            next(&|ahead| ahead.to_string())
        ),
        3 => format!(
            "if (at == {length}) {{ for (unsigned j = 0; j < {length}; j++) {} at = 0; }} last = s[at++];",
            ring("j")
        ),
        4 => format!("{} at = (at + {near}) % {length};", ring("at")),
        _ => format!("for (unsigned j = 0; j < {length}; j += 2) {}", ring("j")),
    };
    let gather = random.choice(["", "", "total += last;", "total ^= last;", "total += 3;"]).unwrap();
    format!(
        "// # random_{index}: loop
        SKIP(random_{index}) {{
            uint{bits}_t s[{length}], last = 0, total = 0;
            unsigned at = b % {length};
            scatter(s, sizeof s, a);
            for (uint64_t i = 0; i < n; i++) {{ {pass} {gather} }}
            return digest(s, sizeof s) + last + 3 * total + at;
        }}"
    )
}

/// Gives the number of loops that jump.
fn check(cases: &str) -> usize {
    let sandbox = Sandbox::new();
    sandbox.write("cases.c", cases);
    let plugin = format!("-O2 -fpass-plugin={}", sandbox.ok("aggc --print plugin").trim());
    let [(plain, _), (fast, remarks)] =
        [("plain", "-O2"), ("fast", &plugin)].map(|(name, flags)| build(&sandbox, name, flags));
    let headings = cases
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
    remarks.iter().filter(|(_, remark)| remark.contains("its arrays hold")).count()
}
