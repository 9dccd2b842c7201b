//! `aggc cc` and `aggc c++` in build systems, at link time, and with annotations, proofs and a summary.
//!
//! Each project takes 10^15 steps, so it ends only if its loop has changed.

use crate::sandbox::{AGGC, Finished, Sandbox, finish};

pub const STEP: &str = "unsigned step(unsigned x) { return x * 1664525u + 1013904223u; }\n";
const MAIN: &str = "#include <stdio.h>
unsigned step(unsigned x);
int main(int count, char **words) {
    unsigned x = (unsigned)count;
    for (unsigned long long n = 0; n < 1000000000000000ull; n++) x = step(x);
    printf(\"%u\\n\", x);
    return !words;
}
";
const CRC: &str = "unsigned crc(const unsigned char *data, unsigned long n, unsigned crc) {
    for (unsigned long i = 0; i < n; i++) {
        crc ^= data[i];
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (0xEDB88320u & -(crc & 1));
    }
    return crc;
}
unsigned fnv(const unsigned char *data, unsigned long n, unsigned hash) {
    while (n--) hash = (hash ^ *data++) * 16777619u;
    return hash;
}
";

/// What 10^15 steps make of 1, by doubling.
pub fn answer() -> String {
    let (mut x, mut factor, mut term) = (1u32, 1_664_525u32, 1_013_904_223u32);
    for bit in 0..64 {
        if 1_000_000_000_000_000u64 >> bit & 1 == 1 {
            x = x.wrapping_mul(factor).wrapping_add(term);
        }
        (factor, term) = (factor.wrapping_mul(factor), term.wrapping_mul(factor.wrapping_add(1)));
    }
    format!("{x}\n")
}

fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("main.c", format!("{STEP}{MAIN}"));
    sandbox.write(
        "main.cpp",
        format!("#include <string>\nstd::string needs_its_library(40, ' ');\n{STEP}{MAIN}"),
    );
    sandbox
}

fn shell(sandbox: &Sandbox, script: &str) -> Finished {
    let mut command = sandbox.command("sh -ec");
    command.arg(script).env("CC", "aggc cc").env("CXX", "aggc c++").env("CCACHE_DIR", sandbox.path("ccache"));
    finish(&mut command, b"")
}

#[track_caller]
fn assert_builds(sandbox: &Sandbox, script: &str, programs: &[&str]) {
    shell(sandbox, script).ok();
    for program in programs {
        assert_eq!(sandbox.ok(&format!("timeout 20 ./{program}")), answer(), "{script}");
    }
}

#[test]
fn make_and_autoconf_take_it_as_their_compiler() {
    let sandbox = project();
    sandbox
        .write("configure.ac", "AC_INIT([demo], [1])\nAC_PROG_CC\nAC_CONFIG_FILES([Makefile])\nAC_OUTPUT\n");
    sandbox.write("Makefile.in", "CC = @CC@\nCFLAGS = @CFLAGS@ -Werror\nmain: main.o\n");
    assert_builds(&sandbox, "autoconf; ./configure; make", &["main"]);
}

#[test]
fn cmake_takes_it_as_its_compiler() {
    let sandbox = project();
    let programs = "add_executable(in_c main.c)\nadd_executable(in_cpp main.cpp)\n";
    sandbox.write(
        "CMakeLists.txt",
        format!("cmake_minimum_required(VERSION 3.16)\nproject(demo C CXX)\n{programs}"),
    );
    assert_builds(
        &sandbox,
        "cmake -B out -DCMAKE_BUILD_TYPE=Release; cmake --build out",
        &["out/in_c", "out/in_cpp"],
    );
}

#[test]
fn meson_takes_it_as_its_compiler() {
    let sandbox = project();
    sandbox.write("meson.build", "project('demo', 'c')\nexecutable('main', 'main.c')\n");
    assert_builds(&sandbox, "meson setup --buildtype release out; ninja -C out", &["out/main"]);
}

#[test]
fn ccache_serves_an_object_only_until_aggc_changes() {
    let sandbox = project();
    let hits = |compiler: &str| {
        assert_builds(
            &sandbox,
            &format!("ccache -z; {compiler} cc -O2 -c main.c; aggc cc main.o -o main"),
            &["main"],
        );
        !shell(&sandbox, "ccache --print-stats").ok().contains("\ndirect_cache_hit\t0")
    };
    std::fs::copy(AGGC, sandbox.path("aggc")).unwrap();
    for compiler in ["ccache ./aggc", "AGGC_CLANG='ccache clang-22' ./aggc"] {
        assert_eq!([hits(compiler), hits(compiler)], [false, true], "{compiler}");
        let later = std::time::SystemTime::now() + std::time::Duration::from_secs(compiler.len() as u64);
        std::fs::File::open(sandbox.path("aggc")).unwrap().set_modified(later).unwrap();
        assert!(!hits(compiler), "{compiler}");
    }
}

#[test]
fn all_else_passes_through() {
    let sandbox = project();
    sandbox.write("wrong.c", "int f(void) { return missing; }");
    sandbox.write("flags", "-O2 -Werror\nmain.c -o 'with space'");
    for line in ["--version", "-E main.c", "-M main.c", "-c wrong.c", "-dumpmachine", "--no-such-flag", ""] {
        let (ours, theirs) = (
            sandbox.run(&format!("aggc cc {line}")),
            sandbox.run(&format!("{}/clang {line}", env!("AGGC_LLVM_TOOLS"))),
        );
        assert_eq!((ours.status, ours.out, ours.err), (theirs.status, theirs.out, theirs.err), "{line}");
    }
    assert_builds(&sandbox, "$CC @flags; mv 'with space' a; $CC -O2 -x c - -o b < main.c", &["a", "b"]);
    assert_builds(&sandbox, "ln -s $(command -v aggc) aggc-c++; ./aggc-c++ -O2 main.cpp -o c", &["c"]);
    for wrong in ["gcc", "/no/such/clang"] {
        finish(sandbox.command("aggc cc -c main.c").env("AGGC_CLANG", wrong), b"")
            .fails(1, "apt-get install clang-22");
    }
}

#[test]
fn a_step_in_another_file_jumps_at_the_link() {
    let sandbox = Sandbox::new();
    sandbox.write("main.c", MAIN);
    sandbox.write("step.c", STEP);
    sandbox.write("crc.c", CRC);
    for kind in ["-flto", "-flto=thin"] {
        let script = format!(
            "$CC -O2 -Werror {kind} -c main.c step.c crc.c; $CC -O2 -Werror {kind} -rdynamic *.o -o main"
        );
        sandbox.write("build.sh", &script);
        assert_builds(&sandbox, "aggc summary sh -e build.sh 2> summary", &["main"]);
        let summary = sandbox.text("summary");
        // The checksum folds in its own file, and not again.
        assert!(summary.starts_with("aggc changed 2 loops\n  crc.c:2: folds (bitwise)"), "{summary}");
        assert!(summary.contains("\n  main.c:5: jumps ("), "{summary}");
        assert!(summary.contains("\n  crc.c:9: does not fold: it mixes"), "{summary}");
        let copies = |file: &str| sandbox.ok(&format!("llvm-nm-22 {file}")).matches("aggc.kernel").count();
        assert_eq!(copies("main"), copies("crc.o"), "{kind}");
    }
}

#[test]
fn annotations_switch_it_off_and_on() {
    let sandbox = Sandbox::new();
    let remarks = |level: &str, annotation: &str| {
        sandbox.write(
            "loop.c",
            format!(
                "static unsigned inner(unsigned x, unsigned long n) {{ while (n--) x = x * 5 + 1; return x; }}
                __attribute__((annotate(\"{annotation}\")))
                static unsigned marked(unsigned x, unsigned long n) {{ while (n--) x = x * 9 + 1; return inner(x, x); }}
                unsigned caller(unsigned x, unsigned long n) {{ return marked(x, n) + 1; }}"
            ),
        );
        let messages = sandbox.run(&format!("aggc cc {level} -c loop.c -Rpass=aggc -Rpass-missed=aggc")).err;
        [messages.matches("loop jumps").count(), messages.matches("annotated with aggc=off").count()]
    };
    assert_eq!(remarks("-O2", "other"), [4, 0]);
    assert_eq!(remarks("-O2", "aggc=off"), [0, 4]);
    assert_eq!(remarks("-Os", "other"), [0, 0]);
    assert_eq!(remarks("-Os", "aggc=on"), [4, 0]);
}

#[test]
fn the_changed_loops_of_a_file_are_verified() {
    let sandbox = project();
    sandbox.write("crc.c", CRC);
    sandbox.write("none.c", STEP);
    for (file, trusted) in
        [("main.c", "for each jump"), ("crc.c", "for each fold"), ("none.c", "no loop was changed")]
    {
        let verdict = sandbox.json(&format!("aggc verify {file} --json -- -DUNUSED"));
        assert_eq!(verdict["claims"].as_u64() > Some(0), file != "none.c", "{verdict}");
        assert!(verdict["trusted"].to_string().contains(trusted), "{verdict}");
    }
}
