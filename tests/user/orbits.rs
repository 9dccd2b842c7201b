//! Loops whose state repeats: a search finds that at run time, and leaves what stepping would.

use fastrand::Rng;
use itertools::{Itertools, iproduct};
use libloading::Library;

use crate::array_jumps::{SEEDS, call};
use crate::sandbox::{Sandbox, finish};

const TOOLS: &str = env!("AGGC_LLVM_TOOLS");
const CASES: &str = include_str!("../skips/orbits.c");
const FAR: u64 = 1_000_000_000_000_000_000;

struct Build {
    library: Library,
    /// The lines of the loops that have a search.
    searches: Vec<usize>,
}

impl Build {
    /// With the plugin if there are `settings` for it.
    fn of(source: &str, settings: Option<&str>) -> Build {
        let sandbox = Sandbox::new();
        sandbox.write("cases.c", source);
        let plugin = settings.map(|_| format!("-fpass-plugin={}", sandbox.ok("aggc --print plugin").trim()));
        let flags = format!("-O2 -Rpass=aggc -fno-caret-diagnostics {}", plugin.unwrap_or_default());
        let mut clang = sandbox.command(&format!("{TOOLS}/clang -shared -fPIC {flags} cases.c -o cases.so"));
        let remarks = finish(clang.env("AGGC_PLUGIN_SETTINGS", settings.unwrap_or_default()), b"").err;
        let searches = remarks.lines().filter(|remark| remark.contains("(orbit)"));
        let searches = searches.map(|remark| remark.split(':').nth(1).unwrap().parse().unwrap()).collect();
        // SAFETY: the library is the cases, which run nothing when they are loaded.
        #[expect(unsafe_code, reason = "it loads compiled code")]
        let library = unsafe { Library::new(sandbox.path("cases.so")) }.expect(&remarks);
        Build { library, searches }
    }
}

/// Compares each function with its plain build. Gives the names, with whether there is a search.
fn check<'a>(source: &'a str, fast: &Build, lengths: &[u64]) -> Vec<(&'a str, bool)> {
    let plain = Build::of(source, None);
    let starts = source
        .lines()
        .enumerate()
        .filter_map(|(line, text)| Some((line, text.strip_prefix("u64 ")?.split_once('(')?.0)));
    let functions = starts.chain([(usize::MAX, "")]).tuple_windows().map(|((first, name), (end, _))| {
        for (&n, seeds) in iproduct!(lengths, SEEDS) {
            let [found, expected] = [fast, &plain].map(|build| call(&build.library, name, n, seeds));
            assert_eq!(found, expected, "{name} at {n} from {seeds:?}");
        }
        (name, fast.searches.iter().any(|line| (first..end).contains(line)))
    });
    functions.collect()
}

#[test]
fn states_that_repeat_reach_any_length() {
    let fast = Build::of(CASES, Some(""));
    for (name, has_search) in check(CASES, &fast, &[0, 1, 2047, 2049, 40_000, 70_001, 400_003]) {
        if name.starts_with("never") {
            assert!(!has_search, "{name}");
        } else if name.starts_with("near") {
            assert!(has_search, "{name}");
        } else {
            call(&fast.library, name, FAR, (7, 1));
        }
    }
    // Each 400 years have 688 Fridays the 13th. The first of January 1900 was a Monday.
    let cycles = FAR / 146_097;
    let answer = call(&fast.library, "friday_the_13th", cycles * 146_097, (0, 1));
    assert_eq!(answer, cycles * (688 * 1000 + 400) + 1900 + 41);
}

#[test]
fn local_arrays_repeat_too() {
    let sandbox = Sandbox::new();
    sandbox.write("automaton.while", include_str!("../skips/automaton.while"));
    assert!(sandbox.ok("aggc explain automaton.while").contains("a repeat of 24 bytes of memory"));
    for (n, alive) in [(50, 301), (FAR + 37, 6_333_333_333_333_333_552_u64)] {
        assert_eq!(sandbox.ok(&format!("aggc run automaton.while n={n}")), format!("alive = {alive}\n"));
    }
}

/// `AGGC_SKIP_SEED` picks other loops.
#[test]
fn random_orbits_are_right() {
    let mut random = Rng::with_seed(std::env::var("AGGC_SKIP_SEED").map_or(0, |seed| seed.parse().unwrap()));
    let cases = (0..32).map(|index| random_case(&mut random, index)).join("\n");
    let source = format!("#include <stdint.h>\ntypedef uint64_t u64;\n{cases}");
    let lengths = (0..300).chain([1023, 4099, 65_537]).collect_vec();
    let functions = check(&source, &Build::of(&source, Some("\"eager\"")), &lengths);
    let searches = functions.iter().filter(|(_, has_search)| *has_search).count();
    assert!(searches >= functions.len() / 3, "only {searches} have a search");
}

/// Its clocks start shortly before they wrap, or change their signs.
fn random_case(random: &mut Rng, index: usize) -> String {
    let bits = random.choice([32, 64]).unwrap();
    let [small, stride] = [random.u32(2..12), random.u32(1..9)];
    let [first, second] = [(); 2].map(|()| {
        let edge = random.choice([0, 1u64 << (bits - 1)]).unwrap();
        format!("{edge}u + {} - a % 700", random.u32(..600))
    });
    let seen = [
        format!("t % {small}"),
        format!("(int{bits}_t)t % {small} + 12"),
        "t % (b % 5 + 1)".into(),
        format!("(t & {small})"),
        "(t < u)".into(),
        format!("((int{bits}_t)t < (int{bits}_t)u)"),
        "(t == u)".into(),
        format!("(t - u) % {small}"),
        "s[x & 3]".into(),
    ];
    let effects = [
        "total += x;",
        "total += t;",
        "total -= x > 2 ? b : 1;",
        "total = t;",
        "total ^= x;",
        "u += x & 1;",
        "if (x == 1) u = t;",
        "s[x & 3] = (s[t & 3] + x) % 3;",
        "for (unsigned j = x; j; j /= 3) total += j;",
        "if ((total += x + 1) > 2 * n) break;",
    ];
    let (seen, sign) = (random.choice(seen).unwrap(), random.choice(['+', '-']).unwrap());
    let effects = random.choose_multiple(effects, 2).join(" ");
    let other_stride = random.choice([stride, stride, 1]).unwrap();
    format!(
        "u64 random_{index}(u64 n, u64 a, u64 b) {{
            uint{bits}_t t = {first}, u = {second};
            unsigned x = b % 13, s[4] = {{1, 2, 0, a % 3}};
            u64 total = 0;
            for (u64 i = 0; i < n; i++) {{
                x = (x * x + (unsigned)({seen})) % 13;
                {effects}
                t {sign}= {stride}, u {sign}= {other_stride};
            }}
            return ((total * 31 + t) * 31 + u) * 31 + x + 13 * s[0] + 39 * s[1] + 117 * s[2] + 351 * s[3];
        }}"
    )
}
