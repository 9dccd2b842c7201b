//! What `explain` and `verify` say of C, C++ and Rust.

use itertools::Itertools;

use crate::sandbox::Sandbox;

const EIGHT_LOOPS: &str = include_str!("../foreign/eight_loops.cpp");

fn explain(file: &str, source: &str, options: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write(file, source);
    sandbox.ok(&format!("aggc explain {file} {options}"))
}

/// Each line of `source` has one loop, whose account must have all of its phrases.
fn assert_accounts(file: &str, preamble: &str, loops: &[(&str, &[&str])]) {
    let source = format!("{preamble}\n{}\n", loops.iter().map(|(line, _)| line).join("\n"));
    let explanation = explain(file, &source, "");
    for (line, (_, phrases)) in (2..).zip(loops) {
        let place = format!("{file}:{line}:");
        let account = explanation.split("\n\n").filter(|account| account.starts_with(&place)).exactly_one();
        let account = account.unwrap_or_else(|_| panic!("line {line}: {explanation}"));
        phrases.iter().for_each(|phrase| assert!(account.contains(phrase), "{phrase}: {account}"));
    }
}

#[test]
fn eight_loops_take_a_few_lines_each_in_their_own_names() {
    let explanation = explain("eight.cpp", EIGHT_LOOPS, "");
    assert!(explanation.lines().count() < 100, "{explanation}");
    assert!(
        explanation.ends_with("eight.cpp has 8 loops: 3 changed, 3 left as written, 2 removed by LLVM\n")
    );
    let words = |text: &str| {
        text.split(|sign: char| !sign.is_alphanumeric() && sign != '_').map(String::from).collect_vec()
    };
    let (known, about_it) =
        (words(EIGHT_LOOPS), explanation.lines().filter(|line| !line.contains("to change:")));
    for name in about_it.flat_map(|line| line.split('`').skip(1).step_by(2)).flat_map(words) {
        assert!(known.contains(&name), "`{name}` is invented: {explanation}");
    }
    for phrase in [
        "in: `Lcg::discard`",
        "`text[…]`",
        "`lcg.state * lcg.state`",
        "a call to `printf`",
        "pays: from about 16 passes",
    ] {
        assert!(explanation.contains(phrase), "{phrase}: {explanation}");
    }
}

#[test]
fn the_detail_adds_diagrams_and_the_loops_of_libraries() {
    let detail = explain("eight.cpp", EIGHT_LOOPS, "--detail");
    assert!(
        detail.contains("random.tcc:")
            && detail.contains("A nest of loops in crc32,")
            && detail.contains("Diagram of")
    );
}

#[test]
fn c_is_explained_in_its_fields_and_elements() {
    assert_accounts(
        "names.c",
        "struct ring { int front; unsigned before[4], words[31], total; }; struct node { struct node *next; int value; }; unsigned seed;",
        &[
            (
                "void warm(long n) { for (long i = 0; i < n; i++) seed = seed * 69069 + 1; }",
                &["`seed` becomes `69069 * seed + 1`", "log n", "pays:"],
            ),
            (
                "void hash(struct ring *r, int n) { for (int i = 0; i < n; i++) r->total = r->total * 31 + r->words[i]; }",
                &["folds", "assigns `r->total`", "`r->words[i]`"],
            ),
            (
                "int sum(struct node *p) { int s = 0; for (; p; p = p->next) s += p->value; return s; }",
                &["follows pointers", "`p->value`", "to change: keep"],
            ),
            (
                "long gcd(long a, long b) { while (b) { long t = a % b; a = b; b = t; } return a; }",
                &["`a % b != 0` holds cannot be told"],
            ),
            (
                "long grow(long x, long n) { const long first = x; while (n--) x = x * 3 + first; return x; }",
                &["jumps (linear)"],
            ),
            ("void spin(volatile int *flag) { while (*flag) { } }", &["volatile or atomic", "`*flag`"]),
            (
                "void clear(char *p, long n) { for (long i = 0; i < n; i++) p[i] = 0; }",
                &["is gone before aggc looks"],
            ),
            (
                "void fill(unsigned *out, unsigned x, long n) { for (long i = 0; i < n; i++) out[i] = x = x * 69069 + 1; }",
                &["copies of the generator"],
            ),
            (
                "long ticks(long n) { long s = 0, m = 0; while (n-- > 0) if (++s == 60) s = 0, m++; return m + s; }",
                &["each branch is taken is worked out by division"],
            ),
            (
                "unsigned short orbit(unsigned short x, long n) { while (n--) x = x * (unsigned)x + 1; return x; }",
                &["a search at run time"],
            ),
        ],
    );
}

#[test]
fn the_reason_is_the_one_at_fault() {
    assert_accounts(
        "reasons.c",
        "typedef unsigned word;",
        &[
            (
                "word squares(const unsigned char *p, long n) { word h = 0; while (n--) h = (h << 5 | h >> 27) ^ (*p * *p), p++; return h; }",
                &["a function of its data that has a product", "a loop of its own"],
            ),
            (
                "word as_advised(const word *p, long n) { word h = 0; while (n--) h = (h << 5 | h >> 27) ^ *p++; return h; }",
                &["loop folds"],
            ),
            (
                "void ring(word *x, word i, word j, word size, long n) { while (n--) { x[i] += x[j]; if (++i == size) i = 0; if (++j == size) j = 0; } }",
                &["repeat in a short cycle"],
            ),
            (
                "void lagged(word *x, word r, long n) { word h = 0; for (long i = 5; i < n; i++) r = r * 69069 + 1, x[i] = h = h * h + x[i - 5] + r; }",
                &["reads back what it writes"],
            ),
        ],
    );
}

#[test]
fn other_strategies_and_levels_account_for_the_loop_too() {
    let source = "long f(long x, long n) { while (n--) x = x * 5 + 1; return x; }\n";
    for (options, verdict, count) in [
        ("--strategy paper", "is rewritten by the paper's method", "1 changed"),
        ("--strategy naive", "look for no jumps", "0 changed"),
        ("-O0", "to change: build with -O2", "0 changed"),
    ] {
        let explanation = explain("one.c", source, options);
        assert!(
            explanation.contains(verdict) && explanation.contains(&format!("1 loop: {count}")),
            "{explanation}"
        );
    }
}

#[test]
fn a_callee_is_named_without_its_template_arguments() {
    let source = "template <class T> struct Sink { template <class U> void put(U); };
        void feed(Sink<Sink<int>> &sink, int n) { while (n--) sink.put(n); }";
    let explanation = explain("feed.cpp", source, "");
    assert!(explanation.contains("it makes a call to `Sink::put`\n"), "{explanation}");
}

#[test]
fn an_obstacle_has_the_line_of_its_statement() {
    let source =
        "long f(long x, long n) {\n  while (n > 0) {\n    x = x * x + 1;\n    n--;\n  }\n  return x;\n}\n";
    let explanation = explain("line.c", source, "");
    assert!(explanation.contains("in the assignment to `x` at line 3, it multiplies"), "{explanation}");
}

#[test]
fn rust_is_explained_in_its_own_names() {
    assert_accounts(
        "names.rs",
        "pub struct Lcg { state: u64, step: u64 }",
        &[
            (
                "impl Lcg { pub fn skip(&mut self, n: u64) { for _ in 0..n { self.state = self.state.wrapping_mul(5).wrapping_add(self.step) } } }",
                &["loop jumps", "Lcg::skip`", "`self.state` becomes `5 * self.state + self.step`"],
            ),
            (
                "pub fn hash(data: &[u8]) -> u32 { let mut h = 0u32; for &b in data { h = h.wrapping_mul(31).wrapping_add(b as u32) } h }",
                &["loop folds", "uses `data[…]`"],
            ),
            (
                "pub fn fnv(data: &[u8]) -> u32 { data.iter().fold(1, |h: u32, &b| (h ^ b as u32).wrapping_mul(16777619)) }",
                &["does not fold", "from the library's"],
            ),
        ],
    );
}

#[test]
fn verify_says_how_much_it_proved_and_what_it_trusted() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "one.c",
        "unsigned skip(unsigned x, unsigned long n) { while (n--) x = x * 5 + 1; return x; }\n",
    );
    for (file, ending) in [("fib.while", "loop takes"), ("one.c", "loop takes, in `skip`")] {
        let verdict = sandbox.json(&format!("aggc verify {file} --json"));
        let parts = verdict["parts"].as_array().unwrap();
        assert_eq!(
            parts.iter().map(|part| part["claims"].as_u64()).sum::<Option<u64>>(),
            verdict["claims"].as_u64()
        );
        assert!(parts.iter().any(|part| part["about"].as_str().unwrap().ends_with(ending)), "{verdict}");
        let text = sandbox.ok(&format!("aggc verify {file}"));
        assert!(text.contains("that each jump repeats") && text.contains("only tried on samples"), "{text}");
        assert!(!text.contains("a loop around other loops"), "{text}");
    }
}
