//! What builds without the plugin builds with it: for any processor, in any mode, under any sanitizer.

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::sandbox::Sandbox;

const TOOLS: &str = env!("AGGC_LLVM_TOOLS");
const LOOPS: usize = 6;

/// With the number of loops in `portable.c` that jump, at least.
const MICROCONTROLLERS: [(&str, usize); 6] = [
    ("riscv32-none-elf -march=rv32i", 4),
    ("riscv32-none-elf -march=rv32imc", 4),
    ("thumbv6m-none-eabi", 4),
    ("thumbv7m-none-eabi", 4),
    ("avr -mmcu=atmega328p -nostdlib", 2),
    ("msp430", 3),
];
const COMPUTERS: [(&str, usize); 10] = [
    ("bpf", 0),
    ("wasm32", LOOPS),
    ("riscv32-linux-gnu", LOOPS),
    ("riscv64-none-elf", LOOPS),
    ("riscv64-linux-gnu", LOOPS),
    ("aarch64-none-elf", LOOPS),
    ("arm64-apple-macos", LOOPS),
    ("x86_64-pc-windows-msvc", LOOPS),
    ("armv7-linux-gnueabihf", LOOPS),
    ("i386-linux-gnu -fno-pic", LOOPS),
];

struct Bench {
    sandbox: Sandbox,
    plugin: String,
}

impl Bench {
    fn new() -> Bench {
        let sandbox = Sandbox::new();
        sandbox.write("portable.c", include_str!("../foreign/portable.c"));
        let plugin = format!("-fpass-plugin={}", sandbox.ok("aggc --print plugin").trim());
        Bench { sandbox, plugin }
    }

    fn tool(&self, line: &str) -> String {
        self.sandbox.ok(&format!("{TOOLS}/{line}"))
    }

    /// Makes `plain.o` and `fast.o`, checks that the second brings no message or import of its own,
    /// and counts the loops that jump.
    fn compile(&self, arguments: &str) -> usize {
        let clang = format!("{TOOLS}/clang -O2 -fno-caret-diagnostics -c {arguments}");
        let plain = self.sandbox.run(&format!("{clang} -o plain.o"));
        let fast = self.sandbox.run(&format!("{clang} {} -Rpass=aggc -o fast.o", self.plugin));
        assert_eq!((plain.status, fast.status), (Some(0), Some(0)), "{arguments}: {plain:?} {fast:?}");
        let (remarks, messages): (Vec<_>, Vec<_>) =
            fast.err.lines().partition(|line| line.ends_with("=aggc]"));
        assert_eq!(messages, plain.err.lines().collect_vec(), "{arguments}");
        let [before, after] = ["plain.o", "fast.o"].map(|object| {
            self.tool(&format!("llvm-nm -uj {object}")).lines().map(String::from).collect::<BTreeSet<_>>()
        });
        assert!(after.is_subset(&before), "{arguments}: {:?}", &after - &before);
        remarks.len()
    }

    fn size(&self, file: &str) -> usize {
        self.tool(&format!("llvm-size {file}"))
            .lines()
            .nth(1)
            .unwrap()
            .split_whitespace()
            .nth(3)
            .unwrap()
            .parse()
            .unwrap()
    }
}

#[test]
fn no_target_gets_a_new_message_or_symbol() {
    let bench = Bench::new();
    for ((target, least), mode) in
        COMPUTERS.into_iter().chain(MICROCONTROLLERS).cartesian_product(["", "-ffreestanding"])
    {
        let jumps = bench.compile(&format!("--target={target} {mode} portable.c"));
        assert!(jumps >= least, "{target} {mode}: {jumps} loops jump");
    }
}

#[test]
fn a_loop_gains_at_most_two_kibibytes_on_a_microcontroller() {
    let bench = Bench::new();
    for ((target, _), only) in MICROCONTROLLERS.into_iter().cartesian_product(0..LOOPS) {
        bench.compile(&format!("--target={target} -DONLY={only} portable.c"));
        let (before, after) = (bench.size("plain.o"), bench.size("fast.o"));
        assert!(after <= before + 2048, "{target}, loop {only}: {before} bytes became {after}");
    }
}

/// The IR that was made for another processor runs here.
#[test]
fn arithmetic_without_a_library_is_right() {
    let bench = Bench::new();
    bench.sandbox.write("main.c", include_str!("../foreign/portable_main.c"));
    bench.tool("clang main.c portable.c -o plain");
    let expected = bench.sandbox.ok("./plain");
    for target in [
        "wasm32",
        "riscv32-none-elf -march=rv32i",
        "riscv32-linux-gnu -march=rv32i",
        "thumbv6m-none-eabi",
        "riscv32-linux-gnu",
    ] {
        let ir = bench
            .tool(&format!("clang -O2 --target={target} {} portable.c -S -emit-llvm -o -", bench.plugin));
        assert!(ir.contains("aggc"), "{target}");
        let is_portable = |line: &&str| !line.starts_with("target") && !line.starts_with("attributes");
        bench.sandbox.write("fast.ll", ir.lines().filter(is_portable).join("\n"));
        bench.tool("clang -w main.c fast.ll -o fast");
        assert_eq!(bench.sandbox.ok("./fast"), expected, "{target}");
    }
}

#[test]
fn code_that_must_use_no_vector_register_uses_none() {
    let bench = Bench::new();
    let uses_vectors = |mode: &str| {
        assert_eq!(bench.compile(&format!("--target={mode} portable.c")), LOOPS, "{mode}");
        let code = bench.tool("llvm-objdump -d --no-show-raw-insn --no-leading-addr fast.o");
        let is_vector = |word: &str| {
            word.contains("mm") && word.starts_with('%')
                || word.strip_prefix(['v', 'q', 'd']).is_some_and(|number| number.parse::<u8>().is_ok())
        };
        code.split([' ', '\t', '\n', ',', '.']).any(is_vector)
    };
    assert!(uses_vectors("x86_64-linux-gnu -mpclmul"));
    for mode in [
        "x86_64-linux-gnu -mpclmul -mno-implicit-float",
        "x86_64-linux-gnu -mpclmul -Xclang -msoft-float",
        "x86_64-linux-gnu -mpclmul -Xclang -target-feature -Xclang +soft-float",
        "x86_64-linux-gnu -march=haswell -mgeneral-regs-only",
        "aarch64-linux-gnu -mno-implicit-float",
        "aarch64-linux-gnu -mgeneral-regs-only",
    ] {
        assert!(!uses_vectors(mode), "{mode}");
    }
}

#[test]
fn the_linker_merges_equal_tables_and_exports_none() {
    let bench = Bench::new();
    for name in ["one", "two"] {
        bench.tool(&format!(
            "clang -O2 -fPIC {} -DONLY=2 -Dxorshift={name} -c portable.c -o {name}.o",
            bench.plugin
        ));
    }
    bench.tool("clang -shared one.o two.o -o both.so");
    assert_eq!(bench.tool("llvm-nm both.so").matches("aggc.table").count(), 1);
    assert!(bench.size("both.so") < 2 * bench.size("one.o"));
    assert_eq!(bench.tool("llvm-nm -Dj --defined-only both.so"), "one\ntwo\n");
}

#[test]
fn sanitizers_see_what_they_saw() {
    let bench = Bench::new();
    let is_untouched = |arguments: &str| {
        bench.compile(arguments) == 0 && bench.sandbox.read("plain.o") == bench.sandbox.read("fast.o")
    };
    for sanitizer in ["memory", "kernel-memory", "fuzzer-no-link"] {
        assert!(is_untouched(&format!("-fsanitize={sanitizer} portable.c")), "{sanitizer}");
    }
    // These have nothing to see in a loop on integers.
    for sanitizer in ["address", "thread", "undefined"] {
        assert!(bench.compile(&format!("-fsanitize={sanitizer} portable.c")) >= 3, "{sanitizer}");
    }
    let walk = "static const unsigned t[4] = {0, 5, 9, 12};\n\
                unsigned f(unsigned x, unsigned n) { while (n--) x = x >> 2 ^ t[x & 3]; return x; }";
    bench.sandbox.write("table.c", walk);
    assert_eq!(bench.compile("table.c"), 1);
    assert!(is_untouched("-fsanitize=address table.c"));

    // An overflow far into a run still traps.
    let sum = "int main(int n, char **v) { int x = n; for (long i = 0; i < 1000000L * n; i++) x += 5000; return x == 1; }";
    bench.sandbox.write("sum.c", sum);
    bench.compile("-fsanitize=undefined -fsanitize-trap=all sum.c");
    bench.tool("clang fast.o -o sum");
    assert_eq!(bench.sandbox.run("./sum").status, None);
}

#[test]
fn a_loop_that_is_marked_not_to_be_transformed_stays() {
    let bench = Bench::new();
    let ir = bench.tool("clang -O1 -DONLY=0 portable.c -S -emit-llvm -o -");
    for (hint, jumps) in [("llvm.loop.unroll.disable", 1), ("llvm.loop.disable_nonforced", 0)] {
        bench.sandbox.write("loop.ll", ir.replace("llvm.loop.unroll.disable", hint));
        assert_eq!(bench.compile("loop.ll"), jumps, "{hint}");
    }
    assert_eq!(bench.sandbox.read("plain.o"), bench.sandbox.read("fast.o"));
}
