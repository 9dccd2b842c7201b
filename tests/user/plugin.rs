//! C, C++ and Rust, through the plugin and through `aggc build`.

use itertools::Itertools;

use crate::kernel::Kernel;
use crate::kernels::{c_checks, examples};
use crate::sandbox::{Sandbox, finish};

const TOOLS: &str = env!("AGGC_LLVM_TOOLS");
const ONE_LOOP: &str =
    "unsigned skip(unsigned x, unsigned long n) {\n  while (n--) x = x * 5 + 1;\n  return x;\n}\n";

fn with_plugin(sandbox: &Sandbox) -> String {
    format!("{TOOLS}/clang -fpass-plugin={}", sandbox.ok("aggc --print plugin").trim())
}

fn remarks(sandbox: &Sandbox, options: &str) -> String {
    let flags = "-Rpass=aggc -Rpass-missed=aggc -fno-caret-diagnostics -fno-discard-value-names";
    sandbox.run(&format!("{} -c {options} {flags}", with_plugin(sandbox))).err
}

#[test]
fn generators_jump_at_every_level() {
    let sandbox = Sandbox::new();
    sandbox.write("generators.cpp", include_str!("../foreign/generators.cpp"));
    sandbox.ok(&format!("{TOOLS}/clang++ -O2 generators.cpp -o plain"));
    for level in ["-O1", "-O2 -g", "-O3 -march=native"] {
        sandbox.ok(&format!(
            "{} {level} generators.cpp -lstdc++ -lm -fverify-intermediate-code -o fast",
            with_plugin(&sandbox)
        ));
        assert_eq!(sandbox.ok("./fast short"), sandbox.ok("./plain short"));
        sandbox.ok("timeout 20 ./fast");
    }
}

#[test]
fn only_the_inner_loops_of_a_deep_nest_jump() {
    let sandbox = Sandbox::new();
    let remarks_on = |step: &str| {
        let open = (0..16).map(|level| "for (u i# = 0; i# < n; i#++) {\n".replace('#', &level.to_string()));
        let close = (0..16).rev().map(|level| format!("{step}; }}\n").replace('#', &level.to_string()));
        let body = open.chain(close).join("");
        sandbox
            .write("deep.c", format!("typedef unsigned long u; u f(u n, u a, u s) {{\n{body}return s; }}"));
        remarks(&sandbox, "-O2 deep.c")
    };
    assert_eq!(remarks_on("s = s * s + i#").matches("too many loops are nested in it").count(), 6);
    // Each copy of the innermost loop has a remark.
    let copies = remarks_on("s += i# < a ? 1 : i#").matches("deep.c:17:1: remark: loop jumps").count();
    assert!((1..=256).contains(&copies), "{copies}");
}

#[test]
fn kernels_in_c_and_rust_are_right() {
    let sandbox = Sandbox::new();
    let libraries = crate::foreign::build_kernels(&sandbox.path(""));
    let sources = [
        include_str!("../../benches/foreign/kernels.c").replace("KERNEL(", "kernel_").replace(',', "("),
        include_str!("../../benches/foreign/kernels.rs").into(),
    ];
    for (library, source) in libraries.iter().zip(sources) {
        let (mut declarations, mut checks) = (String::new(), String::new());
        for kernel in
            Kernel::all().iter().filter(|kernel| source.contains(&format!("kernel_{}(", kernel.name)))
        {
            let (name, examples) = (format!("kernel_{}", kernel.name), examples(kernel));
            let (inputs, outputs) = &examples[0];
            declarations += &format!(
                "int32_t {name}({});\n",
                inputs.iter().map(|_| "int64_t").chain(outputs.iter().map(|_| "int64_t *")).join(", ")
            );
            checks += &c_checks(&name, &examples);
        }
        sandbox.write("main.c", format!("#include <stdint.h>\n#include <stdio.h>\n{declarations}int main(void) {{ int64_t out[4];\n{checks}}}"));
        sandbox.ok(&format!("cc main.c {} -o main", library.display()));
        sandbox.ok("./main");
    }
    // Each of Rust's is a loop that jumps. In C a kernel may also have been closed by clang itself.
    let explanation = sandbox.ok("aggc explain kernels.bc --detail");
    assert!(
        !explanation.contains("does not jump") && explanation.matches("A nest of loops").count() >= 10,
        "{explanation}"
    );
    sandbox.write("kernels.c", include_str!("../../benches/foreign/kernels.c"));
    let explanation = sandbox.ok("aggc explain kernels.c --detail");
    let nests =
        explanation.split("A nest of loops in kernel_").skip(1).filter(|nest| nest.contains("does not jump"));
    // These nests have phases for empty inner loops, which their start from 0 rules out.
    for kernel in ["triangle", "elimination"] {
        let nest = explanation.split_once(&format!("in kernel_{kernel},")).unwrap().1;
        let outermost = nest.lines().find(|line| line.starts_with("The loop")).unwrap();
        assert!(outermost.ends_with("jumps (polynomial)"), "{nest}");
    }
    assert_eq!(
        nests.map(|nest| nest.split(',').next().unwrap()).collect_vec(),
        ["digit_sum", "gcd", "hash_until", "mandelbrot"]
    );
}

#[test]
fn other_loops_stay_as_they_are_and_remarks_say_why() {
    let sandbox = Sandbox::new();
    sandbox.write("alone.c", include_str!("../foreign/left_alone.c"));
    sandbox.write("one.c", ONE_LOOP);
    let plugin = with_plugin(&sandbox);
    for options in ["-O2 alone.c", "-Os one.c", "-O0 one.c"] {
        assert_eq!(
            sandbox.ok(&format!("{plugin} {options} -S -o -")),
            sandbox.ok(&format!("{TOOLS}/clang {options} -S -o -"))
        );
    }
    let remarks = remarks(&sandbox, "-O2 one.c alone.c");
    insta::assert_snapshot!(remarks);
}

#[test]
fn remarks_say_how_much_of_a_loop_jumps() {
    let sandbox = Sandbox::new();
    sandbox.write("remarks.c", include_str!("../foreign/remarks.c"));
    let remarks = remarks(&sandbox, "-O2 remarks.c");
    for (line, verdict) in [
        (4, "jumps (linear) ["),
        (9, "jumps (modular) where its guards hold ["),
        (14, "jumps on one of its paths (linear); the others take plain steps ["),
        (19, "does not jump: "),
        (20, "jumps (linear); a loop around it takes plain steps ["),
        (29, "does not jump: it has more than one entry ["),
    ] {
        let place = format!("remarks.c:{line}:");
        let remark = remarks.lines().filter(|remark| remark.starts_with(&place)).exactly_one();
        assert!(remark.is_ok_and(|remark| remark.contains(&format!("loop {verdict}"))), "{line}: {remarks}");
    }
}

#[test]
fn remarks_say_why_nothing_is_tried() {
    let sandbox = Sandbox::new();
    sandbox.write("one.c", ONE_LOOP);
    for level in ["-O0", "-Os", "-Oz"] {
        let remarks = remarks(&sandbox, &format!("{level} one.c"));
        let remark = remarks.lines().exactly_one();
        assert!(
            remark.is_ok_and(|remark| remark.contains("loop does not jump: ") && remark.contains(level)),
            "{remarks}"
        );
    }
}

#[test]
fn a_loop_behind_a_gate_is_still_vectorised() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "carries.c",
        "unsigned carries(unsigned rate, unsigned long n) {
            unsigned phase = 0, count = 0;
            for (unsigned long i = 0; i < n; i++) phase += rate, count += phase < rate ? phase : 0;
            return count;
        }",
    );
    let options = "-O2 -c carries.c -Rpass=aggc|loop-vectorize -fno-caret-diagnostics";
    let plain = sandbox.run(&format!("{TOOLS}/clang {options}")).err;
    let ours = sandbox.run(&format!("{} {options}", with_plugin(&sandbox))).err;
    assert!(plain.contains("vectorized loop") && ours.contains("loop jumps"), "{plain}{ours}");
    // One is the user's loop, and the other its copy for runs on which the tries gave up.
    assert_eq!(ours.matches(&plain).count(), 2, "{plain}{ours}");
}

#[test]
fn a_nest_that_clang_removes_is_still_removed() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "idle.c",
        "int idle_inner(int rounds, int debt) {
            for (; rounds > 0; rounds--) while (debt > 0) debt--;
            return debt + rounds;
        }",
    );
    let [plain, ours] = [format!("{TOOLS}/clang"), with_plugin(&sandbox)]
        .map(|clang| sandbox.ok(&format!("{clang} -O2 idle.c -S -o -")));
    assert!(!plain.contains("Loop Header"), "{plain}");
    assert_eq!(ours, plain);
}

#[test]
fn the_plugin_loads_in_opt_and_in_no_other_version() {
    let sandbox = Sandbox::new();
    sandbox.write("one.c", ONE_LOOP);
    sandbox.ok(&format!("{TOOLS}/clang -O1 -S -emit-llvm one.c"));
    let plugin = sandbox.ok("aggc --print plugin").trim().to_string();
    assert!(
        sandbox
            .ok(&format!("{TOOLS}/opt -load-pass-plugin {plugin} -passes=aggc,verify -S one.ll"))
            .contains("table")
    );

    // A host without LLVM 22 is told which version it takes.
    sandbox.write("host.c", "#include <dlfcn.h>\nint main(int c, char **v) { char info[64]; ((void (*)(char *))dlsym(dlopen(v[1], RTLD_NOW), \"llvmGetPassPluginInfo\"))(info); }");
    sandbox.ok("cc host.c -o host");
    sandbox.run(&format!("./host {plugin}")).fails(1, "needs clang 22");
}

#[test]
fn an_exit_that_is_never_taken_moves_no_result() {
    let sandbox = Sandbox::new();
    sandbox.write("in.ll", include_str!("../foreign/dead_exit.ll"));
    let plugin = sandbox.ok("aggc --print plugin");
    sandbox.ok(&format!("{TOOLS}/opt -load-pass-plugin {plugin} -passes=aggc -S in.ll -o out.ll"));
    assert!(sandbox.text("out.ll").contains("aggc.done"));
    sandbox.ok(&format!("{TOOLS}/clang out.ll -o main"));
    assert_eq!(sandbox.run("./main").status, Some(153));
}

#[test]
fn a_jump_stops_where_a_widened_counter_wraps() {
    let sandbox = Sandbox::new();
    sandbox.write("main.c", include_str!("../foreign/narrow_counter.c"));
    sandbox.ok("aggc build main.c --emit exe");
    assert_eq!(sandbox.run("timeout 20 ./main").status, Some(108));
}

#[test]
fn copies_of_a_loop_share_a_jump_and_near_copies_do_not() {
    let sandbox = Sandbox::new();
    sandbox.write("main.c", include_str!("../foreign/copies.c"));
    sandbox.ok(&format!("{TOOLS}/clang -O2 main.c -o plain"));
    let built = sandbox.run(&format!("{} -O2 main.c -Rpass=aggc -o fast", with_plugin(&sandbox)));
    assert_eq!(built.err.matches("remark: loop jumps").count(), 5);
    assert_eq!(sandbox.ok("./fast"), sandbox.ok("./plain"));
}

#[test]
fn build_takes_c_and_ir_with_arguments_for_clang() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "one.c",
        format!("{ONE_LOOP}int main(int count, char **) {{ return (int)skip(count, FAR) & 127; }}"),
    );
    sandbox.ok("aggc build one.c --emit exe,llvm-bc,staticlib -- -DFAR=1ul<<62 -std=c23");
    assert_eq!(sandbox.run("timeout 20 ./one").status, Some(1));
    assert!(sandbox.ok("aggc build one.bc --emit llvm-ir -o -").contains("@skip"));
    sandbox.ok("aggc explain one.c --format dot -o one.dot -- -DFAR=999");
    sandbox.ok("dot -Tsvg one.dot");
    sandbox.write("bad.ll", "define i32 @f() { ret i64 0 }");
    sandbox.write("bad.bc", b"BC\xC0\xDE later");
    for bad in ["bad.ll", "bad.bc"] {
        sandbox.run(&format!("aggc build {bad}")).fails(1, "valid IR, from LLVM 22 or earlier");
    }
    sandbox.run("aggc run one.c").fails(2, "takes a while program");
}

#[test]
fn the_recipe_for_rust_works() {
    let sandbox = Sandbox::new();
    sandbox.write("skip.rs", include_str!("../foreign/skip.rs"));
    let page = include_str!("../../docs/c-cpp-rust.md");
    let recipe = page
        .split("```sh\n")
        .find(|block| block.starts_with("aggc build skip.rs"))
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let script = format!("aggc() {{ {} \"$@\"; }}\n{recipe}", crate::sandbox::AGGC);
    finish(sandbox.command("sh -ec").arg(script), b"").ok();
    assert_eq!(
        sandbox.ok("timeout 20 ./skip 1000000000000000000"),
        "4556678957637566506 2000000000000000000\n"
    );
}
